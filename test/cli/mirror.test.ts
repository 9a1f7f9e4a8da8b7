import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, statSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { toTree } from "everyfs";
import { openFS } from "everyfs/open";
import { osFS } from "everyfs/os";
import { expect, test } from "vitest";
import { formatBar } from "../../src/cli/mirror/display.js";
import { file } from "../mirror/support.js";
import { folder, link } from "../support/index.js";
import { mirrorIn, stopped } from "./support.js";

const treeOf = (cwd, dir = ".") => toTree(osFS(cwd), dir);
const TREE = { a: "a", "d/b": "bb", l: link("a"), empty: {} };

test("it copies, lists in a dry run, and removes only with --delete", async () => {
  const cwd = folder({ from: { ".": { mode: 0o700 }, ...TREE, "line\n\x1b[2J": "" }, "to/x": "x" });
  expect(await mirrorIn(cwd, "from", "new/deep", "--dry-run")).toEqual({
    code: 0,
    stdout:
      "added a\nadded d\nadded d/b\nadded empty\nadded l\nadded line\\x0a\\x1b[2J\n6 added, 0 changed, 0 removed; a dry run\n",
    stderr: "",
  });
  expect(readdirSync(cwd)).toEqual(["from", "to"]);
  expect((await mirrorIn(cwd, "from/", "to")).stdout).toMatch(
    /^6 added, 0 changed, 0 removed; 3 B copied in [\d.]+ s\n$/,
  );
  expect((await mirrorIn(cwd, "from", "to/", "--delete", "-v")).stdout).toMatch(
    /^removed x\n0 added, 0 changed, 1 removed; 0 B/,
  );
  await mirrorIn(cwd, "from", "new/deep");
  for (const to of ["to", "new/deep"]) expect(await treeOf(cwd, to)).toEqual(await treeOf(cwd, "from"));
  expect(statSync(`${cwd}/new/deep`).mode & 0o777).toBe(0o700);
});

test("--exclude matches at any depth unless it has a slash, and --checksum finds what times hide", async () => {
  const cwd = folder({
    from: { "d/.x.log": "", "d/node_modules/m": "", "d/top": "", top: "", f: file("new") },
    to: { "d/old.log": "kept", f: file("old") },
  });
  const flags = ["--delete", "--exclude", "*.log", "--exclude=node_modules/", "--exclude", "/top"];
  await mirrorIn(cwd, "from", "to", ...flags);
  expect(await treeOf(cwd, "to")).toEqual({ "d/old.log": "kept", "d/top": "", f: "old" });
  expect((await mirrorIn(cwd, "from", "to", ...flags, "--checksum")).stdout).toMatch(/^0 added, 1 changed/);
});

test("--exclude takes parentheses both as they stand and as a group", async () => {
  const kept = { "Photos (2020)/p.raw": "", "a (1)": "", "x.tmp": "" };
  const cwd = folder({ from: {}, to: { ...kept, gone: "" } });
  await mirrorIn(
    cwd,
    "from",
    "to",
    "--delete",
    ...["Photos (2020)/*.raw", "* (1)", "*.@(tmp|bak)"].map((each) => `--exclude=${each}`),
  );
  expect(await treeOf(cwd, "to")).toEqual(kept);
});

test("-I copies what has not changed, and --last waits for the rest", async () => {
  const cwd = folder({ from: { "d/index.html": file("new"), z: file("z") }, to: { "d/index.html": "older" } });
  execFileSync("mkfifo", [`${cwd}/from/pipe`]);
  const { code, stderr } = await mirrorIn(cwd, "from", "to", "--last", "*.html");
  expect([code, stderr.includes("--last"), await treeOf(cwd, "to")]).toEqual([
    1,
    true,
    { "d/index.html": "older", z: "z" },
  ]);
  const { stdout } = await mirrorIn(cwd, "from", "to", "--last", "*.html", "--exclude", "pipe", "-Iv");
  expect(stdout).toMatch(/^changed d\/index.html\nchanged z\n0 added/);
});

