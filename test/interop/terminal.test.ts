// The question of `everyfs mirror --delete`, at a pseudo-terminal.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { toTree } from "everyfs";
import { osFS } from "everyfs/os";
import { expect, onTestFinished, test } from "vitest";
import { CLI, mirrorIn } from "../cli/support.js";
import { folder } from "../support/index.js";

const QUESTION = "Go on? [y/N] ";

/** Types `keys` once the question stands. `before` is what the folder held at that moment. */
async function atTerminal(cwd, args, keys) {
  const command = `exec "${process.execPath}" "${CLI}" mirror ${args}`;
  const child = spawn("script", ["-qec", command, "/dev/null"], { cwd, env: { ...process.env, TERM: "dumb" } });
  onTestFinished(() => void child.kill("SIGKILL"));
  let [shown, before] = ["", undefined];
  child.stdout.on("data", async (chunk) => {
    shown += `${chunk}`.replaceAll("\r", "");
    if (!shown.endsWith(QUESTION)) return;
    before = await toTree(osFS(cwd));
    child.stdin.write(keys ?? "\n");
  });
  const [code] = await once(child, "close");
  return { code, shown, before, after: await toTree(osFS(cwd)) };
}

const SLIP = { "photos/new": "new", "backup/photos/a": "", "backup/photos/b": "", "backup/taxes\x1b[2J": "" };

test.each([
  ["Enter", "\n", 1],
  ["n", "n\n", 1],
  ["any other word", "yep\n", 1],
  ["Ctrl-D", "\x04", 1],
  ["Ctrl-C", "\x03", 130],
])("rsync's way to fill backup/photos is asked about, and %s changes nothing", async (_, keys, status) => {
  const { code, shown, after } = await atTerminal(folder(SLIP), "photos backup --delete", keys);
  expect([code, after]).toEqual([status, SLIP]);
  expect(shown.slice(0, shown.indexOf(QUESTION)).split("\n")).toEqual([
    "--delete would remove all that is in backup, 4 entries:",
    "  photos/ (3 entries)",
    "  taxes\\x1b[2J",
    "To fill backup/photos, as rsync would, give that as the target.",
    "",
  ]);
});

test.each(["y\n", " YES \n"])("nothing changes before the answer, and %j goes on", async (keys) => {
  const { code, before, after } = await atTerminal(folder(SLIP), "photos backup --delete", keys);
  expect([code, before, after]).toEqual([0, SLIP, { "photos/new": "new", "backup/new": "new" }]);
});

test.each([
  ["an empty source", { from: {}, "to/a": "" }, ""],
  ["a source of empty directories", { from: { a: {}, b: {} }, to: { "a/f": "", b: {} } }, ""],
  ["most", { "from/a": "", to: { a: "", b: "", c: "" } }, ""],
  ["most, with errors redirected", { "from/a": "", to: { a: "", b: "", c: "" } }, "2>/dev/null"],
  ["most, with all output redirected", { "from/a": "", to: { a: "", b: "", c: "" } }, ">/dev/null 2>&1"],
  [
    "what a pattern misses",
    { from: { a: "", b: "", "p/c": {} }, to: { a: "", b: "", "p/c/x": "" } },
    "--exclude 'c/*'",
  ],
])("it asks about %s", async (_, tree, more) => {
  const { code, before, after } = await atTerminal(folder(tree), `from to --delete ${more}`);
  expect([code, after]).toEqual([1, before]);
});

test.each([
  ["half", "from to --delete"],
  ["the little that is not excluded", "empty to --delete --exclude a"],
  ["a miss that is only copied", "from to --delete --exclude 'c/*'"],
  ["a dry run", "empty to --delete -n"],
  ["a run without --delete", "empty to"],
  ["a run whose input is redirected", "empty to --delete </dev/null"],
])("it does not ask about %s", async (_, args) => {
  const cwd = folder({ empty: {}, from: { a: "", "p/c/x": "" }, to: { a: "", b: "" } });
  expect(await atTerminal(cwd, args)).toMatchObject({ code: 0, before: undefined });
});

test("it asks before an archive loses most of its entries, or entries that it cannot count", async () => {
  const cwd = folder({ from: { a: "" }, empty: {}, "damaged.zip": "x" });
  await mirrorIn(cwd, "from", "all.zip");
  for (const args of ["empty all.zip", "from damaged.zip"]) {
    const { code, before, after } = await atTerminal(cwd, `${args} --delete`);
    expect([code, after]).toEqual([1, before]);
  }
  expect(await atTerminal(cwd, "from all.zip --delete")).toMatchObject({ code: 0, before: undefined });
});
