// Every way in which a request can end closes its file.
import { once } from "node:events";
import { createServer, request } from "node:http";
import { constants, createServer as createServer2 } from "node:http2";
import { connect } from "node:net";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { fileFromStream, fsFromFiles, memoryFS, writeFile } from "everyfs";
import { fetchHandler, nodeHandler } from "everyfs/serve";
import { withFaults } from "everyfs/testing";
import { describe, expect, test, vi } from "vitest";
import { all, codeOf, failureOf, listen, tick } from "../support/index.js";
import { noise, pipelined, repliesIn, sendOver, sessionTo } from "./client.js";

const BIG = noise(700_000);
const MEDIUM = noise(250_000, 2);
const BASE = memoryFS({ big: BIG, medium: MEDIUM, small: "small", huge: "" });
{
  await using file = await BASE.openFile("huge", "w");
  await file.truncate(2 ** 33);
}

const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });
const allClosed = (fs) => eventually(() => expect(fs.openFiles()).toEqual([]));
const opens = (fs) => fs.calls.filter(({ op }) => op === "open").length;

/** Its opens wait for `proceed`. */
function gated(fs) {
  let proceed = () => {};
  const gate = new Promise((resolve) => {
    proceed = resolve;
  });
  const state = { proceed, waiting: 0 };
  const open = async (path) => {
    state.waiting++;
    await gate;
    return fs.open(path);
  };
  return Object.assign(state, { fs: { open, stat: fs.stat } });
}

describe("HTTP/1", () => {
  test("pipelined requests hold one file between them, and none once the client leaves", async () => {
    const fs = withFaults(BASE.fork());
    const onError = vi.fn();
    const socket = connect(await listen(createServer(nodeHandler(fs, { onError }))), "127.0.0.1");
    socket.write(pipelined(Array(20).fill("/huge")));
    await eventually(() => expect([opens(fs), fs.openFiles()]).toEqual([20, ["huge"]]));
    socket.destroy();
    await allClosed(fs);
    expect(onError).not.toHaveBeenCalled();
  });

  test("pipelined requests are answered whole and in order, whichever reaches the handler first", async () => {
    const fs = withFaults(BASE.fork());
    const handle = nodeHandler(fs);
    const delays = [0, 5, 10, 15, 20, 25];
    const server = createServer((...args) => setTimeout(() => handle(...args), delays.pop()));
    const socket = connect(await listen(server), "127.0.0.1");
    socket.write(pipelined(["/big", "/small", "/big", "/missing", "/medium", "/big"]));
    const expected = [BIG, "small", BIG, "Not Found\n", MEDIUM, BIG];
    const replies = repliesIn(Buffer.concat(await all(socket)));
    expect(replies.map(({ raw }, at) => raw.equals(Buffer.from(expected[at])))).toEqual(expected.map(() => true));
    await allClosed(fs);
  });

  test("past 1,024 large files that wait on one connection, the rest are refused", async () => {
    const handle = nodeHandler(BASE);
    const responses = [];
    const server = createServer((incoming, response) => {
      responses.push(response);
      handle(incoming, response);
    });
    const socket = connect(await listen(server), "127.0.0.1");
    socket.write(pipelined(Array(1030).fill("/huge")));
    await eventually(() => expect(responses.filter(({ statusCode }) => statusCode === 503).length).toBe(5));
    socket.destroy();
  });

  test("a client that leaves before its file is open, or while its first read waits", async () => {
    const fs = withFaults(fsFromFiles({ silent: () => fileFromStream(new ReadableStream({ pull() {} })) }));
    const onError = vi.fn();
    for (const leavesFirst of [true, false]) {
      const gate = gated(fs);
      const server = createServer(nodeHandler(gate.fs, { onError }));
      const socket = connect(await listen(server), "127.0.0.1");
      const [served] = await once(server, "connection");
      socket.write(pipelined(["/silent", "/silent"]));
      await eventually(() => expect(gate.waiting).toBe(2));
      if (!leavesFirst) gate.proceed();
      await tick(10);
      socket.destroy();
      await once(served, "close");
      gate.proceed();
      await tick(10);
      await allClosed(fs);
    }
    expect([opens(fs) >= 4, onError.mock.calls]).toEqual([true, []]);
  });

  test("a server that times a stalled client out", async () => {
    const fs = withFaults(BASE.fork());
    const port = await listen(createServer(nodeHandler(fs)).setTimeout(200));
    const client = request({ host: "127.0.0.1", port, path: "/huge" }).on("error", () => {});
    await once(client.end(), "response");
    await allClosed(fs);
    client.destroy();
  });
});

