// What a mirror must not remove.
import { gzipSync } from "node:zlib";
import { fsFromFiles, memoryFS, mount, move, overlay, readOnly, toTree } from "everyfs";
import { fsFromStore, stateFacts } from "everyfs/adapter";
import { matcher } from "everyfs/glob";
import { mirror } from "everyfs/mirror";
import { openFS } from "everyfs/open";
import { tarFS } from "everyfs/tar";
import { checkFS } from "everyfs/testing";
import { zipFS } from "everyfs/zip";
import { describe, expect, test } from "vitest";
import { codeOf, FULL, failureOf, folder, link, openOnly, statingNothing } from "../support/index.js";
import { mirrored } from "./support.js";

const ignoringCase = (tree) => memoryFS(tree, { caseInsensitive: true });
const at = (wanted) => (entry) => entry.path === wanted;

describe.each([
  ["says so", ignoringCase],
  ["does not say so", (tree) => statingNothing(ignoringCase(tree))],
])("a target that ignores case and %s", (_, make) => {
  test.each([
    ["Uploads/a", ({ name }) => name === "uploads", {}],
    ["uploads/a", at("Uploads"), {}],
    ["readme.md", at("README.md"), {}],
    ["NOTES.TMP", ({ name }) => name.endsWith(".tmp"), {}],
    ["Cache/Keep/1", at("cache/keep"), {}],
    ["Cache/1", at("cache/1"), {}],
    ["Cafe\u0301/a", at("caf\u00e9"), {}],
    ["mydata/a", at("MyData"), { "MyData/b": "b" }],
    ["mydata/a", matcher("MyData"), {}],
    ["a/B/c.Log", matcher("A/b/*.lOG"), {}],
  ])("keeps %s, which is skipped in another spelling", async (path, skip, source) => {
    const target = make({ [path]: "precious", extra: "" });
    expect(await mirrored(memoryFS(source), target, { remove: true, skip })).toEqual(["-extra"]);
    expect(await toTree(target)).toEqual({ [path]: "precious" });
  });

  test("keeps what is skipped by the path that it lists, below a directory that the source spells otherwise", async () => {
    const target = make({ "Static/uploads/a": "precious" });
    await mirrored(memoryFS({ static: {} }), target, { remove: true, skip: at("Static/uploads") });
    expect(await toTree(target)).toEqual({ "static/uploads/a": "precious" });
  });

  test("loses what a skip that lets few things through does let through", async () => {
    const skip = ({ path, type }) => !path.startsWith("src") || (type === "file" && !path.endsWith(".js"));
    const target = make({ "src/old.js": "", "src/lib/old.js": "", "src/notes": "" });
    const changes = await mirrored(memoryFS({ src: {} }), target, { remove: true, skip });
    expect(changes).toEqual(["-src/lib", "-src/lib/old.js", "-src/old.js"]);
  });
});

test("where case counts, another spelling is another name", async () => {
  for (const skip of [at("uploads"), matcher("uploads")]) {
    const target = statingNothing(memoryFS({ "Uploads/a": "" }));
    expect(await mirrored(memoryFS({ "uploads/b": "" }), target, { remove: true, skip })).toEqual([
      "-Uploads",
      "-Uploads/a",
    ]);
  }
});

describe("emptiness", () => {
  const zeros = (count) => Buffer.alloc(count);
  const EMPTY_ZIP = Buffer.concat([Buffer.from("PK\x05\x06"), zeros(18)]);
  const opened = (bytes) => openFS(`${folder({ given: bytes })}/given`);

  test.each([
    ["zeros and then data", Buffer.concat([zeros(1024), Buffer.from("superblock")])],
    ["many zeros and then data", Buffer.concat([zeros(1 << 20), Buffer.from("partition")])],
    ["a megabyte of zeros", zeros(1 << 20)],
    ["zeros and then an empty zip", Buffer.concat([zeros(1 << 16), EMPTY_ZIP])],
  ])("%s is no empty archive, plain or gzipped", async (_, image) => {
    for (const bytes of [image, gzipSync(image)])
      for (const open of [opened, tarFS, zipFS]) expect(await codeOf(() => open(bytes))).toBe("EBADMSG");
  });

  test("what is known to be empty empties the target", async () => {
    const archives = await Promise.all([zeros(1024), gzipSync(zeros(10_240)), EMPTY_ZIP].map(opened));
    const others = [
      await tarFS(zeros(128 * 512)),
      fsFromStore(new Map()),
      fsFromFiles({}),
      openOnly(memoryFS()),
      overlay(memoryFS()),
    ];
    for (const source of [...archives, ...others])
      expect(await mirrored(source, memoryFS({ a: "" }), { remove: true })).toEqual(["-a"]);
    for (const archive of archives) await archive.close();
  });

  test("a bucket's empty prefix empties nothing, behind any wrapper", async () => {
    const bucket = stateFacts({ ...fsFromStore(new Map()) }, { kind: "bucket" });
    const mounted = mount({ "/": memoryFS({ new: "" }), "/d": bucket });
    for (const source of [
      bucket,
      readOnly(bucket),
      overlay(bucket),
      statingNothing(bucket),
      openOnly(bucket),
      mounted,
    ]) {
      const target = memoryFS({ "d/a": "precious" });
      expect(await failureOf(() => mirrored(source, target, { remove: true }))).toMatchObject({
        code: "ENOENT",
        end: "source",
      });
      expect(await toTree(target)).toEqual({ "d/a": "precious" });
    }
  });
});

describe.each(Object.entries(FULL))("an adapter over %s that cannot tell a link", (_, make) => {
  /** Its listings describe what links lead to. */
  function hidingLinks(fs) {
    async function open(path) {
      const file = await fs.open(path);
      const behind = async ({ name }) => ({ name, type: (await fs.stat(`${path}/${name}`)).type });
      return { ...file, readDir: async (limit) => Promise.all((await file.readDir(limit)).map(behind)) };
    }
    return { open, openFile: fs.openFile, mkdir: fs.mkdir, remove: fs.remove };
  }
  const TREE = { "real/e/f": "precious", top: link("real"), "d/own": "own", "d/inner": link("../real") };

  test("loses only the link to a move", async () => {
    const [fs, target] = [make(TREE), memoryFS()];
    for (const name of ["top", "d"]) await move(hidingLinks(fs), name, target, name);
    expect(await toTree(fs)).toEqual({ "real/e/f": "precious" });
    expect(await toTree(target)).toEqual({ "top/e/f": "precious", "d/own": "own", "d/inner/e/f": "precious" });
  });

  test("loses only the link to a mirror", async () => {
    const fs = make(TREE);
    await mirror(memoryFS(), ".", hidingLinks(fs), "d", { remove: true });
    expect(await toTree(fs)).toEqual({ "real/e/f": "precious", top: link("real"), d: {} });
  });

  test("fails checkFS if it can make one", async () => {
    const fs = make({});
    await expect(checkFS({ ...hidingLinks(fs), symlink: fs.symlink })).rejects.toThrow("is listed as a link");
  });
});