test.each(["new", "old", "from/inside", "new.zip", "new.tgz"])("-L copies what links lead to, into %s", async (to) => {
  const from = { a: "a", near: link("a"), far: link("../out"), "d/up": link(".."), nowhere: link("none") };
  const cwd = folder({ from, out: { f: "f", "x.log": "" }, old: { near: link("a"), far: link("../out") } });
  symlinkSync(`${cwd}/out/f`, `${cwd}/from/absolute`);
  const flags = ["from/", to, "-L", "--exclude=/far/*.log", "--exclude=inside"];
  const { code, stderr } = await mirrorIn(cwd, ...flags);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/from\/d\/up: .* closes a loop/)]);
  expect(await mirrorIn(cwd, ...flags, "--exclude=up", "--exclude=nowhere")).toMatchObject({ code: 0, stderr: "" });
  await using copy = await openFS(`${cwd}/${to}`);
  expect(await toTree(copy)).toEqual({ a: "a", absolute: "f", d: {}, "far/f": "f", near: "a" });
  expect(await treeOf(cwd, "out")).toEqual({ f: "f", "x.log": "" });
});

test("-L refuses a link that leads round the target", async () => {
  const cwd = folder({ "from/up": link(".."), "to/x": "x" });
  expect((await mirrorIn(cwd, "from", "to", "-L", "--delete")).stderr).toMatch(/from\/up\/to .*into itself/);
  expect(await treeOf(cwd, "to")).toEqual({ x: "x" });
});

test("it goes on past a failure, removes nothing, and exits with 1", async () => {
  const cwd = folder({ "from/z": "z", "to/x": "x" });
  execFileSync("mkfifo", [`${cwd}/from/pipe`]);
  expect(await mirrorIn(cwd, "from", "to", "--delete")).toEqual({
    code: 1,
    stdout: expect.stringMatching(/^1 added, 0 changed, 0 removed, 1 failed;/),
    stderr: "everyfs: mirror pipe: not a file, a directory or a link (in the source); leave it out with --exclude\n",
  });
  expect(await treeOf(cwd, "to")).toEqual({ x: "x", z: "z" });
});

test.each(Object.entries({ "o.zip": "504b", "o.tar": "6100", "o.tar.gz": "1f8b", "o.TGZ": "1f8b" }))(
  "%s is written afresh, and replaced only with --delete",
  async (name, magic) => {
    const cwd = folder({ from: { ...TREE, "x.log": "" }, "other/c": "c" });
    const [to, contents] = [
      `out/${name}`,
      async () => {
        await using fs = await openFS(`${cwd}/${to}`);
        return await toTree(fs);
      },
    ];
    expect([(await mirrorIn(cwd, "from", to, "-n")).code, readdirSync(cwd)]).toEqual([0, ["from", "other"]]);
    expect((await mirrorIn(cwd, "from", to, "--exclude", "*.log")).stdout).toMatch(
      /^5 added, 0 changed, 0 removed; 3 B/,
    );
    expect(readFileSync(`${cwd}/${to}`).toString("hex", 0, 2)).toBe(magic);
    await mirrorIn(cwd, to, "back");
    expect(await treeOf(cwd, "back")).toEqual(TREE);

    chmodSync(`${cwd}/${to}`, 0o600);
    expect(await mirrorIn(cwd, "other", to)).toMatchObject({ code: 1, stderr: expect.stringContaining("--delete") });
    execFileSync("mkfifo", [`${cwd}/other/pipe`]);
    expect([(await mirrorIn(cwd, "other", to, "--delete")).code, await contents()]).toEqual([1, TREE]);
    expect((await mirrorIn(cwd, "other", to, "--delete", "--exclude", "pipe")).stdout).toMatch(
      /^1 added, in place of all that the old archive held;/,
    );
    expect([await contents(), readdirSync(`${cwd}/out`), statSync(`${cwd}/${to}`).mode & 0o777]).toEqual([
      { c: "c" },
      [name],
      0o600,
    ]);
  },
);

test("an archive may lie in its source if it is excluded, and in its target unless it would be removed", async () => {
  const cwd = folder({ p: TREE });
  for (const _ of ["new", "existing"]) await mirrorIn(`${cwd}/p`, ".", "d/all.zip", "--exclude", "*.zip", "--delete");
  expect((await mirrorIn(cwd, "p/d/all.zip", "p")).code).toBe(0);
  expect((await mirrorIn(cwd, "p/d/all.zip", "p", "--delete")).stderr).toContain('keep it with --exclude "/d/all.zip"');
  expect((await mirrorIn(cwd, "p/d/all.zip", "p", "--delete", "--exclude", "/d/all.zip")).code).toBe(0);
  await using archive = await openFS(`${cwd}/p/d/all.zip`);
  expect(await toTree(archive)).toEqual(TREE);
});

