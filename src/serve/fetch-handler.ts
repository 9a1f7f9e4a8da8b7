import { isBytes } from "../core/bytes.js";
import type { FS } from "../core/contracts.js";
import { platform } from "../core/platform.js";
import { runAsync } from "../runtime/task.js";
import { streamOf } from "./fetch-body.js";
import type { Ask, ServeOptions } from "./reply.js";
import { Responder } from "./respond.js";

function askOf(request: Request): Ask {
  const { pathname, search } = new URL(request.url);
  return {
    method: request.method,
    target: pathname + search,
    header: (name) => request.headers.get(name) ?? undefined,
    departure: () => request.signal,
  };
}

/**
 * Serves `fs` wherever a Request becomes a Response: Hono, Deno, Bun, a worker. However a response ends, even dropped
 * unread, its file is closed.
 */
export function fetchHandler(fs: FS, options?: ServeOptions): (request: Request) => Promise<Response> {
  const responder = new Responder(fs, options);
  return async (request) => {
    const ask = askOf(request);
    const reply = await runAsync(responder.respond(ask));
    const { status, headers, body } = reply;
    // Cloudflare's runtime would otherwise take Content-Encoding for an order to compress.
    const init = { status, headers, encodeBody: "manual" };
    const contents = body === undefined || isBytes(body) ? body : streamOf(responder, ask, reply, body);
    return new (platform("Response"))(contents as Uint8Array<ArrayBuffer> | ReadableStream | undefined, init);
  };
}
