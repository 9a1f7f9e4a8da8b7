// What a copy leaves when it is stopped, or cannot be made.
import { copyFile, copyTree, copyTreeSync, memoryFS, move, readFile, readOnly, toTree } from "everyfs";
import { fsFromStore, wrap, wrapFile } from "everyfs/adapter";
import { toNodeFs } from "everyfs/node";
import { everyFailure } from "everyfs/testing";
import { describe, expect, test } from "vitest";
import { codeOf, FULL, failureOf, filledFrom, link } from "../support/index.js";

const SIZE = 3_000_000;
const NEW = Buffer.alloc(SIZE, "n");
/** Files of the new one's size, which differ from it from the start, half way, at the end, or not at all. */
const OLD = [0, SIZE / 2, SIZE - 1, SIZE].map((alike) => [alike, Buffer.alloc(SIZE, "o").fill("n", 0, alike)]);

function kindOf(left, old) {
  if (NEW.equals(left)) return "new";
  return old.equals(left) ? "old" : NEW.subarray(0, left.length).equals(left) ? "short" : "a mixture";
}

const unseekable = (fs) =>
  wrap(fs, { openFile: async (...args) => ({ ...wrapFile(await fs.openFile(...args), {}), seek: undefined }) });

describe.each(OLD)("over a file of the same size whose first %i bytes are alike", (alike, old) => {
  test.each(Object.entries(FULL))("an abort after any chunk leaves no mixture in %s", async (_, make) => {
    const kinds = new Set();
    for (let chunks = 1; chunks < 7; chunks++) {
      const fs = make({ "from/f": NEW, "to/f": old });
      const stop = new AbortController();
      let count = 0;
      const onProgress = () => ++count === chunks && stop.abort();
      await copyTree(fs, "from", "to", { signal: stop.signal, onProgress }).catch(({ name }) =>
        expect(name).toBe("AbortError"),
      );
      kinds.add(kindOf(await readFile(fs, "to/f"), old));
    }
    expect([...kinds]).toEqual(
      { 0: ["short", "new"], [SIZE / 2]: ["old", "short", "new"], [SIZE - 1]: ["old", "new"], [SIZE]: ["new"] }[alike],
    );
  });

  test.each([
    ["copyFile", (fs) => copyFile(fs, "from/f", "to/f")],
    ["copyTreeSync", async (fs) => copyTreeSync(fs, "from", "to")],
    ["node's copyFile", (fs) => toNodeFs(fs).promises.copyFile("/from/f", "/to/f")],
    ["a copy to a file that cannot seek", (fs) => copyFile(readOnly(fs), "from/f", unseekable(fs), "to/f")],
  ])("no failure of %s leaves a mixture", async (_, copy) => {
    const base = memoryFS({ "from/f": NEW, "to/f": old });
    for await (const { fs, call, openFiles } of everyFailure(base, copy))
      expect([kindOf(await readFile(fs, "to/f"), old), openFiles], call.op).toEqual([
        expect.stringMatching(/^(old|short|new)$/),
        [],
      ]);
    await copy(base);
    expect(kindOf(await readFile(base, "to/f"), old)).toBe("new");
  });
});

test.each([copyTree, copyTreeSync])("%o fails on a full disk as it does without a fast path", async (copy) => {
  const names = Array.from({ length: 100 }, (_, at) => [`f${at}`, `F${at}`]).flat();
  const source = memoryFS(Object.fromEntries(names.map((name) => [name, "0123456789"])));
  const outcomeThrough = async (view) => {
    const target = memoryFS({}, { capacity: 1505 });
    const { code, message } = await failureOf(() => copy(source, ".", view(target), "to", { concurrency: 1 }));
    return { code, message, tree: await toTree(target) };
  };
  const ordinary = await outcomeThrough((fs) => wrap(fs, {}));
  expect(ordinary.code).toBe("ENOSPC");
  expect(await outcomeThrough((fs) => fs)).toEqual(ordinary);
});

test.each([
  ["a directory in a file's way", "EISDIR", { "d/z": "new" }, (from, to) => copyTree(from, ".", to, ".")],
  ["a file in a directory's way", "ENOTDIR", { "y/f": "new" }, (from, to) => copyTree(from, ".", to, ".")],
  ["a link to keep", "ENOTSUP", { l: link("a") }, (from, to) => copyTree(from, ".", to, ".", { links: "keep" })],
  ["a link to move", "ENOTSUP", { "m/a": "new", "m/l": link("a") }, (from, to) => move(from, "m", to, "m")],
])("onto a store, %s is refused before anything is written", async (_, code, more, copy) => {
  const old = { a: "old", "d/a": "old", "d/z/f": "old", y: "old" };
  const store = filledFrom(memoryFS(old), fsFromStore(new Map()));
  expect(await codeOf(copy(memoryFS({ a: "new", "d/a": "new", ...more }), store))).toBe(code);
  expect(await toTree(store)).toEqual(old);
});
