import { isBytes } from "../bytes.js";
import type { FS, Reader } from "../contracts.js";
import { nextChunk } from "../io/web-streams.js";
import { closing, runAsync, type Task, wait } from "../kit/task.js";
import type { Ask, ServeOptions } from "./reply.js";
import { Responder } from "./respond.js";

// The parts of node:http that are used, by shape, so that this entry point loads in a browser.

export interface NodeRequest {
  method?: string | undefined;
  url?: string | undefined;
  originalUrl?: string | undefined;
  headers: Record<string, string | string[] | undefined>;
}

export interface NodeResponse {
  destroyed: boolean;
  writeHead(status: number, headers: Record<string, string>): unknown;
  write(chunk: Uint8Array): boolean;
  end(chunk?: Uint8Array): unknown;
  destroy(): unknown;
  on(event: "close" | "drain", listener: () => void): unknown;
}

function* stream(body: Reader, response: NodeResponse, left: AbortSignal): Task<void> {
  let resume = (): void => {};
  response.on("drain", () => resume());
  left.addEventListener("abort", () => resume());
  for (let chunk = yield* nextChunk(body, left); chunk; chunk = yield* nextChunk(body, left)) {
    if (response.write(chunk) || left.aborted) continue;
    yield* wait(
      new Promise<void>((resolve) => {
        resume = resolve;
      }),
    );
  }
  response.end();
}

/** Serves `fs` from `node:http`. As Express or Connect middleware, it calls `next` for what it has no answer to. */
export function nodeHandler(
  fs: FS,
  options?: ServeOptions,
): (request: NodeRequest, response: NodeResponse, next?: () => void) => void {
  const responder = new Responder(fs, options);

  function* handle(ask: Ask, response: NodeResponse, next?: () => void): Task<void> {
    const { status, headers, body, isMiss } = yield* responder.respond(ask);
    if (isMiss && next) return next();
    if (body === undefined || isBytes(body)) {
      response.writeHead(status, headers);
      return void response.end(body);
    }
    const left = new AbortController();
    response.on("close", () => left.abort());
    if (response.destroyed) left.abort();
    function* send(reader: Reader): Task<void> {
      response.writeHead(status, headers);
      try {
        yield* stream(reader, response, left.signal);
      } catch (error) {
        if (!left.signal.aborted) throw error;
      }
    }
    yield* closing(body, send(body));
  }

  return (request, response, next) => {
    const { method = "GET", url = "/", originalUrl, headers } = request;
    const header = (name: string): string | undefined => headers[name]?.toString();
    runAsync(handle({ method, target: url, original: originalUrl, header }, response, next)).catch((error) => {
      // The status may be out already. A cut connection is the only way left to say that the body is not whole.
      response.destroy();
      responder.report(error);
    });
  };
}