describe("HTTP/2", () => {
  const serving = async (fs, options) => sessionTo(await listen(createServer2(nodeHandler(fs, options))));

  test("files, ranges, HEAD and 304", async () => {
    const fs = withFaults(BASE.fork());
    const session = await serving(fs);
    const { raw, etag } = await sendOver(session, "/big");
    expect(raw.equals(BIG)).toBe(true);
    expect((await sendOver(session, "/big", { range: "bytes=5-9" })).raw).toEqual(BIG.subarray(5, 10));
    expect((await sendOver(session, "/big", { "if-none-match": etag })).status).toBe(304);
    expect(await sendOver(session, "/big", { ":method": "HEAD" })).toMatchObject({ "content-length": "700000" });
    await allClosed(fs);
  });

  test("a hundred streams at once do not fill the session's memory", async () => {
    const session = await serving(BASE);
    const stalled = Array.from({ length: 100 }, () => session.request({ ":path": "/medium" }).on("error", () => {}));
    await Promise.all(stalled.map((stream) => once(stream, "response")));
    const [head] = await once(session.request({ ":path": "/small" }), "response");
    expect(head[":status"]).toBe(200);
  });

  const ENDINGS = {
    cancelled: (stream) => stream.close(constants.NGHTTP2_CANCEL),
    "closed without an error": (stream) => stream.close(),
    "cut with its session": (stream) => stream.session.destroy(),
  };

  test.each(Object.entries(ENDINGS))("a request %s, before its headers or after", async (_, end) => {
    const fs = withFaults(BASE.fork());
    const onError = vi.fn();
    for (const path of ["/huge", "/small"]) {
      const gate = gated(fs);
      const server = createServer2(nodeHandler(gate.fs, { onError }));
      const stream = sessionTo(await listen(server))
        .request({ ":path": path })
        .on("error", () => {});
      const [served] = await once(server, "stream");
      await eventually(() => expect(gate.waiting).toBe(1));
      end(stream);
      await eventually(() => expect(served.closed || served.destroyed).toBe(true));
      gate.proceed();
      await tick(10);
      await allClosed(fs);
    }
    const stream = (await serving(fs, { onError })).request({ ":path": "/huge" }).on("error", () => {});
    await once(stream, "response");
    expect(fs.openFiles()).toEqual(["huge"]);
    end(stream);
    await allClosed(fs);
    expect([opens(fs), onError.mock.calls]).toEqual([3, []]);
  });

  test("a body of unknown length that fails is not taken for whole", async () => {
    async function* failing() {
      yield BIG;
      throw new Error("the source failed");
    }
    const session = await serving(fsFromFiles({ f: () => fileFromStream(failing()) }));
    expect(await codeOf(sendOver(session, "/f"))).toBe("ERR_HTTP2_STREAM_ERROR");
  });
});

describe("fetchHandler", () => {
  const get = (fs, path, init) => fetchHandler(fs)(new Request(`http://localhost${path}`, init));

  test("a response that is not read lets its file go, and can still be read later", async () => {
    const fs = withFaults(BASE.fork());
    const responses = [await get(fs, "/big"), await get(fs, "/big", { headers: { range: "bytes=7-" } })];
    await allClosed(fs);
    expect(BIG.equals(Buffer.from(await responses[0].arrayBuffer()))).toBe(true);
    expect(BIG.subarray(7).equals(Buffer.from(await responses[1].arrayBuffer()))).toBe(true);
    expect(fs.openFiles()).toEqual([]);
  });

  test("but never as another version than its headers describe", async () => {
    const fs = withFaults(BASE.fork());
    const response = await get(fs, "/big");
    await allClosed(fs);
    await writeFile(fs, "big", noise(700_001, 3));
    expect((await failureOf(response.arrayBuffer())).message).toContain("the file changed");
    expect(fs.openFiles()).toEqual([]);
  });

  test("a response that is cancelled, or whose request is aborted, closes its file at once", async () => {
    const fs = withFaults(BASE.fork());
    await (await get(fs, "/huge")).body.cancel();
    expect(fs.openFiles()).toEqual([]);
    const client = new AbortController();
    const reader = (await get(fs, "/huge", { signal: client.signal })).body.getReader();
    await reader.read();
    client.abort();
    await allClosed(fs);
    await failureOf(reader.read());
  });

  test("one that is dropped halfway is closed when it is collected, and one in use is not", async () => {
    setFlagsFromString("--expose-gc");
    const collect = runInNewContext("gc");
    const fs = withFaults(BASE.fork());
    const begun = async (path) => {
      const reader = (await get(fs, path)).body.getReader();
      await reader.read();
      return reader;
    };
    const inUse = await begun("/big");
    await begun("/huge").then(() => {});
    await eventually(() => {
      collect();
      expect(fs.openFiles()).toEqual(["big"]);
    });
    expect((await inUse.read()).done).toBe(false);
    await inUse.cancel();
  });
});
