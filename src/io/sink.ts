import type { Either, Maybe } from "../core/any-fs.js";
import type { OwnBytes } from "../core/bytes.js";
import type { SignalOptions, Writer } from "../core/contracts.js";
import { checked, failExpecting } from "../core/errors.js";
import { isDefinedFile } from "../define/define-file.js";
import { chunkSinkOf } from "./file-from-stream.js";
import { isNodeStream } from "./node-stream.js";
import { type ChunkSink, streamFile } from "./stream-file.js";

// These do not name `write`. With two signatures in the union, `{ write: async (bytes) => {} }` would get no types.
type WebWriter = Pick<WritableStreamDefaultWriter, "desiredSize" | "releaseLock">;
interface NodeSink {
  readonly writable: boolean;
  end(): unknown;
}

/** Where bytes can go: a `Writer`, a web `WritableStream` or its writer, or a Node `Writable`. */
export type Sink = Writer | WritableStream<OwnBytes> | WebWriter | NodeSink;

/** A caller's sink for the time of one call. */
export interface BorrowedSink {
  readonly writer: Writer;
  /** Gives a stream back, still open. */
  close(): void;
}

/** A browser's `FileSystemWritableFileStream` counts, since it appears whole at close, as files do. */
function isWriter(sink: object): sink is Writer {
  // Bun's files are blobs with a `write` that replaces all.
  return (
    typeof (sink as Writer).write === "function" &&
    !(isNodeStream(sink) || "desiredSize" in sink || "arrayBuffer" in sink)
  );
}

function chunksInto(op: string, sink: Sink): ChunkSink {
  const expected = "a writer, such as an open file, or a writable stream";
  return checked(op, "", () => chunkSinkOf(Object(sink)) ?? failExpecting(expected, sink));
}

/** A writer as it is, or a file over a stream. Closing that ends the stream. */
export function writerOf(op: string, sink: Sink): Writer {
  if (isWriter(Object(sink))) return sink as Writer;
  const chunks = chunksInto(op, sink);
  // The process's own streams stay open for `console`.
  return streamFile({ sink: "_isStdio" in sink ? leftOpen(chunks) : chunks });
}

function leftOpen({ push, detach = () => {} }: ChunkSink): ChunkSink {
  return { push, end: detach, destroy: detach };
}

export function borrowSink(op: string, sink: Sink): BorrowedSink {
  if (isWriter(Object(sink))) return { writer: sink as Writer, close() {} };
  const chunks = chunksInto(op, sink);
  return { writer: streamFile({ sink: chunks }), close: () => chunks.detach?.() };
}

/** Writes bytes whose buffer will be used again. Only our own files borrow it: any other writer gets a copy. */
export function writeBorrowed(writer: Either<Writer>, bytes: Uint8Array, options?: SignalOptions): Maybe<void> {
  return writer.write(isDefinedFile(writer) ? bytes : new Uint8Array(bytes), options);
}
