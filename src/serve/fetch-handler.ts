import { isBytes } from "../bytes.js";
import type { FS, Reader } from "../contracts.js";
import { toReadableStream } from "../io/web-streams.js";
import { runAsync } from "../kit/task.js";
import type { ServeOptions } from "./reply.js";
import { Responder } from "./respond.js";

/** Serves `fs` wherever a Request becomes a Response: Hono, Deno, Bun, a worker. */
export function fetchHandler(fs: FS, options?: ServeOptions): (request: Request) => Promise<Response> {
  const responder = new Responder(fs, options);
  return async (request) => {
    const { pathname, search } = new URL(request.url);
    const header = (name: string): string | undefined => request.headers.get(name) ?? undefined;
    const { status, headers, body } = await runAsync(
      responder.respond({ method: request.method, target: pathname + search, header }),
    );
    if (body === undefined || isBytes(body))
      return new Response(body as Uint8Array<ArrayBuffer> | undefined, { status, headers });

    // A server may drop the response of a client that has left without cancelling its body.
    const { signal } = request;
    const onAbort = (): void => void close().catch(responder.report);
    const close = (): Promise<void> => {
      signal.removeEventListener("abort", onAbort);
      return body.close();
    };
    const read: Reader["read"] = (into, readOptions) =>
      body.read(into, readOptions).catch((error) => {
        if (!signal.aborted && !readOptions?.signal?.aborted) responder.report(error);
        throw error;
      });
    if (signal.aborted) onAbort();
    else signal.addEventListener("abort", onAbort);
    return new Response(toReadableStream({ read, close }), { status, headers });
  };
}
