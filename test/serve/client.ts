import { once } from "node:events";
import { request } from "node:http";
import { connect } from "node:http2";
import { onTestFinished } from "vitest";
import { all } from "../support/index.js";

export const BROWSER = { "accept-encoding": "gzip, deflate, br, zstd" };

/** Sends the target exactly as given, which fetch would not. */
export async function send(port, path, headers = {}, method = "GET") {
  const [response] = await once(
    request({ host: "127.0.0.1", port, path, headers, method, agent: false }).end(),
    "response",
  );
  const raw = Buffer.concat(await all(response));
  return { status: response.statusCode, body: raw.toString(), raw, ...response.headers };
}

/** An HTTP/2 session on loopback, until the test ends. */
export function sessionTo(port) {
  const session = connect(`http://127.0.0.1:${port}`).on("error", () => {});
  onTestFinished(() => void session.destroy());
  return session;
}

export async function sendOver(session, path, headers = {}) {
  const stream = session.request({ ":path": path, ...headers });
  const [head] = await once(stream, "response");
  const raw = Buffer.concat(await all(stream));
  return { status: head[":status"], raw, ...head };
}

/** The text of requests to pipeline. The last one ends the connection. */
export function pipelined(paths, isLast = true) {
  const ending = (at) => (isLast && at === paths.length - 1 ? "connection: close\r\n" : "");
  return paths.map((path, at) => `GET ${path} HTTP/1.1\r\nhost: test\r\n${ending(at)}\r\n`).join("");
}

/** Splits what a connection brought into replies, each of which has a length. */
export function repliesIn(bytes) {
  const replies = [];
  for (let at = 0; at < bytes.length; ) {
    const start = bytes.indexOf("\r\n\r\n", at) + 4;
    const head = bytes.toString("latin1", at, start);
    at = start + Number(/content-length: (\d+)/i.exec(head)[1]);
    replies.push({ status: Number(head.slice(9, 12)), raw: bytes.subarray(start, at) });
  }
  return replies;
}

/** Bytes that differ at every offset and for every seed, so that a misplaced piece shows. */
export function noise(size, seed = 1) {
  let state = seed;
  const words = Uint32Array.from({ length: Math.ceil(size / 4) }, () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state;
  });
  return Buffer.from(words.buffer, 0, size);
}
