// What may happen while a copy runs.
import { execFileSync } from "node:child_process";
import { getEventListeners } from "node:events";
import { rmSync } from "node:fs";
import { copyTree, copyTreeSync, memoryFS, mount, toTree } from "everyfs";
import { wrap } from "everyfs/adapter";
import { mirror } from "everyfs/mirror";
import { osFS } from "everyfs/os";
import { writeZip, zipFS } from "everyfs/zip";
import { describe, expect, test } from "vitest";
import { collector, FULL, failureOf, folder, statingNothing } from "../../support/index.js";

describe.each(Object.entries(FULL))("in %s", (_, make) => {
  test("a copy that a hook runs does not lend its bytes to the one around it", async () => {
    const [tree, other] = [{ a: "first", "d/b": "second" }, make({ x: "XXXXXXXX" })];
    const target = make({});
    copyTreeSync(make(tree), ".", wrap(target, { before: () => copyTreeSync(other, ".", memoryFS(), ".") }), ".");
    expect(await toTree(target)).toEqual(tree);
  });
});

test("the reads of many files share one listener on the signal, and leave none", async () => {
  const output = collector();
  await writeZip(
    memoryFS(Object.fromEntries(Array.from({ length: 40 }, (_, n) => [n, "text ".repeat(60_000)]))),
    ".",
    output,
  );
  const { signal } = new AbortController();
  const counts = new Set();
  const onProgress = () => counts.add(getEventListeners(signal, "abort").length);
  await mirror(await zipFS(new Blob([new Uint8Array(output.bytes())])), ".", memoryFS(), ".", { signal, onProgress });
  expect([Math.max(...counts), getEventListeners(signal, "abort")]).toEqual([1, []]);
});

describe.each([
  ["a disk", (dir) => osFS(dir)],
  ["a disk behind a plain object", (dir) => statingNothing(osFS(dir))],
  ["a mounted disk", (dir) => mount({ "/": osFS(dir) })],
])("a file of %s that becomes a pipe after the listing", (_, make) => {
  const toPipe = (path) => {
    rmSync(path);
    execFileSync("mkfifo", [path]);
  };
  /** By the time that `skip` hears of `z/inner`, the top has been listed. */
  const swapping = (path) => ({ concurrency: 1, skip: ({ name }) => void (name === "inner" && toPipe(path)) });

  test.each([0, 50])("fails a copy and a mirror, after %i other files", async (count) => {
    const tree = { ...Object.fromEntries(Array.from({ length: count }, (_, n) => [n, ""])), f: "", "z/inner": "" };
    for (const copy of [copyTree, mirror]) {
      for (const old of [{}, { f: "" }]) {
        const dir = folder(tree);
        const failure = await failureOf(() => copy(make(dir), ".", memoryFS(old), ".", swapping(`${dir}/f`)));
        expect(failure).toMatchObject({ code: "ENOTSUP", path: "f", end: "source" });
      }
    }
  });

  test("is not written to", async () => {
    const dir = folder({ f: "old" });
    const onProgress = ({ path, files }) => path === "a" && files === 1 && toPipe(`${dir}/f`);
    const copying = () => copyTree(memoryFS({ a: "a", f: "new" }), ".", make(dir), ".", { concurrency: 1, onProgress });
    expect(await failureOf(copying)).toMatchObject({ code: "ENOTSUP", end: "target" });
  });
});
