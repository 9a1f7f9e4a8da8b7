import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { diff, memoryFS, readOnly, readText, toTree } from "everyfs";
import { osFS, tempFS } from "everyfs/os";
import { expect, test, vi } from "vitest";
import { codeOf, failureOf, folder, link, openOnly, ROOT, succeeds } from "../../support/index.js";

test("it holds what memoryFS makes of the literal, in a private folder that a child process sees", async () => {
  const tree = {
    src: { "a.txt": "1", empty: null },
    "bin/run": { ".": { contents: "#!/bin/sh\ncat src/a.txt", mode: 0o4755, mtimeMs: 1e12 } },
    bytes: Buffer.from([0, 1]),
    soft: link("src"),
    hard: { ".": { link: "bytes" } },
    secret: { ".": { mode: 0o700 }, key: "2" },
  };
  using temp = tempFS(tree);
  expect(await diff(memoryFS(tree), temp, { modes: true })).toEqual([]);
  expect(execFileSync("bin/run", { cwd: temp.root, encoding: "utf8" })).toBe("1");
  const [root, run, hard] = [".", "bin/run", "hard"].map((path) => statSync(join(temp.root, path)));
  expect([root.mode & 0o777, run.mtimeMs, run.uid, hard.nlink]).toEqual([0o700, 1e12, process.getuid(), 2]);
  expect(await codeOf(readText(temp, "../beside"))).toBe("EACCES");
});

test("root is the real path, and each way of closing removes it", async () => {
  const top = folder({ real: {}, tmp: link("real") });
  vi.stubEnv("TMPDIR", `${top}/tmp`);
  {
    using first = tempFS();
    await using second = tempFS({ ".": { mode: 0o755 }, out: link(top) });
    const third = tempFS(memoryFS({ a: "" }));
    expect([dirname(first.root), statSync(second.root).mode & 0o777]).toEqual([`${top}/real`, 0o755]);
    third.close();
    third.close();
    expect(readdirSync(`${top}/real`)).toHaveLength(2);
  }
  expect(await toTree(osFS(top))).toEqual({ real: {}, tmp: link("real") });
});

test("nothing in a literal lands outside it", async () => {
  const top = folder({ tmp: {}, outside: {} });
  vi.stubEnv("TMPDIR", `${top}/tmp`);
  for (const tree of [
    { "../../outside/a": "" },
    { [`${top}/outside/a`]: "" },
    { up: link("../.."), "up/outside/a": "" },
  ])
    tempFS(tree).close();
  await failureOf(() => tempFS({ out: link(`${top}/outside`), "out/a": "" }));
  expect(await toTree(osFS(top))).toEqual({ tmp: {}, outside: {} });
});

test("an absolute link to an entry of the source leads to its copy, and any other stays", async () => {
  const dir = folder({ a: "1" });
  osFS(dir).sync.symlink(`${dir}/a`, "own");
  osFS(dir).sync.symlink(`${ROOT}docs`, "other");
  for (const source of [osFS(dir), { a: "1", own: link("/a"), other: link(`${ROOT}docs`) }]) {
    using temp = tempFS(source);
    writeFileSync(join(temp.root, "own"), "2");
    expect([await readText(temp, "a"), realpathSync(join(temp.root, "other"))]).toEqual(["2", `${ROOT}docs`]);
  }
  expect(readFileSync(`${dir}/a`, "utf8")).toBe("1");
});

test("a copy of an FS is apart from it", async () => {
  const source = readOnly(osFS(folder({ "d/a": "1", b: "2" })));
  using temp = tempFS(source);
  writeFileSync(join(temp.root, "d/a"), "3");
  expect(await diff(source, temp)).toEqual([{ path: "d/a", kind: "changed" }]);
});

test("an ordinary user can fill and remove entries that nobody may read or change", async () => {
  const script = `const { memoryFS } = require("./dist/cjs/index.js"), { tempFS } = require("./dist/cjs/os.js");
    if (process.getuid() === 0) process.setuid(65534);
    const tree = { locked: { ".": { mode: 0 }, deep: { ".": { mode: 0o500 }, f: { ".": { contents: "1", mode: 0 } } } } };
    for (const temp of [tempFS({ ".": { mode: 0o500 }, ...tree }), tempFS(memoryFS(tree))]) {
      const { mode } = temp.sync.stat("locked");
      temp.close();
      console.log(mode, require("fs").existsSync(temp.root));
    }`;
  expect(await succeeds(process.execPath, ["-e", script])).toBe("0 false\n0 false\n");
});

test.each([
  ["src", "expected a tree literal or an FS, got String"],
  [null, "got Null"],
  [{ a: 1 }, "got Number"],
  [openOnly(memoryFS()), "no sync view"],
  [osFS("/missing"), "does not exist"],
])("bad input is refused, and leaves no folder (%#)", async (given, message) => {
  const top = folder();
  vi.stubEnv("TMPDIR", top);
  expect([(await failureOf(() => tempFS(given))).message, readdirSync(top)]).toEqual([
    expect.stringContaining(message),
    [],
  ]);
});
