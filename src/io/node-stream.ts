// Node streams by their shape alone, so that this loads in a browser.
import { codeOf, PathError, Refusal } from "../core/errors.js";
import type { ChunkSink, ChunkSource } from "./stream-file.js";

type Done = (error?: Error | null) => void;

/** As much of a Node `Writable` as is needed to write to it. */
export interface NodeWritable {
  write(chunk: Uint8Array, done: Done): unknown;
  end(done?: () => void): unknown;
}

interface NodeStream extends Partial<NodeWritable>, Partial<AsyncIterable<Uint8Array>> {
  on(event: string, listener: Done): unknown;
  removeListener(event: string, listener: Done): unknown;
  prependListener(event: string, listener: Done): unknown;
  destroy(error?: Error): unknown;
  read?: unknown;
  iterator?(options: { destroyOnReturn: boolean }): AsyncIterator<Uint8Array>;
  resetAndDestroy?: unknown;
  writable?: boolean;
  writableFinished?: boolean;
  destroyed?: boolean;
  errored?: unknown;
  method?: unknown;
  httpVersion?: unknown;
  aborted?: boolean;
  /** Of a response under HTTP/2. */
  stream?: Partial<NodeStream>;
}

/** By shape, so that streams of any realm or library count. */
export function isNodeStream(stream: object): stream is NodeStream {
  return "on" in stream && "destroy" in stream && "pipe" in stream;
}

function ignore(): void {}

/** The stream's own failure says more than "write after destroy" does. */
function failureOf(stream: NodeStream, error: unknown): unknown {
  if (stream.errored) return stream.errored;
  return /^(ERR_STREAM_|ECANCELED)/.test(codeOf(error) ?? "") ? new Refusal("EPIPE") : error;
}

/** Resolves once the stream has taken the bytes. */
export function pushTo(stream: NodeWritable, bytes: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    stream.write(bytes, (error) => (error ? reject(failureOf(stream as NodeStream, error)) : resolve()));
  });
}

export function nodeSource(stream: NodeStream): ChunkSource {
  // A failure is reported by the next read. Unheard, it would end the process.
  stream.on("error", ignore);
  let iterator: AsyncIterator<Uint8Array> | undefined;
  let probe: Promise<unknown> | undefined;
  if (stream.resetAndDestroy) {
    // When data and a reset arrive together, libuv reports a clean end. An empty write brings the reset out.
    stream.prependListener("end", () => {
      if (stream.writable) probe = pushTo(stream as NodeWritable, new Uint8Array(0)).catch((error) => error);
    });
  }
  const isServerRequest = Boolean(stream.method && stream.httpVersion);
  const pull = async (): Promise<Uint8Array | undefined> => {
    // The end of reading must leave a socket's other direction open.
    iterator ??= stream.iterator?.({ destroyOnReturn: false }) ?? stream[Symbol.asyncIterator]?.();
    const next = await iterator?.next();
    if (next && !next.done) return next.value ?? null;
    // Under HTTP/2, a request or stream that its client gave up may end as if it were whole.
    if (stream.aborted && (isServerRequest || "respond" in stream)) throw new PathError("ECONNRESET", "read", "");
    const failure = stream.errored ?? (await Promise.race([probe, new Promise((done) => setTimeout(done))]));
    if (codeOf(failure) === "ECONNRESET") throw failure;
    return undefined;
  };
  const discard = async (): Promise<void> => {
    while (await pull());
  };
  // Destroying a server's request would cut the socket that the reply needs. Node, too, discards a body that is unread.
  return { pull, release: () => void (isServerRequest ? discard().catch(ignore) : stream.destroy()) };
}

export function nodeSink(stream: NodeStream & NodeWritable): ChunkSink {
  // Middleware that replaces `write`, as for compression, may never call back. Then only `drain` says when to go on.
  const mayNotConfirm = Object.hasOwn(stream, "write") || stream.write.length === 1;
  let failure: unknown;
  let settle: Done = ignore;
  const onError = (error: unknown): void => {
    failure ??= failureOf(stream, error);
    settle();
  };
  const onGone = (): void => onError(new Refusal("EPIPE"));
  const listeners = Object.entries<Done>({
    error: onError,
    // A response whose client has left does not always fail the write that waits.
    close: onGone,
    drain: () => mayNotConfirm && settle(),
  });
  for (const [event, listener] of listeners) stream.on(event, listener);
  // Under HTTP/2, Node 20 never closes a stream that is reset without an error while a write waits.
  const beneath = stream.stream?.on ? (stream.stream as NodeStream) : stream;
  beneath.on("aborted", onGone);
  return {
    push: (bytes) =>
      new Promise((resolve, reject) => {
        const done = (): void => (failure ? reject(failure) : resolve());
        settle = done;
        if (failure || stream.errored || stream.destroyed) return onGone();
        const hasRoom = stream.write(bytes, (error) => (error ? onError(error) : done()));
        if (mayNotConfirm && hasRoom === true) done();
      }),
    end: () =>
      new Promise<void>((resolve, reject) => {
        if (stream.errored && mayNotConfirm) return reject(stream.errored);
        // Every write has been confirmed, so a stream that is already gone lost nothing.
        if (stream.writableFinished || stream.destroyed) return resolve();
        stream.on("error", reject);
        stream.on("close", () => resolve());
        stream.on("finish", () => resolve());
        stream.end();
      }),
    destroy: () => void stream.destroy(),
    detach() {
      // The event for a failed write comes after its callback. Unheard, it would end the process.
      if (failure) return;
      for (const [event, listener] of listeners) stream.removeListener(event, listener);
      beneath.removeListener("aborted", onGone);
    },
  };
}
