// What tells a mirror that a file has changed, and what it reads to find out.
import { embeddedFS, memoryFS, overlay, readText, writeFile } from "everyfs";
import { fsFromStore, wrap } from "everyfs/adapter";
import { tarFS, writeTar } from "everyfs/tar";
import { withFaults } from "everyfs/testing";
import { writeZip, zipFS } from "everyfs/zip";
import { afterEach, expect, test, vi } from "vitest";
import { isSameByTimes } from "../../src/mirror/clocks.js";
import { collector, FULL, filledFrom, statingNothing } from "../support/index.js";
import { file, mirrored, readsOf, THEN, writesOf } from "./support.js";

afterEach(() => void vi.useRealTimers());

const EVEN = 1_700_000_000_000;

/** The changes of a dry run, and whether it read any bytes. */
async function verdict(source, target, options) {
  const [from, to] = [withFaults(source), withFaults(target)];
  const changes = await mirrored(from, to, { ...options, dryRun: true });
  return `${changes.length > 0 ? "changed" : "same"}, ${readsOf(from).length + readsOf(to).length > 0 ? "read" : "unread"}`;
}

test.each([
  ["another size", file("abc"), file("ab"), "changed, unread", "changed, unread"],
  ["a later time", file("new", { mtimeMs: THEN + 1 }), file("old"), "changed, unread", "changed, read"],
  ["an earlier time", file("new", { mtimeMs: THEN - 9000 }), file("old"), "changed, unread", "changed, read"],
  ["only another time", file("old", { mtimeMs: THEN + 9000 }), file("old"), "changed, unread", "same, read"],
  ["equal size and time", file("new"), file("old"), "same, unread", "changed, read"],
  [
    "round times a second apart",
    file("new", { mtimeMs: EVEN + 1000 }),
    file("old", { mtimeMs: EVEN }),
    "changed, read",
    "changed, read",
  ],
])("%s", async (_, from, to, byDefault, byContents) => {
  for (const make of Object.values(FULL)) {
    const ends = [make({ f: from }), make({ f: to })];
    expect([await verdict(...ends), await verdict(...ends, { compare: "contents" })]).toEqual([byDefault, byContents]);
  }
});

test.each([
  [writeZip, zipFS],
  [writeTar, tarFS],
])("an archive's rounded times stand for the exact ones, with %o", async (write, read) => {
  const tree = memoryFS({ a: file("a"), b: file("b", { mtimeMs: THEN + 1000 }) });
  const output = collector();
  await write(tree, ".", output);
  const archive = await read(output.bytes());
  expect(await verdict(archive, tree)).toBe("same, unread");
  await tree.utimes("a", THEN, THEN + 2000);
  expect(await verdict(archive, tree)).toBe("changed, unread");
});

test("a target that rounds its times is not copied to again", async () => {
  const [source, base] = [memoryFS({ f: file("old", { mtimeMs: THEN + 1000 }) }), memoryFS()];
  const target = wrap(base, {
    utimes: (path, atime, mtime, ...rest) => base.utimes(path, atime, mtime - (mtime % 2000), ...rest),
  });
  expect([await mirrored(source, target), await mirrored(source, target)]).toEqual([["+f"], []]);
});

test("FAT, which gives one rounded time for both, needs no bytes once a file is a minute old", () => {
  const onFat = (mtimeMs) => ({ mtimeMs, ctimeMs: mtimeMs, dev: 2049 });
  const recent = Date.now() - (Date.now() % 2000);
  const cases = [
    [EVEN + 1999.5, EVEN],
    [EVEN - 1999.5, EVEN],
    [EVEN + 2000.5, EVEN],
    [recent + 0.5, recent],
  ];
  expect(cases.map(([ours, its]) => isSameByTimes({ mtimeMs: ours, ctimeMs: ours }, onFat(its)))).toEqual([
    true,
    true,
    false,
    undefined,
  ]);
});

