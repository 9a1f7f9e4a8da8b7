import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { Readable } from "node:stream";
import {
  copy,
  fileFromBytes,
  fileFromStream,
  isDeadlineExceeded,
  isTemporary,
  isTimeout,
  pipe,
  readAll,
} from "everyfs";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { bytes, codeOf, failureOf, inPieces, listen, ROOT, SEED, succeeds, text, tick } from "../support/index.js";

async function sockets() {
  const server = createServer({ allowHalfOpen: true });
  const client = connect({ port: await listen(server), host: "127.0.0.1", allowHalfOpen: true });
  const [[peer]] = await Promise.all([once(server, "connection"), once(client, "connect")]);
  onTestFinished(() => [client, peer].forEach((socket) => void socket.destroy()));
  return { client, peer };
}

describe.each(
  Object.entries({
    "a pipe": async () => pipe({ size: 16 }),
    async "a TCP socket"() {
      const { client, peer } = await sockets();
      return { reader: fileFromStream(client), writer: fileFromStream(peer) };
    },
    async "a web stream"() {
      const { readable, writable } = new TransformStream({}, undefined, { highWaterMark: 2 });
      return { reader: fileFromStream(readable), writer: fileFromStream(writable) };
    },
  }),
)("%s", (_, make) => {
  test("a deadline covers pending and later reads, can be moved, and loses no bytes", async () => {
    const { reader, writer } = await make();
    const pending = [reader.read(new Uint8Array(4)), reader.read(new Uint8Array(4))].map(failureOf);
    reader.setReadDeadline(new Date(Date.now() + 10));
    for (const error of await Promise.all(pending))
      expect([isDeadlineExceeded(error), isTimeout(error), isTemporary(error)]).toEqual([true, true, true]);
    await writer.write(bytes("late"));
    expect(await codeOf(reader.read(new Uint8Array(4)))).toBe("ETIMEDOUT");
    reader.setDeadline(null);
    await writer.close();
    expect(text(await readAll(reader))).toBe("late");
  });

  test("an aborted read loses no bytes, and its buffer is left alone", async () => {
    const { reader, writer } = await make();
    const into = new Uint8Array(4);
    expect((await failureOf(reader.read(into, { signal: AbortSignal.timeout(5) }))).name).toBe("TimeoutError");
    await writer.write(bytes("kept"));
    await writer.close();
    expect([text(await readAll(reader)), into]).toEqual(["kept", new Uint8Array(4)]);
  });

  test("a write that times out says just how much the reader will get", async () => {
    const { reader, writer } = await make();
    writer.setWriteDeadline(Date.now() + 50);
    const error = await failureOf(writer.write(new Uint8Array(64 << 20)));
    expect(error.message).toContain(`deadline exceeded after ${error.written} bytes`);
    writer.setWriteDeadline(null);
    const reading = readAll(reader);
    await writer.write(bytes("!"));
    await writer.close();
    expect((await reading).length).toBe(error.written + 1);
  });

  test("close fails pending calls at once", async () => {
    const [first, second] = [await make(), await make()];
    const pending = [first.reader.read(new Uint8Array(1)), second.writer.write(new Uint8Array(64 << 20))].map(codeOf);
    await tick(20);
    await Promise.all([first.reader.close(), second.writer.close()]);
    expect(await Promise.all(pending)).toEqual(["EBADF", "EBADF"]);
  });
});

test("a pipe carries any bytes in order, whatever its size", () =>
  fc.assert(
    fc.asyncProperty(
      fc.uint8Array({ maxLength: 200, size: "max" }),
      fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 }),
      async (data, sizes) => {
        const { reader, writer } = pipe({ size: sizes.at(-1) });
        const [got] = await Promise.all([readAll(reader), copy(inPieces(data, sizes), writer).then(writer.close)]);
        expect(got).toEqual(data);
      },
    ),
    SEED,
  ));

test("closing a pipe's reader gives EPIPE, and aborting its writer is no clean end", async () => {
  const first = pipe({ size: 4 });
  const writing = failureOf(first.writer.write(bytes("too much")));
  await first.reader.close();
  expect(await writing).toMatchObject({ code: "EPIPE", written: 4 });
  const second = pipe();
  await second.writer.abort();
  expect(await codeOf(readAll(second.reader))).toBe("ECONNRESET");
  expect(await codeOf(() => pipe().reader.setDeadline("soon"))).toBe("EINVAL");
});

test.each(["", "some bytes"])("a reset after %j is an error, never a clean end", async (sent) => {
  for (let round = 0; round < 10; round++) {
    const { client, peer } = await sockets();
    const reading = codeOf(readAll(fileFromStream(client)));
    await tick();
    if (sent) peer.write(sent);
    peer.resetAndDestroy();
    expect(await reading).toBe("ECONNRESET");
  }
});

test("a socket reads and writes at once, and can write after the end of reading", async () => {
  const { client, peer } = await sockets();
  const file = fileFromStream(client);
  const reading = readAll(file);
  await file.write(bytes("ping "));
  peer.end("pong");
  expect(text(await reading)).toBe("pong");
  await copy(fileFromBytes("bye"), file);
  await file.close();
  expect(text(await readAll(fileFromStream(peer)))).toBe("ping bye");
});

test("a peer's timeout is a timeout, but not our deadline", async () => {
  const stream = new Readable().destroy(Object.assign(new Error("peer"), { code: "ETIMEDOUT" }));
  const error = await failureOf(readAll(fileFromStream(stream)));
  expect([isTimeout(error), isDeadlineExceeded(error)]).toEqual([true, false]);
});

test("stdin, stdout and stderr are files", async () => {
  const script =
    'import { copy } from "everyfs"; import { stdin, stdout } from "everyfs/os"; await copy(stdin, stdout); await stdout.close(); console.log("!")';
  expect(await succeeds(process.execPath, ["--input-type=module", "-e", script], { input: "é".repeat(100_000) })).toBe(
    `${"é".repeat(100_000)}!\n`,
  );
});

test("a deadline that passes as a call starts to wait sets no negative timer", async () => {
  const timers = vi.spyOn(globalThis, "setTimeout");
  let now = 0;
  vi.spyOn(Date, "now").mockImplementation(() => (now += 10));
  for (let margin = 5; margin < 100; margin += 10) {
    const { reader } = pipe();
    reader.setDeadline(now + margin);
    await expect(reader.read(new Uint8Array(1))).rejects.toSatisfy(isDeadlineExceeded);
  }
  expect(Math.min(...timers.mock.calls.map(([, delay]) => delay))).toBe(0);
});

test("neither a far deadline nor an idle stdin holds the process", async () => {
  const script = `
    import { pipe } from "everyfs"; import { stderr, stdin } from "everyfs/os";
    const { reader, writer } = pipe();
    reader.setDeadline(Date.now() + 1e12);
    await Promise.all([reader.read(new Uint8Array(1)), writer.write(new Uint8Array(1))]);
    stdin.setDeadline(Date.now() + 20);
    await stdin.read(new Uint8Array(1)).catch((error) => stderr.write(Buffer.from(error.message)));`;
  const child = spawn(process.execPath, ["--input-type=module", "-e", script], { cwd: ROOT });
  onTestFinished(() => void child.kill());
  const [said, [code]] = await Promise.all([
    readAll(fileFromStream(Readable.toWeb(child.stderr))),
    once(child, "exit"),
  ]);
  expect([text(said), code]).toEqual(["read stdin: deadline exceeded", 0]);
});
