import type { FileInfo } from "../core/contracts.js";
import { checked, failExpecting } from "../core/errors.js";
import { standsOver } from "./layers.js";
import { isNodeStream, type NodeWritable, nodeSink, nodeSource } from "./node-stream.js";
import {
  type ChunkSink,
  type ChunkSource,
  type StreamEnds,
  type StreamReader,
  type StreamWriter,
  streamFile,
} from "./stream-file.js";

type Chunks = AsyncIterable<Uint8Array | string> | ReadableStream<Uint8Array> | ReadableStream<string>;
type WebSink = WritableStream<Uint8Array> | WritableStreamDefaultWriter<Uint8Array>;
type WebPair = { readable: ReadableStream<Uint8Array>; writable: WritableStream<Uint8Array> };

function ignore(): void {}

function webSource(stream: ReadableStream<Uint8Array | string>): ChunkSource {
  const reader = stream.getReader();
  return {
    async pull() {
      const { done, value } = await reader.read();
      if (!done) return value ?? null;
      reader.releaseLock();
      return undefined;
    },
    release() {
      // Cancelling a failed stream only repeats its failure.
      const cancelled = reader.cancel().catch(ignore);
      reader.releaseLock();
      return cancelled;
    },
  };
}

function webSink(stream: WebSink): ChunkSink {
  const writer = "getWriter" in stream ? stream.getWriter() : stream;
  return {
    push: (bytes) => writer.write(bytes),
    end: () => writer.close(),
    destroy: () => void writer.abort(new Error("the writer gave up")).catch(ignore),
    detach: () => writer !== stream && writer.releaseLock(),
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

/** The reading end of a stream or an async iterable, if it has one. */
export function chunkSourceOf(stream: object): ChunkSource | undefined {
  if ("getReader" in stream) return webSource(stream as ReadableStream);
  if (!(Symbol.asyncIterator in stream)) return undefined;
  if (isNodeStream(stream)) return stream.read ? nodeSource(stream) : undefined;
  return iterableSource(stream as AsyncIterable<Uint8Array>);
}

/** The writing end of a stream, if it has one. */
export function chunkSinkOf(stream: object): ChunkSink | undefined {
  if (isNodeStream(stream)) return stream.write ? nodeSink(stream as typeof stream & NodeWritable) : undefined;
  return "getWriter" in stream || ("desiredSize" in stream && "write" in stream)
    ? webSink(stream as WebSink)
    : undefined;
}

function endsOf(given: unknown): StreamEnds {
  const stream = Object(given);
  const isPair = stream.readable?.getReader && stream.writable?.getWriter && !(Symbol.asyncIterator in stream);
  const source = chunkSourceOf(isPair ? stream.readable : stream);
  const sink = chunkSinkOf(isPair ? stream.writable : stream);
  return source || sink ? { source, sink } : failExpecting("a stream or an async iterable", given);
}

/**
 * A file over a web stream, a Node stream or an async iterable. It reads, writes or both, as the stream does. Nothing
 * is pulled before a read asks, and `close` releases the stream. For a stream that is written, `close` ends it and
 * `abort` destroys it. Closing a server's request discards the rest of its body, and spares the socket for the reply.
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
export function fileFromStream(stream: NodeWritable | WebSink, info?: Partial<FileInfo>): StreamWriter;
export function fileFromStream(stream: object, info?: Partial<FileInfo>): StreamReader | StreamWriter {
  const ends = checked("fileFromStream", "", () => endsOf(stream));
  return standsOver(streamFile(ends, { type: "file", ...info }), stream);
}
