import type { Reader } from "../contracts.js";
import { PathError } from "../errors.js";
import { pathOf } from "../kit/define-file.js";
import { runAsync } from "../kit/task.js";
import { CHUNK_SIZE } from "./read.js";
import { type Source, type StreamReader, streamFile } from "./stream-file.js";
import { nextChunk } from "./web-streams.js";

/** Deflate can expand a thousandfold, so small pieces bound what one of them puts in the stream's queue. */
const COMPRESSED_PIECE = 16384;

/** Enough turns of the microtask queue for a read to settle if its chunk is already queued. */
async function letQueuedReadSettle(): Promise<void> {
  for (let turn = 0; turn < 8; turn++) await undefined;
}

/**
 * Feeds `transform` only while a read finds it empty. `pipeThrough` will not do: Node 20's compression streams
 * count their 16,384 high-water mark in chunks, and would take in a gigabyte.
 */
function through(reader: Reader, transform: CompressionStream, pieceSize: number, op: string): StreamReader {
  const input = transform.writable.getWriter();
  const output = transform.readable.getReader();
  const released = new AbortController();
  let isStarved = false;
  let isFeeding = false;
  let isFed = false;
  let isEmpty = true;
  let readFailure: { error: unknown } | undefined;

  const corrupt = (cause?: unknown): PathError =>
    new PathError("EBADMSG", op, pathOf(reader), { cause, reason: "the gzip data is truncated or corrupt" });

  const feedOnce = async (): Promise<void> => {
    let chunk: Uint8Array | undefined;
    try {
      chunk = await runAsync(nextChunk(reader, released.signal, pieceSize));
      if (!chunk && isEmpty && op === "gunzip") throw corrupt();
    } catch (error) {
      readFailure = { error };
      isFed = true;
      return output.cancel(error);
    }
    isEmpty = false;
    isFed = !chunk;
    await (chunk ? input.write(chunk) : input.close());
  };

  const feed = async (): Promise<void> => {
    if (isFeeding) return;
    isFeeding = true;
    try {
      while (isStarved && !isFed) await feedOnce();
    } catch {
      // The same failure reaches the read that is waiting.
      isFed = true;
    }
    isFeeding = false;
  };

  const source: Source = {
    async pull() {
      let isSettled = false;
      const next = output.read().finally(() => {
        isSettled = true;
        isStarved = false;
      });
      void letQueuedReadSettle().then(() => {
        isStarved ||= !isSettled;
        if (!isSettled) void feed();
      });
      const { value } = await next.catch((cause) => Promise.reject(readFailure ? readFailure.error : corrupt(cause)));
      if (readFailure) throw readFailure.error;
      return value;
    },
    release() {
      released.abort();
      return output.cancel().catch(() => {});
    },
  };
  return streamFile({ source }, { name: pathOf(reader) });
}

/** The bytes of `reader`, compressed. Closing the result leaves `reader` open. */
export function gzip(reader: Reader): StreamReader {
  return through(reader, new CompressionStream("gzip"), CHUNK_SIZE, "gzip");
}

/** The bytes of `reader`, decompressed. Truncated or corrupt input fails with `EBADMSG`. */
export function gunzip(reader: Reader): StreamReader {
  return through(reader, new DecompressionStream("gzip"), COMPRESSED_PIECE, "gunzip");
}
