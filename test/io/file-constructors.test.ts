import { PassThrough, Readable, Writable } from "node:stream";
import {
  fileFromBlob,
  fileFromBytes,
  fileFromEntries,
  fileFromReader,
  fileFromReaderAt,
  fileFromStream,
  fileFromWriter,
  fsFromFiles,
  readAll,
  readDir,
  readText,
  toTree,
} from "everyfs";
import { expect, test, vi } from "vitest";
import { bytes, codeOf, failureOf, inPieces, text, tick } from "../support/index.js";

const methodsOf = (file) =>
  Object.keys(file)
    .filter((name) => !name.includes("Deadline"))
    .sort()
    .join(" ");

test("each file has just what its source can do", () => {
  expect(methodsOf(fileFromBytes(""))).toBe("close read readAt seek stat");
  expect(methodsOf(fileFromReader(inPieces(bytes(""), [1])))).toBe("close read stat");
  expect(methodsOf(fileFromWriter({ write: async () => {} }))).toBe("close stat write");
  expect(methodsOf(fileFromEntries([]))).toBe("close read readDir stat");
  expect(methodsOf(fileFromStream(Readable.from([])))).toBe("close read stat");
  expect(methodsOf(fileFromStream(new Writable()))).toBe("abort close stat write");
  expect(methodsOf(fileFromStream(new PassThrough()))).toBe("abort close read stat write");
  expect(fileFromBytes("").setDeadline).toBeUndefined();
});

test.each(
  Object.entries({
    bytes: () => fileFromBytes("0123456789", { name: "n" }),
    blob: () => fileFromBlob(new File(["01234", "56789"], "n")),
    readerAt: () => fileFromReaderAt(fileFromBytes("0123456789 and more"), { name: "n", size: 10 }),
  }),
)("a file from %s seeks, keeps calls in order, and closes", async (_, make) => {
  const file = make();
  const [first, second] = [new Uint8Array(2), new Uint8Array(20)];
  const calls = [file.seek(-6, "end"), file.read(first), file.read(second), file.stat(), file.close(), file.close()];
  expect(await Promise.all(calls)).toMatchObject([
    4,
    2,
    4,
    { name: "n", size: 10, type: "file" },
    undefined,
    undefined,
  ]);
  expect(text(first) + text(second.subarray(0, 4))).toBe("456789");
  expect(await codeOf(file.seek(0))).toBe("EBADF");
});

test("buffers are not shared with the source or the sink", async () => {
  const buffer = bytes("ab");
  const file = fileFromBytes(buffer);
  const kept = [];
  await fileFromWriter({ write: async (chunk) => kept.push(chunk) }).write(buffer);
  buffer.fill(0);
  expect([text(await readAll(file)), text(kept[0])]).toEqual(["ab", "ab"]);
});

const SOURCES = {
  "an async generator": (next, release) =>
    (async function* () {
      try {
        for (;;) yield next();
      } finally {
        release();
      }
    })(),
  "a web stream": (next, release) =>
    new ReadableStream({ pull: (queue) => queue.enqueue(next()), cancel: release }, { highWaterMark: 0 }),
  "a Node stream": (next, release) =>
    new Readable({
      highWaterMark: 4,
      read() {
        this.push(next());
      },
    }).on("close", release),
};

test.each(Object.entries(SOURCES))("a file from %s pulls only on demand, and releases it", async (_, make) => {
  const [next, release] = [vi.fn(() => bytes("abcd")), vi.fn()];
  const file = fileFromStream(make(next, release));
  await tick();
  expect(next).not.toHaveBeenCalled();
  expect(await file.read(new Uint8Array(3))).toBe(3);
  await tick(5);
  expect(next.mock.calls.length).toBeLessThanOrEqual(3);
  await file.close();
  await tick();
  expect(release).toHaveBeenCalledOnce();
});

test("empty chunks are no end, text is UTF-8, and anything else is an error", async () => {
  const chunks = async function* (...items) {
    yield* items;
  };
  expect(text(await readAll(fileFromStream(chunks(new Uint8Array(0), "é", "", bytes("!")))))).toBe("é!");
  for (const bad of [5, undefined]) expect(await codeOf(readAll(fileFromStream(chunks(bad))))).toBe("EINVAL");
  expect(await codeOf(() => fileFromStream("text"))).toBe("EINVAL");
});

test("a stream that failed before the first read reports it there", async () => {
  const stream = new Readable();
  const file = fileFromStream(stream);
  stream.destroy(new Error("broken"));
  await tick();
  expect((await failureOf(readAll(file))).message).toBe("broken");
});

test("fsFromFiles opens nothing until asked, and implies directories", async () => {
  const open = vi.fn(async () => fileFromBytes("text"));
  const fs = fsFromFiles({ "a/b/c": open, "/d": open });
  expect(await readDir(fs, "a")).toEqual([{ name: "b", type: "directory" }]);
  expect(open).not.toHaveBeenCalled();
  expect(await toTree(fs)).toEqual({ "a/b/c": "text", d: "text" });
  expect(await codeOf(readText(fs, "constructor"))).toBe("ENOENT");
  expect(await codeOf(() => fsFromFiles({ a: open, "a/b": open }))).toBe("ENOTDIR");
  expect(await codeOf(() => fsFromFiles({ a: "text" }))).toBe("EINVAL");
});
