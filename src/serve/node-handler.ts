import { isBytes } from "../core/bytes.js";
import type { FS, Reader } from "../core/contracts.js";
import { fileFromBytes } from "../io/file-constructors.js";
import { CHUNK_SIZE, readSome } from "../io/read.js";
import { closing, runAsync, type Task } from "../runtime/task.js";
import {
  departureOf,
  hasLeft,
  hasSentAll,
  isQueued,
  type NodeRequest,
  type NodeResponse,
  turnOf,
} from "./connection.js";
import { SMALL } from "./lookups.js";
import { type Ask, type OpenBody, type Reply, type ServeOptions, statusReply } from "./reply.js";
import { Responder } from "./respond.js";

class Exchange implements Ask {
  readonly method: string;
  readonly target: string;
  readonly original: string | undefined;
  private left: AbortSignal | undefined;

  constructor(
    readonly request: NodeRequest,
    readonly response: NodeResponse,
  ) {
    this.method = request.method ?? "GET";
    this.target = request.url ?? "/";
    this.original = request.originalUrl;
  }

  header(name: string): string | undefined {
    return this.request.headers[name]?.toString();
  }

  departure(): AbortSignal {
    this.left ??= departureOf(this.request, this.response);
    return this.left;
  }
}

function writeHead(response: NodeResponse, { status, headers }: Reply): void {
  // Middleware before us, for CORS say, may have set its own.
  const vary = headers.vary && response.getHeader?.("vary");
  response.writeHead(status, vary ? { ...headers, vary: `${vary}, ${headers.vary}` } : headers);
}

function* stream(exchange: Exchange, reply: Reply, body: Reader, chunkSize: number): Task<void> {
  const { request, response } = exchange;
  const left = exchange.departure();
  if (left.aborted) return;
  let resume = (): void => {};
  response.on("drain", () => resume());
  left.addEventListener("abort", () => resume());
  writeHead(response, reply);
  try {
    let buffer = new Uint8Array(chunkSize);
    for (let count = yield* readSome(body, buffer, left); count > 0; count = yield* readSome(body, buffer, left)) {
      // A short piece is copied, so that it does not keep a whole buffer alive while it waits to be sent.
      const isLent = count * 2 >= chunkSize;
      if (!left.aborted && !response.write(isLent ? buffer.subarray(0, count) : buffer.slice(0, count))) {
        yield new Promise<void>((resolve) => {
          resume = resolve;
        });
      }
      if (isLent && !hasSentAll(request, response)) buffer = new Uint8Array(chunkSize);
    }
    response.end();
  } catch (error) {
    if (!left.aborted) throw error;
  }
}

/** A pipelined request holds no file while it waits for those before it: it is answered afresh in its turn. */
function* inTurn(responder: Responder, exchange: Exchange, body: OpenBody): Task<Reply> {
  const turn = turnOf(exchange.request, exchange.response);
  yield body.close();
  if (!turn) return statusReply(503);
  yield turn;
  return yield* responder.respond(exchange);
}

function* handle(responder: Responder, exchange: Exchange, next?: () => void): Task<void> {
  const { request, response } = exchange;
  let reply = yield* responder.respond(exchange);
  if (reply.body && !isBytes(reply.body) && isQueued(request, response))
    reply = yield* inTurn(responder, exchange, reply.body);
  const { body, isMiss } = reply;
  if (isMiss && next) return next();
  // An HTTP/2 session refuses new streams once 10 MB wait to be sent.
  const chunkSize = response.stream ? CHUNK_SIZE : SMALL;
  if (body && !isBytes(body)) return yield* closing(body, stream(exchange, reply, body, chunkSize));
  if (body && response.stream && body.length > chunkSize)
    return yield* stream(exchange, reply, fileFromBytes(body), chunkSize);
  if (hasLeft(request, response)) return;
  writeHead(response, reply);
  if (body) response.end(body);
  else response.end();
}

/**
 * Serves `fs` from `node:http` or `node:http2`. As Express or Connect middleware, it calls `next` for what it has no
 * answer to. However a request ends, its file is closed.
 */
export function nodeHandler(
  fs: FS,
  options?: ServeOptions,
): (request: NodeRequest, response: NodeResponse, next?: () => void) => void {
  const responder = new Responder(fs, options);
  return (request, response, next) => {
    runAsync(handle(responder, new Exchange(request, response), next)).catch((error) => {
      // The status may be out already. A cut is the only way left to say that the body is not whole, and under
      // HTTP/2 one without an error would pass for its end.
      response.destroy(response.stream ? new Error("the file could not be sent") : undefined);
      responder.report(error);
    });
  };
}
