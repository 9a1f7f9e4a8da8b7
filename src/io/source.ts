import type { Sync } from "../core/abilities.js";
import type { Reader } from "../core/contracts.js";
import { checked, fail, failExpecting, kindOf } from "../core/errors.js";
import { runAsync } from "../runtime/task.js";
import { blobSource, isBlob } from "./blob.js";
import { chunkSourceOf } from "./file-from-stream.js";
import { letGo, madeFrom } from "./layers.js";
import { isNodeStream } from "./node-stream.js";
import { CHUNK_SIZE, nextChunk } from "./read.js";
import { type ChunkSource, streamFile } from "./stream-file.js";

/**
 * Where bytes can come from: a `Reader`, a `Blob`, a web or Node stream, or any async iterable. A reader stays open. A
 * stream is used up, and cancelled if the call ends first. Null, as the `body` of a request may be, is `EINVAL`.
 */
export type Source = Reader | Blob | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array | string> | null;

interface StreamState {
  locked?: boolean;
  readableEnded?: boolean;
  readableDidRead?: boolean;
}

const SOURCES = "a reader, a Blob, a readable stream or an async iterable";

/** Read again, as by a retry, one of these would pass for an empty file. */
const used = /* @__PURE__ */ new WeakSet<object>();
/** The readers of streams that `keepPlace` has put aside. */
const begun = /* @__PURE__ */ new WeakMap<object, Reader>();

/** Node's streams and a web stream's reader have a `read` too, which means something else. */
export function isReader(source: object): source is Reader {
  return (
    typeof (source as Reader).read === "function" && !isNodeStream(source) && !/^ReadableStream/.test(kindOf(source))
  );
}

function readerIn(source: object): Reader | undefined {
  const reader = isReader(source) ? source : begun.get(source);
  begun.delete(source);
  return reader;
}

/** Takes a stream over at once, so that nothing it gives or reports is missed before the first pull. */
function adopt(source: Source, expected: string): ChunkSource {
  const stream: object & StreamState = Object(source);
  if (isBlob(stream)) return blobSource(stream);
  if (used.has(stream) || stream.locked || (stream.readableEnded && stream.readableDidRead))
    fail("EINVAL", "the stream is being read, or has been read already");
  const chunks = chunkSourceOf(stream) ?? failExpecting(expected, source);
  const isWeb = "getReader" in stream;
  // Any other iterable starts afresh each time.
  if (isWeb || "next" in stream || "pipe" in stream) used.add(stream);
  // With this listener it does not flow, whoever else listens for its data.
  if (isNodeStream(stream)) stream.on("readable", () => {});
  let isEnded = false;
  return {
    async pull() {
      const chunk = await chunks.pull();
      isEnded = chunk === undefined;
      return chunk;
    },
    release() {
      // A socket that was read to its end may still be written.
      const released = isEnded || chunks.release();
      // Cancelling one branch of a tee, as a cloned request has, waits for the other.
      return isWeb || released;
    },
  };
}

/** A source's bytes in pieces of its own size. `expected` names all that the caller takes. */
export function chunksOf(source: Source, expected: string, signal?: AbortSignal): ChunkSource {
  const reader = readerIn(Object(source));
  if (!reader) return adopt(source, expected);
  return { pull: () => runAsync(nextChunk(reader, signal, 4 * CHUNK_SIZE)), release: () => letGo(reader) };
}

/** A reader as it is, or a file over any other source. Call `letGo` if it will not be read to its end. */
export function readerOf(op: string, source: Source, expected = SOURCES): Reader {
  const reader = readerIn(Object(source));
  if (reader) return reader;
  const file = streamFile({ source: checked(op, "", () => adopt(source, expected)) });
  return madeFrom(file, [Object(source)], file.close);
}

/** Refuses any other source, which could not be read without waiting. */
export function blockingReader(op: string, reader: Sync<Reader>): Sync<Reader> {
  return isReader(Object(reader)) ? reader : checked(op, "", () => failExpecting("a blocking reader", reader));
}

/** Lets the next call on the stream `source` go on where `reader` stops. */
export function keepPlace(source: Source, reader: Reader): void {
  if (source && source !== reader && !isBlob(source)) begun.set(source, reader);
}