test.each([
  [["missing", "to", "--delete"], 1, "missing: no such file"],
  [["missing", "new.zip"], 1, "missing: no such file"],
  [["to/x", "from"], 1, "to/x is a plain file or a damaged archive; give a folder, a zip, a tar or s3:"],
  [["from", "to/x"], 1, "neither a folder nor named as an archive"],
  [["from", "new.tar.xz"], 1, "must be a .zip"],
  [["from", "gs://bucket"], 1, "only file: and s3:"],
  [["from", "host:backup"], 1, "write ./host:backup"],
  [["from", "from/b{1,2}"], 1, String.raw`--exclude "/b\{1,2\}"`],
  [["from", "alias"], 1, "the same place"],
  [["from", "alias/d/new"], 1, 'leave it out with --exclude "/d/new"'],
  [["from", "from/new.zip"], 1, "TO lies inside FROM"],
  [["from/d", "from", "--exclude", "d"], 1, "FROM lies inside TO"],
  [["from"], 2, "the place to copy to"],
  [["from", ""], 2, "the place to copy to"],
  [["from", "to", "--exclude", "a.log", "b.log"], 2, "quote a pattern"],
  [["from", "to", "--exclude="], 2, "not empty"],
  [["from", "to", "--delete", "--exclude=x\r"], 2, "line break"],
  [["from", "to", "--delete", "--exclude=/"], 2, "can match nothing"],
  [["from", "to", "--delete", "--exclude=../to/x"], 2, "can match nothing"],
  [["from", "to", "--last=d/./b"], 2, "can match nothing"],
  [["from", "to", "--delete", "--exclude=!*.html"], 2, "only takes back"],
  [["from", "to", "--delete", "--exclude-from=none"], 1, "--exclude-from none: no such file"],
  [["from", "to", "--delete", "--max-delete=-1"], 2, "whole number"],
  [["from", "to", "--delete", "--max-delete=0"], 1, "would remove 1 entry, and --max-delete allows 0"],
  [["from", "to", "--header=Cache-Control: no-cache"], 2, "in a bucket"],
  [["from", "to", "--remove"], 2, "--remove"],
])("%j is refused, and changes nothing", async (args, code, message) => {
  const cwd = folder({ from: TREE, "to/x": "x", alias: link("from") });
  const before = await treeOf(cwd);
  expect(await mirrorIn(cwd, ...args)).toEqual({ code, stdout: "", stderr: expect.stringContaining(message) });
  expect(await treeOf(cwd)).toEqual(before);
});

test.each([
  ["to", "SIGINT", 130],
  ["to/old.zip", "SIGINT", 130],
  ["to/new.tgz", "SIGTERM", 143],
])("writing %s, %s leaves nothing behind", async (to, signal, code) => {
  const cwd = folder({ from: {}, to: { big: "old", "old.zip": "old" } });
  writeFileSync(`${cwd}/from/big`, "");
  truncateSync(`${cwd}/from/big`, 2 ** 31);
  expect(await stopped(cwd, ["from", to, "--delete"], signal, () => readdirSync(`${cwd}/to`).length > 2)).toBe(code);
  expect(await treeOf(cwd, "to")).toEqual({ big: "old", "old.zip": "old" });
});

test("the bar has bytes, rate and time left, and fits any width", () => {
  const progress = { bytes: 250e6, totalBytes: 1e9 };
  expect(formatBar(progress, 100, 80)).toBe("[######------------------] 25% 250.0 MB of 1.0 GB, 2.5 MB/s, 5:00 left");
  expect(formatBar(progress, 2500, 50)).toBe("25% 250.0 MB of 1.0 GB, 100.0 kB/s, 2:05:00 left");
  expect(formatBar(progress, 0, 11)).toBe("25% 250.0 ");
  expect(formatBar({ bytes: 0, totalBytes: 0 }, 0, 50)).toBe("100% 0 B of 0 B, 0 B/s, -:-- left");
});
