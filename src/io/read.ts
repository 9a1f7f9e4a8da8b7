import type { Either } from "../core/any-fs.js";
import { checkCount } from "../core/arguments.js";
import { concatBytes, type OwnBytes } from "../core/bytes.js";
import type { Reader, ReaderAt, SignalOptions } from "../core/contracts.js";
import { checked, failExpecting, PathError } from "../core/errors.js";
import { pathOf } from "../define/define-file.js";
import { type Task, wait } from "../runtime/task.js";

export const CHUNK_SIZE = 65536;

/** The limit and the signal of a read to the end. */
export interface ReadOptions extends SignalOptions {
  /** More than this fails with `EFBIG`. Default: no limit. */
  maxBytes?: number | undefined;
}

export function tooLarge(path: string, limit: number): PathError {
  return new PathError("EFBIG", "read", path, { reason: `larger than the limit of ${limit} bytes` });
}

export function endedEarly(path: string, got: number, wanted: number): PathError {
  return new PathError("ENODATA", "read", path, { reason: `the input ended after ${got} of ${wanted} bytes` });
}

/** For a function that needs more than a source. */
export function checkReaderAt(op: string, source: ReaderAt): void {
  if (typeof source?.readAt !== "function") checked(op, "", () => failExpecting("a file with readAt", source));
}

/** One read. A reader that miscounts would otherwise corrupt the result or never end. */
export function* readSome(reader: Either<Reader>, into: Uint8Array, signal?: AbortSignal): Task<number> {
  signal?.throwIfAborted();
  const count = yield* wait(reader.read(into, signal && { signal }));
  if (Number.isInteger(count) && count >= 0 && count <= into.length) return count;
  throw new PathError("EIO", "read", pathOf(reader), {
    reason: "read must give a count of bytes, and 0 at the end",
  });
}

/** Reads until `into` is full or the reader ends, and returns the count. */
export function* fill(reader: Either<Reader>, into: Uint8Array, signal?: AbortSignal): Task<number> {
  let done = 0;
  while (done < into.length) {
    const count = yield* readSome(reader, into.subarray(done), signal);
    if (count === 0) break;
    done += count;
  }
  return done;
}

/** The body of `readAll`. `path` is for messages. */
export function* readAllTask(reader: Either<Reader>, options: ReadOptions = {}, path = pathOf(reader)): Task<OwnBytes> {
  const maxBytes = checkCount("read", "maxBytes", options.maxBytes ?? Infinity);
  const chunks: Uint8Array[] = [];
  let total = 0;
  for (;;) {
    const chunk = new Uint8Array(Math.min(Math.max(total, 4096), 64 * CHUNK_SIZE, maxBytes - total + 1));
    const count = yield* fill(reader, chunk, options.signal);
    total += count;
    if (total > maxBytes) throw tooLarge(path, maxBytes);
    chunks.push(chunk.subarray(0, count));
    if (count < chunk.length) return concatBytes(chunks);
  }
}

/** The next bytes in a buffer of their own, or undefined at the end. */
export function* nextChunk(
  reader: Either<Reader>,
  signal?: AbortSignal,
  size = CHUNK_SIZE,
): Task<Uint8Array | undefined> {
  const chunk = new Uint8Array(size);
  const count = yield* readSome(reader, chunk, signal);
  if (count === 0) return undefined;
  return count * 2 < size ? chunk.slice(0, count) : chunk.subarray(0, count);
}
