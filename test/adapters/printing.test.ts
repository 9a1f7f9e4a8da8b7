import fs from "node:fs";
import { inspect } from "node:util";
import { embeddedFS, fsFromFiles, memoryFS, mount, overlay, readOnly, sub } from "everyfs";
import { defineFS, fsFromStore, wrap } from "everyfs/adapter";
import { fromMemfs } from "everyfs/memfs";
import { fromNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { s3FS } from "everyfs/s3";
import { tarFS } from "everyfs/tar";
import { withFaults } from "everyfs/testing";
import { Volume } from "memfs";
import { expect, test } from "vitest";
import { link } from "../support/index.js";

test("a memoryFS prints its files as they are now", async () => {
  const files = memoryFS({ a: "1" });
  expect([inspect(memoryFS()), inspect(files.fork()), inspect(files.sync)]).toEqual([
    "memoryFS {}",
    'memoryFS { "a": "1" }',
    'memoryFS.sync { "a": "1" }',
  ]);
  await files.rename("a", "b");
  expect(inspect({ files })).toBe('{ files: memoryFS { "b": "1" } }');
});

test("it is brief, keeps names as text, passes any mode and changes no time", async () => {
  const tree = { big: "x".repeat(41), bin: Uint8Array.of(0), "e\n\u001b": {}, l: link("big"), text: "é\n" };
  let now = 0;
  const files = memoryFS({ ...tree, locked: { ".": { mode: 0 }, f: "" } }, { clock: () => now++ });
  const before = [await files.stat("."), await files.stat("text")];
  expect(inspect(files).split("\n")).toEqual([
    "memoryFS {",
    '  "big": <41 bytes>,',
    '  "bin": <1 byte>,',
    '  "e\\n\\u001b": {},',
    '  "l": <link to "big">,',
    '  "locked/f": "",',
    '  "text": "é\\n"',
    "}",
  ]);
  expect([await files.stat("."), await files.stat("text")]).toEqual(before);
  const many = inspect(memoryFS(Object.fromEntries(Array.from({ length: 1000 }, (_, at) => [`d${at % 7}/${at}`, ""]))));
  expect([many.split("\n").length, many.endsWith("...\n}")]).toEqual([23, true]);
});

class Own {
  open() {}
}
const secret = memoryFS({ secret: "", d: {} });

test.each([
  [osFS(), "osFS()"],
  [osFS("/srv").sync, 'osFS("/srv").sync'],
  [readOnly(sub(secret, "d")), 'readOnly(sub(memoryFS, "d"))'],
  [withFaults(overlay(new Own())), "withFaults(overlay(Own))"],
  [wrap(secret, {}), "wrap(memoryFS)"],
  [mount({ a: secret, "/": { open() {} } }), 'mount({ "/a": memoryFS, "/": FS })'],
  [defineFS({ open() {}, stat() {} }), "FS { open, stat }"],
  [s3FS({ client: { send() {} }, bucket: "b", prefix: "p/" }), 's3FS({"bucket":"b","prefix":"p"})'],
  [await tarFS(new Uint8Array(1024)), "tarFS"],
  [embeddedFS({ version: 1, entries: [] }), "embeddedFS"],
  [fsFromFiles({}), "fsFromFiles"],
  [fsFromStore(new Map()), "fsFromStore"],
  [fromNodeFs(fs), "fromNodeFs"],
  [fromMemfs(new Volume()), "fromMemfs"],
])("another adapter says in a line what it is, and not what its base holds (%#)", (adapter, line) => {
  expect(inspect(adapter)).toBe(line);
});

test("a wrapper leaves its base's line as it was", () => {
  expect([inspect(secret.sync), inspect({ ...secret }).startsWith("{")]).toEqual([
    'memoryFS.sync { "d": {}, "secret": "" }',
    true,
  ]);
});
