import type { FileInfo } from "../core/contracts.js";
import { kindOf, PathError } from "../core/errors.js";
import { isNodeStream, type NodeWritable, nodeEnds } from "./node-stream.js";
import {
  type ChunkSink,
  type ChunkSource,
  type StreamEnds,
  type StreamReader,
  type StreamWriter,
  streamFile,
} from "./stream-file.js";

type Chunks = AsyncIterable<Uint8Array | string> | ReadableStream<Uint8Array> | ReadableStream<string>;
type WebPair = { readable: ReadableStream<Uint8Array>; writable: WritableStream<Uint8Array> };

function ignore(): void {}

function webSource(stream: ReadableStream<Uint8Array | string>): ChunkSource {
  const reader = stream.getReader();
  return {
    pull: async () => (await reader.read()).value,
    // Cancelling a failed stream only repeats its failure.
    release: () => reader.cancel().catch(ignore),
  };
}

function webSink(stream: WritableStream<Uint8Array>): ChunkSink {
  const writer = stream.getWriter();
  return {
    push: (bytes) => writer.write(bytes),
    end: () => writer.close(),
    destroy: () => void writer.abort(new Error("the writer gave up")).catch(ignore),
  };
}

function iterableSource(chunks: AsyncIterable<Uint8Array | string>): ChunkSource {
  let iterator: AsyncIterator<Uint8Array | string> | undefined;
  let isPulling = false;
  const started = (): AsyncIterator<Uint8Array | string> => {
    iterator ??= chunks[Symbol.asyncIterator]();
    return iterator;
  };
  return {
    async pull() {
      isPulling = true;
      try {
        const { done, value } = await started().next();
        return done ? undefined : (value ?? null);
      } finally {
        isPulling = false;
      }
    },
    release() {
      const returned = Promise.resolve(started().return?.());
      // A generator runs `return` only after the pending `next`, which may never end.
      return isPulling ? void returned.catch(ignore) : returned;
    },
  };
}

function endsOf(stream: object): StreamEnds {
  if (isNodeStream(stream)) return nodeEnds(stream);
  if ("getReader" in stream) return { source: webSource(stream as ReadableStream) };
  if ("getWriter" in stream) return { sink: webSink(stream as WritableStream) };
  if (Symbol.asyncIterator in stream) return { source: iterableSource(stream as AsyncIterable<Uint8Array>) };
  const { readable, writable } = stream as Partial<WebPair>;
  if (readable?.getReader && writable?.getWriter) return { source: webSource(readable), sink: webSink(writable) };
  throw new PathError("EINVAL", "fileFromStream", "", {
    reason: `expected a stream or an async iterable, got ${kindOf(stream)}`,
  });
}

/**
 * A file over a web stream, a Node stream or an async iterable. It reads, writes or both, as the stream does. Nothing
 * is pulled before a read asks, and `close` releases the stream. For a stream that is written, `close` ends it and
 * `abort` destroys it.
 *
 * Backpressure, errors and cancellation cross over. A connection reset is `ECONNRESET`, not an end of file, but for one
 * case: if you have ended your own side of a Node socket, and the reset arrives together with data, Node reports a
 * clean end.
 */
export function fileFromStream(
  stream: (NodeWritable & { read(): unknown }) | WebPair,
  info?: Partial<FileInfo>,
): StreamReader & StreamWriter;
export function fileFromStream(stream: Chunks, info?: Partial<FileInfo>): StreamReader;
export function fileFromStream(
  stream: NodeWritable | WritableStream<Uint8Array>,
  info?: Partial<FileInfo>,
): StreamWriter;
export function fileFromStream(stream: object, info?: Partial<FileInfo>): StreamReader | StreamWriter {
  return streamFile(endsOf(Object(stream)), { type: "file", ...info });
}
