import nodeFs from "node:fs";
import { fileFromBytes, fileFromStream, fsFromFiles, memoryFS, mount, overlay, readOnly, sub } from "everyfs";
import { fromMemfs } from "everyfs/memfs";
import { fromNodeFs, toNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { checkFS, withFaults } from "everyfs/testing";
import { Volume } from "memfs";
import { expect, test } from "vitest";
import { folder, link, openOnly } from "../support/index.js";

const TREE = { "a/b.txt": "hello", "a/empty": {}, l: link("a") };
const FILES = { "a/b.txt": () => fileFromBytes("hello"), stream: () => fileFromStream(new Blob(["text"]).stream()) };

test.each(
  Object.entries({
    memoryFS: () => memoryFS(TREE),
    "case-insensitive memoryFS": () => memoryFS(TREE, { caseInsensitive: true }),
    "osFS(dir)": () => osFS(folder(TREE)),
    "sub of memory": () => sub(memoryFS({ x: TREE }), "x"),
    "sub of the host": () => sub(osFS(), folder(TREE)),
    "overlay of a read-only disk": () => overlay(readOnly(osFS(folder(TREE)))),
    "overlay of an open-only FS": () => overlay(fsFromFiles(FILES)),
    mount: () => mount({ "/": memoryFS(TREE), "/x/y": osFS(folder(TREE)), "/z": readOnly(memoryFS(TREE)) }),
    withFaults: () => withFaults(memoryFS(TREE)),
    fromMemfs: () => fromMemfs(Volume.fromJSON({ "/a/b.txt": "hello" })),
    "fromNodeFs(toNodeFs())": () => fromNodeFs(toNodeFs(memoryFS(TREE), { cwd: "/" })),
  }),
)("%s passes checkFS with every writing case", async (_, make) => {
  const { skipped } = await checkFS(make(), { expected: ["a/b.txt"] });
  expect(skipped.filter((name) => !/replaceFile|^sync: watch/.test(name))).toEqual([]);
});

test.each(
  Object.entries({
    readOnly: () => readOnly(memoryFS(TREE)),
    "open-only": () => openOnly(memoryFS(TREE)),
    "sub of open-only": () => sub(openOnly(memoryFS({ x: TREE })), "x"),
    fsFromFiles: () => fsFromFiles(FILES),
    "mount with no root": () =>
      mount({ "/a": fsFromFiles({ "b.txt": FILES["a/b.txt"] }), "/c/d": openOnly(memoryFS(TREE)) }),
  }),
)("%s passes checkFS", async (_, make) => {
  expect((await checkFS(make(), { expected: ["a/b.txt"] })).passed).toBeGreaterThan(20);
});

test.each(Object.entries({ "osFS()": osFS(), "fromNodeFs(node:fs)": fromNodeFs(nodeFs) }))(
  "%s passes checkFS in a folder",
  async (_, fs) => {
    expect((await checkFS(fs, { dir: folder(TREE) })).passed).toBeGreaterThan(100);
  },
);
