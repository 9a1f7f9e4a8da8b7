import assert from "node:assert/strict";
import nodeFs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { copyTreeSync, fileFromBytes, fsFromFiles, memoryFS, mount, overlay, readOnly, sub } from "everyfs";
import { fsFromStore, wrap } from "everyfs/adapter";
import { fromMemfs } from "everyfs/memfs";
import { fromNodeFs, toNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { checkFS, withFaults } from "everyfs/testing";
import { Volume } from "memfs";

const TREE = { "a/b.txt": "hello", "a/empty": {} };
const top = nodeFs.mkdtempSync(join(tmpdir(), "everyfs-"));
after(() => nodeFs.rmSync(top, { recursive: true }));

function folder() {
  const dir = nodeFs.mkdtempSync(join(top, "case-"));
  copyTreeSync(memoryFS(TREE), ".", osFS(dir), ".");
  return dir;
}

/** By name, less those that no platform runs on these adapters. */
async function skippedBy(fs, options = { expected: ["a/b.txt"] }) {
  const { skipped } = await checkFS(fs, options).catch(({ message }) => assert.fail(message));
  const names = skipped.filter((name) => !/replaceFile|^sync: watch/.test(name));
  return [...new Set(names.map((name) => name.replace(/^a?sync: /, "")))];
}

const DISK_LACKS = [
  "a symbolic link keeps its target and is followed",
  "a link to a directory is listed as a link, and removed alone",
  "a loop of links is ELOOP",
  "chmod shows in stat",
];

test("this is Windows", () => assert.equal(process.platform, "win32"));

for (const [name, make] of Object.entries({
  memoryFS: () => memoryFS(TREE),
  "sub of memory": () => sub(memoryFS({ x: TREE }), "x"),
  withFaults: () => withFaults(memoryFS(TREE)),
  "overlay of memory": () => overlay(memoryFS(TREE)),
  fromMemfs: () => fromMemfs(Volume.fromJSON({ "/a/b.txt": "hello" })),
})) {
  test(`${name} passes checkFS, and skips nothing`, async () => assert.deepEqual(await skippedBy(make()), []));
}

const CONFINED = ["a name may end in a space", ...DISK_LACKS];
const WHOLE_HOST = [".. does not lead back from what is missing", ...DISK_LACKS];

for (const [name, lacks, check] of [
  ["osFS(dir)", CONFINED, () => skippedBy(osFS(folder()))],
  ["sub of the host", CONFINED, () => skippedBy(sub(osFS(), folder()))],
  ["mount", CONFINED, () => skippedBy(mount({ "/": wrap(osFS(folder()), { before() {} }), "/m": memoryFS(TREE) }))],
  ["overlay", ["a name may end in a space"], () => skippedBy(overlay(osFS(folder())))],
  ["osFS()", WHOLE_HOST, () => skippedBy(osFS(), { dir: folder() })],
  ["fromNodeFs(node:fs)", WHOLE_HOST, () => skippedBy(fromNodeFs(nodeFs), { dir: folder() })],
]) {
  test(`${name} passes checkFS, and skips by name what the disk lacks`, async () =>
    assert.deepEqual(await check(), lacks));
}

for (const [name, make] of Object.entries({
  readOnly: () => readOnly(osFS(folder())),
  fsFromFiles: () => fsFromFiles({ "a/b.txt": () => fileFromBytes("hello") }),
  fsFromStore: () => fsFromStore(new Map([["a/b.txt", Uint8Array.of(1)]])),
  "fromNodeFs(toNodeFs())": () => fromNodeFs(toNodeFs(memoryFS(TREE), { cwd: "/" })),
})) {
  test(`${name} passes checkFS`, async () => assert.ok((await checkFS(make(), { expected: ["a/b.txt"] })).passed > 20));
}
