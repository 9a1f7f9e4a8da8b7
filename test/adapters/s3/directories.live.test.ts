// A directory is there just when a key lies below it, whatever else a server remembers.
import { copyTree, exists, memoryFS, mkdirAll, move, readDir, readText, removeAll, toTree, writeFile } from "everyfs";
import { mirror } from "everyfs/mirror";
import { describe, expect, test } from "vitest";
import { codeOf } from "../../support/index.js";
import { fresh } from "./server.js";

describe.each([
  ["removeAll", (fs) => removeAll(fs, "t/a")],
  ["move", (fs) => move(fs, "t/a", memoryFS(), "a")],
  ["the removal of its last key", (fs) => fs.remove("t/a/b/c/f")],
])("a directory that went by %s", (_, clear) => {
  async function cleared() {
    const { fs, direct, put } = fresh();
    await Promise.all([put("t/a/b/c/f"), put("t/keep/f", "f")]);
    await clear(direct);
    return fs;
  }

  test("is in no listing", async () => {
    const fs = await cleared();
    expect([await toTree(fs), await exists(fs, "t/a")]).toEqual([{ "t/keep/f": "f" }, false]);
    for (const act of [() => readDir(fs, "t/a"), () => readText(fs, "t/a/b"), () => fs.mkdir("t/a/b/new")])
      expect(await codeOf(act)).toBe("ENOENT");
  });

  test.each([
    ["mkdirAll", (fs) => mkdirAll(fs, "t/a/b"), { "a/b": {} }],
    ["writeFile", (fs) => writeFile(fs, "t/a", "file"), { a: "file" }],
    ["a copy of a file", (fs) => copyTree(memoryFS({ a: "file" }), ".", fs, "t"), { a: "file" }],
    ["a mirror of an empty directory", (fs) => mirror(memoryFS({ a: {} }), ".", fs, "t"), { a: {} }],
  ])("leaves its name to %s", async (_, make, made) => {
    const fs = await cleared();
    await make(fs);
    expect(await toTree(fs, "t")).toEqual({ ...made, "keep/f": "f" });
  });
});

test("a directory is told from one that has gone, past the first page of keys too", async () => {
  const { fs, put } = fresh();
  const many = Object.fromEntries(Array.from({ length: 1001 }, (_, at) => [`a/${at}`, ""]));
  await Promise.all([copyTree(memoryFS(many), ".", fs, "."), put("gone/f"), put("there/f")]);
  await removeAll(fs, "gone");
  expect((await readDir(fs)).map(({ name }) => name)).toEqual(["a", "there"]);
});

test("a directory is never read as an empty file", async () => {
  const { fs, put } = fresh();
  await Promise.all([put("implied/f"), put("marked/"), put("empty")]);
  for (const path of ["implied", "marked"]) {
    await using dir = await fs.open(path);
    expect([(await dir.stat()).type, await codeOf(readText(fs, path))]).toEqual(["directory", "EISDIR"]);
  }
  expect(await readText(fs, "empty")).toBe("");
});
