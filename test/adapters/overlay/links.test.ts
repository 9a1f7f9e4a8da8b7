// A base's count of links says nothing of whether an entry is alive.
import { memoryFS, overlay, readText, removeAll, toTree, writeJson } from "everyfs";
import { fsFromStore } from "everyfs/adapter";
import { writeZip, zipFS } from "everyfs/zip";
import { describe, expect, test } from "vitest";
import { collector, filledFrom } from "../../support/index.js";

const TREE = { "d/a/1": "1", "d/b/2": "2", "d/keep": "keep" };

function counting(nlink) {
  const fs = memoryFS(TREE);
  const recounted = (name) => async (path) => ({ ...(await fs[name](path)), nlink });
  return { ...fs, sync: undefined, stat: recounted("stat"), lstat: recounted("lstat") };
}

test("over a zip, a directory outlives its subdirectories", async () => {
  const zip = collector();
  await writeZip(memoryFS(TREE), ".", zip);
  const fs = overlay(await zipFS(zip.bytes()));
  await removeAll(fs, "d/a");
  await writeJson(fs, "d/x", 1);
  expect(await toTree(fs)).toEqual({ "d/b/2": "2", "d/keep": "keep", "d/x": "1\n" });
  expect((await fs.stat("d")).nlink).toBe(1);
});

describe.each([
  ["a store", () => filledFrom(memoryFS(TREE), fsFromStore(new Map()))],
  ...[undefined, 0, 1, 2].map((nlink) => [`a base whose nlink is always ${nlink}`, () => counting(nlink)]),
])("over %s", (_, make) => {
  test("a directory that lost its subdirectories can be renamed, made anew and committed", async () => {
    const base = make();
    const fs = overlay(base);
    await removeAll(fs, "d/a");
    await removeAll(fs, "d/b");
    await fs.rename("d", "e");
    await fs.mkdir("d");
    await writeJson(fs, "e/x", 1);
    await fs.commit();
    const wanted = { d: {}, "e/keep": "keep", "e/x": "1\n" };
    expect([await toTree(base), await toTree(fs), await fs.changes()]).toEqual([wanted, wanted, []]);
  });
});

test("a file outlives the names that were counted, if the base has given it more", async () => {
  const base = memoryFS({ a: "text", b: { ".": { link: "a" } } });
  const fs = overlay(base);
  await fs.stat("a");
  await base.link("a", "c");
  expect([(await fs.stat("b")).nlink, (await fs.stat("c")).nlink]).toEqual([2, 3]);
  await fs.remove("a");
  await fs.remove("b");
  expect(await readText(fs, "c")).toBe("text");
});