test.each(Object.entries(FULL))(
  "a save of the same size just after a mirror is never missed in %s",
  async (_, make) => {
    const [source, target] = [make({}), make({})];
    for (let round = 10; round < 60; round++) {
      await writeFile(source, "f", `${round}`);
      await mirrored(source, target);
      expect(await readText(target, "f")).toBe(`${round}`);
    }
  },
);

test("nor is it when the clock stands still", async () => {
  vi.useFakeTimers({ now: THEN });
  const [source, target] = [memoryFS({ f: "new" }), memoryFS({ f: "old" })];
  expect([await mirrored(source, target), await mirrored(source, target)]).toEqual([["~f"], []]);
  await writeFile(source, "f", "3rd");
  expect(await mirrored(source, target)).toEqual(["~f"]);
});

const storeOf = (tree) => filledFrom(memoryFS(tree), fsFromStore(new Map()));

test("where an end keeps no times, a change of the same size is found, however old its time", async () => {
  const embedded = embeddedFS({ version: 1, entries: [{ path: "f", size: 3, data: btoa("new") }] });
  expect(await verdict(memoryFS({ f: file("new", { mtimeMs: 1 }) }), storeOf({ f: "old" }))).toBe("changed, read");
  expect(await verdict(memoryFS({ f: "new" }), storeOf({ f: "new" }))).toBe("same, read");
  expect(await verdict(embedded, memoryFS({ f: file("old", { mtimeMs: 0 }) }))).toBe("changed, read");
  expect(await verdict(memoryFS({ f: file("new") }), { ...memoryFS({ f: file("old") }), utimes: undefined })).toBe(
    "changed, read",
  );
});

test("equal etags tell between two stores, but not where they may be counters", async () => {
  expect(await verdict(storeOf({ f: "new" }), storeOf({ f: "new" }))).toBe("same, unread");
  expect(await mirrored(storeOf({ f: "new" }), storeOf({ f: "old" }))).toEqual(["~f"]);
  const counting = (fs) =>
    statingNothing(fs, (name, call) =>
      name === "stat" ? async (path) => ({ ...(await call(path)), etag: "1" }) : call,
    );
  expect(await mirrored(counting(storeOf({ f: "new" })), counting(storeOf({ f: "old" })))).toEqual(["~f"]);
});

test.each([
  ["a tar", writeTar, tarFS],
  ["a zip", writeZip, zipFS],
  ["an overlay of a tar", writeTar, async (bytes) => overlay(await tarFS(bytes))],
])("%s whose files share one time tells nothing by it", async (_, write, open) => {
  async function packed(tree, mtimeMs) {
    const output = collector();
    await write(memoryFS(tree), ".", output, { mtimeMs });
    return open(new Uint8Array(output.bytes()));
  }
  const NPM = 499_162_500_000;
  for (const [mtimeMs, first, second] of [
    [EVEN, { same: "" }, { same: "" }],
    [EVEN, {}, { added: "" }],
    [NPM, {}, {}],
  ]) {
    const target = withFaults(memoryFS());
    await mirrored(await packed({ ...first, "package.json": "1.0.0" }, mtimeMs), target);
    const next = await packed({ ...second, "package.json": "1.0.1" }, mtimeMs);
    expect(await mirrored(next, target)).toContain("~package.json");
    expect(await readText(target, "package.json")).toBe("1.0.1");
    const again = withFaults(target);
    expect([await mirrored(next, again), writesOf(again)]).toEqual([[], []]);
  }
  const own = await packed({ a: file("a", { mtimeMs: EVEN }), b: file("b", { mtimeMs: EVEN + 4000 }) });
  expect(await verdict(own, filledFrom(own, memoryFS()))).toBe("same, unread");
});

test.each(["metadata", "contents"])("ignoreTimes copies every file, whatever compare: %s finds", async (compare) => {
  const [source, target] = [1, 2].map(() => memoryFS({ same: file("same"), "d/hidden": file("old") }));
  await mirrored(memoryFS({ "d/hidden": file("new") }), source, { compare: "contents" });
  expect(await mirrored(source, target, { compare, ignoreTimes: true })).toEqual(["~d/hidden", "~same"]);
  expect(await readText(target, "d/hidden")).toBe("new");
});
