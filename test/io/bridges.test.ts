import { randomBytes } from "node:crypto";
import { Readable, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import {
  copy,
  fileFromBytes,
  fileFromStream,
  memoryFS,
  pipe,
  readAll,
  readFile,
  toReadableStream,
  toWritableStream,
} from "everyfs";
import { toNodeReadable, toNodeWritable } from "everyfs/node";
import { withFaults } from "everyfs/testing";
import { describe, expect, test } from "vitest";
import { codeOf, failureOf, tick } from "../support/index.js";

describe.each(
  Object.entries({
    web: (reader, writer, options) => toReadableStream(reader).pipeTo(toWritableStream(writer), options),
    Node: (reader, writer, options = {}) => pipeline(toNodeReadable(reader), toNodeWritable(writer), options),
  }),
)("through %s streams", (_, carry) => {
  const data = randomBytes(1_000_000);
  const setUp = async (rules) => {
    const fs = withFaults(memoryFS({ from: data }), rules);
    return { fs, ends: [await fs.open("from"), await fs.openFile("to", "w")] };
  };

  test("bytes arrive and both files are closed", async () => {
    const { fs, ends } = await setUp();
    await carry(...ends);
    expect([fs.openFiles(), data.equals(await readFile(fs, "to"))]).toEqual([[], true]);
  });

  test.each([
    { op: "read", after: 2 },
    { op: "write", after: 2 },
    { op: "close", path: "to" },
    { op: "close", path: "from" },
  ])("a failure of %j crosses over", async (rule) => {
    const { fs, ends } = await setUp([{ ...rule, code: "ENXIO" }]);
    expect(await codeOf(carry(...ends))).toBe("ENXIO");
    await tick();
    expect(fs.openFiles()).toEqual([]);
  });

  test("a stuck writer holds the reader back", async () => {
    const { fs, ends } = await setUp();
    const { reader, writer } = pipe({ size: 10 });
    const carrying = codeOf(carry(ends[0], writer));
    await tick(20);
    expect(fs.calls.filter(({ op }) => op === "read").length).toBeLessThan(5);
    await reader.close();
    expect(await carrying).toBe("EPIPE");
  });

  test("an abort ends a pending read, and the far reader sees no clean end", async () => {
    const [source, target] = [pipe(), pipe()];
    await failureOf(carry(source.reader, target.writer, { signal: AbortSignal.timeout(10) }));
    expect(await codeOf(readAll(target.reader))).toBe("ECONNRESET");
    expect(await codeOf(source.writer.write(new Uint8Array(1)))).toBe("EPIPE");
  });
});

test("close: false leaves the file open", async () => {
  const file = fileFromBytes("text");
  expect(await new Response(toReadableStream(file, { close: false })).text()).toBe("text");
  expect(await file.seek(0)).toBe(0);
});

test("a Node sink's failures reach write and close", async () => {
  const failure = new Error("refused");
  expect(
    await failureOf(
      copy(fileFromBytes("x"), fileFromStream(new Writable({ write: (_chunk, _encoding, done) => done(failure) }))),
    ),
  ).toBe(failure);
  expect(await failureOf(fileFromStream(new Writable({ final: (done) => done(failure) })).close())).toBe(failure);
});

test("a Node source that is destroyed early is no clean end", async () => {
  const stream = new Readable({ read() {} });
  const reading = failureOf(readAll(fileFromStream(stream)));
  stream.destroy();
  expect((await reading).code).toBe("ERR_STREAM_PREMATURE_CLOSE");
});
