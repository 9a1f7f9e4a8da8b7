// 500 clients at once, of every manner, against one handler on loopback.
import { once } from "node:events";
import { existsSync, readdirSync, readlinkSync } from "node:fs";
import { createServer } from "node:http";
import { connect as connect2, constants, createServer as createServer2 } from "node:http2";
import { connect } from "node:net";
import { gunzipSync, gzipSync } from "node:zlib";
import { nodeHandler } from "everyfs/serve";
import { expect, vi } from "vitest";
import { all, listen, tick } from "../support/index.js";
import { BROWSER, noise, pipelined, repliesIn, send, sendOver } from "./client.js";

const CLIENTS = 500;
const SCRIPT = Buffer.from(noise(5000).toString("hex"));

export const SITE = {
  "index.html": Buffer.from("<h1>home</h1>"),
  "app.js": SCRIPT,
  "app.js.gz": gzipSync(SCRIPT),
  "img/medium.png": noise(150_000, 2),
  "large.bin": noise(400_000, 3),
  // More than the kernel buffers, so that a client which leaves does so halfway.
  "huge.bin": Buffer.alloc(12 << 20, "everyfs"),
};
const ORDINARY = ["index.html", "app.js", "img/medium.png", "large.bin"];

/** The sockets and files that this process holds, where the system tells. */
function descriptors() {
  if (!existsSync("/proc/self/fd")) return [];
  return readdirSync("/proc/self/fd").flatMap((fd) => {
    try {
      const target = readlinkSync(`/proc/self/fd/${fd}`);
      return /^socket:|^\/(?!proc|dev)/.test(target) ? `${fd} ${target}` : [];
    } catch {
      return [];
    }
  });
}

function isRight(name, { status, raw, "content-encoding": coding }) {
  return status === 200 && SITE[name].equals(coding ? gunzipSync(raw) : raw);
}

/** Each gives a verdict for every reply that it took to the end. */
const MANNERS = {
  browser: async ({ port, name }) => [isRight(name, await send(port, `/${name}`, BROWSER))],
  async range({ port, id }) {
    const { status, raw } = await send(port, "/large.bin", { range: `bytes=${id}-${id + 999}` });
    // A compressed entry of a zip cannot seek.
    return [raw.equals(status === 206 ? SITE["large.bin"].subarray(id, id + 1000) : SITE["large.bin"])];
  },
  async slow({ port }) {
    const socket = connect(port, "127.0.0.1");
    socket.write(pipelined(["/large.bin"]));
    const chunks = [];
    for await (const chunk of socket) await tick(chunks.push(chunk) * 5);
    return repliesIn(Buffer.concat(chunks)).map((reply) => isRight("large.bin", reply));
  },
  async pipelining({ port }) {
    const socket = connect(port, "127.0.0.1");
    const names = ORDINARY.toReversed().concat("large.bin");
    socket.write(pipelined(names.map((name) => `/${name}`)));
    const replies = repliesIn(Buffer.concat(await all(socket)));
    return names.map((name, at) => isRight(name, replies[at]));
  },
  async "vanishing at once"({ port, left }) {
    const socket = connect(port, "127.0.0.1");
    await new Promise((resolve) => socket.write(pipelined([left]), resolve));
    socket.resetAndDestroy();
    return [];
  },
  async "vanishing halfway"({ port, left }) {
    const socket = connect(port, "127.0.0.1");
    socket.write(pipelined([left]));
    await once(socket, "data");
    socket.destroy();
    return [];
  },
  async "pipelining and vanishing"({ port, left }) {
    const socket = connect(port, "127.0.0.1");
    socket.write(pipelined([left, "/large.bin", "/app.js", left], false));
    await once(socket, "data");
    socket.destroy();
    return [];
  },
  "HTTP/2": ({ session }) =>
    Promise.all(ORDINARY.map(async (name) => isRight(name, await sendOver(session(), `/${name}`, BROWSER)))),
  async "HTTP/2, cancelling"({ session, name, left }) {
    const [early, late] = [0, 1].map(() => session().request({ ":path": left }));
    await once(session(), "connect");
    early.close(constants.NGHTTP2_CANCEL);
    await once(late, "response");
    late.close(constants.NGHTTP2_CANCEL);
    return [isRight(name, await sendOver(session(), `/${name}`))];
  },
  async "HTTP/2, vanishing"({ session, left }) {
    const stream = session().request({ ":path": left });
    await once(stream, "response");
    return [];
  },
};

/** `fs` holds SITE. `whenIdle` runs once the clients have gone, before the descriptors are counted. */
export async function survivesLoad(fs, whenIdle = async () => {}) {
  const errors = [];
  const handle = nodeHandler(fs, { onError: (error) => errors.push(error) });
  const servers = [createServer(handle), createServer2(handle)];
  const [port, port2] = await Promise.all(servers.map(listen));
  const before = descriptors();

  const manners = Object.entries(MANNERS);
  const outcomes = await Promise.all(
    Array.from({ length: CLIENTS }, async (_, id) => {
      const [manner, act] = manners[id % manners.length];
      let opened = null;
      const session = () => {
        opened ??= connect2(`http://127.0.0.1:${port2}`);
        return opened;
      };
      const name = ORDINARY[Math.floor(id / manners.length) % ORDINARY.length];
      // What it asks for if it means to leave. Each huge file costs megabytes of sending, so most take the large one.
      const left = id < 60 ? "/huge.bin" : "/large.bin";
      const verdicts = await act({ id, port, name, session, left });
      opened?.destroy();
      return verdicts.map((isGood) => (isGood ? "right" : `wrong for a client that is ${manner}`));
    }),
  );
  expect(outcomes.flat()).toEqual(Array(650).fill("right"));

  const patience = { timeout: 30_000, interval: 50 };
  const connections = (server) => new Promise((resolve) => server.getConnections((_, count) => resolve(count)));
  await vi.waitFor(async () => expect(await Promise.all(servers.map(connections))).toEqual([0, 0]), patience);
  await whenIdle(patience);
  await vi.waitFor(() => expect(descriptors().filter((each) => !before.includes(each))).toEqual([]), patience);
  expect(errors).toEqual([]);
}
