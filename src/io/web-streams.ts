import type { Maybe } from "../core/any-fs.js";
import type { Reader, Writer } from "../core/contracts.js";
import { platform } from "../core/platform.js";
import { onFailure, runAsync } from "../runtime/task.js";
import { letGo, standsOver } from "./layers.js";
import { nextChunk } from "./read.js";
import { type Sink, writeBorrowed, writerOf } from "./sink.js";
import { readerOf, type Source } from "./source.js";

/** A reader or writer that may be a file. */
export interface Closable {
  close?(): Promise<void>;
  abort?(): Promise<void>;
}

/** Options of the functions that make a stream from a file. */
export interface BridgeOptions {
  /** Whether the file is closed when the stream ends, fails or is cancelled. Default: true. */
  close?: boolean | undefined;
}

/** What `closerOf` gives. */
export interface Closer {
  close(): Maybe<void>;
  abort(): Maybe<void>;
}

/** The two ways to let go of something that may not need it. Only the first call of either counts. */
export function closerOf(target: Closable, options?: BridgeOptions): Closer {
  let owned: Closable = options?.close === false ? {} : target;
  const release = (prefersAbort: boolean): Maybe<void> => {
    const held = owned;
    owned = {};
    if (prefersAbort && held.abort) return held.abort();
    return held.close ? held.close() : letGo(held);
  };
  return { close: () => release(false), abort: () => release(true) };
}

/** A web stream that reads only when its consumer asks. */
export function toReadableStream(
  source: Source | (Reader & Closable),
  options?: BridgeOptions,
): ReadableStream<Uint8Array> {
  const reader: Reader & Closable = readerOf("toReadableStream", source);
  const closer = closerOf(reader, options);
  const cancelled = new AbortController();
  const stream = new (platform("ReadableStream"))<Uint8Array>(
    {
      async pull(controller) {
        const chunk = await runAsync(onFailure(nextChunk(reader, cancelled.signal), closer.close));
        if (chunk) return controller.enqueue(chunk);
        await closer.close();
        controller.close();
      },
      async cancel(reason) {
        cancelled.abort(reason);
        await closer.close();
      },
    },
    { highWaterMark: 0 },
  );
  return standsOver(stream, reader);
}

/** A web stream that takes the next chunk once the last is written. Aborting it aborts the file. */
export function toWritableStream(
  sink: Sink | (Writer & Closable),
  options?: BridgeOptions,
): WritableStream<Uint8Array> {
  const writer: Writer & Closable = writerOf("toWritableStream", sink);
  const closer = closerOf(writer, options);
  return new (platform("WritableStream"))<Uint8Array>({
    write(chunk, controller) {
      const { signal } = controller as { signal?: AbortSignal };
      return runAsync(onFailure(() => writeBorrowed(writer, chunk, { signal }), closer.abort));
    },
    close: async () => closer.close(),
    abort: async () => closer.abort(),
  });
}
