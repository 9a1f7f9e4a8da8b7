// What may happen while a copy runs.
import { getEventListeners } from "node:events";
import { copyTreeSync, memoryFS, toTree } from "everyfs";
import { wrap } from "everyfs/adapter";
import { mirror } from "everyfs/mirror";
import { writeZip, zipFS } from "everyfs/zip";
import { describe, expect, test } from "vitest";
import { collector, FULL } from "../../support/index.js";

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
