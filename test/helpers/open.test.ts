import { create, createSync, memoryFS, open, openSync, readAll } from "everyfs";
import { wrapFile } from "everyfs/adapter";
import { expect, test } from "vitest";
import { all, codeOf, FULL, inPieces, READING } from "../support/index.js";

const DATA = Uint8Array.from({ length: 200_000 }, (_, at) => at % 251);

class OwnFile {
  #reader = inPieces(DATA, [70_000, 3]);
  closes = [];
  read(into) {
    return this.#reader.read(into);
  }
  close() {
    this.closes.push(Boolean(this.#reader));
  }
}

test.each(Object.keys(READING))("on %s, open gives chunks to keep, and a file that is disposed of", async (name) => {
  const fs = READING[name]({ f: DATA, d: {} });
  const file = await open(fs, "f");
  {
    await using same = file;
    for await (const _ of same) break;
    await same.seek(1);
    expect(Buffer.concat(await all(same)).equals(DATA.subarray(1))).toBe(true);
  }
  await using dir = await open(fs, "d");
  const codes = [all(file), all(dir), open(fs, "no"), open(fs, 1), open("f")].map(codeOf);
  expect(await Promise.all(codes)).toEqual(["EBADF", "EISDIR", "ENOENT", "EINVAL", "EINVAL"]);
});

test.each(Object.keys(FULL))("on %s, so does openSync", async (name) => {
  const file = openSync(FULL[name]({ f: DATA }), "f");
  {
    using same = file;
    expect(Buffer.concat([...same]).equals(DATA)).toBe(true);
  }
  expect(await codeOf(() => [...file])).toBe("EBADF");
});

test.each([
  ["a class's", () => new OwnFile()],
  ["a frozen", () => Object.freeze(new OwnFile())],
])("%s file gains both, and keeps its own members", async (_, make) => {
  const fs = { open: async () => make(), openFile: async () => make(), sync: { open: make, openFile: make } };
  const files = [await open(fs, "f"), await create(fs, "f"), openSync(fs, "f"), createSync(fs, "f")];
  expect(Buffer.concat(await all(files[0])).equals(DATA)).toBe(true);
  {
    await using _opened = files[0];
    await using _created = files[1];
    using _openedSync = files[2];
    using _createdSync = files[3];
  }
  expect(files.map(({ closes }) => closes)).toEqual([[true], [true], [true], [true]]);
});

test("for await does not get round a replaced read", async () => {
  const file = wrapFile(await open(memoryFS({ f: "secret" }), "f"), { read: () => 0 });
  expect([Symbol.asyncIterator in file, (await readAll(file)).length]).toEqual([false, 0]);
});
