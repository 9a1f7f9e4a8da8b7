import type { Sync } from "../core/abilities.js";
import type { Either, Maybe } from "../core/any-fs.js";
import type { Reader, SignalOptions, Writer } from "../core/contracts.js";
import { onFailure, runAsync, runSync, type Task, wait } from "../runtime/task.js";
import { CHUNK_SIZE, readSome } from "./read.js";

const LARGEST_CHUNK = 1 << 20;

/** Copies in chunks that grow while the reader fills them, and returns the count. */
export function* copyTask(
  reader: Either<Reader>,
  writer: Either<Writer>,
  signal?: AbortSignal,
  firstChunk = CHUNK_SIZE,
): Task<number> {
  let chunk = new Uint8Array(firstChunk);
  let total = 0;
  for (;;) {
    const count = yield* readSome(reader, chunk, signal);
    if (count === 0) return total;
    yield* wait(writer.write(chunk.subarray(0, count), signal && { signal }));
    total += count;
    if (count === chunk.length && count < LARGEST_CHUNK) chunk = new Uint8Array(Math.min(count * 4, LARGEST_CHUNK));
  }
}

/** Whether its bytes appear whole at close. A stream can abort too, but has passed its bytes on already. */
export function publishesAtClose(writer: object): writer is { abort(): Maybe<void> } {
  const { abort, setDeadline } = writer as { abort?: unknown; setDeadline?: unknown };
  return abort !== undefined && setDeadline === undefined;
}

/** Such a file must not be closed, by `await using` say, with half a copy in it. */
function copyOrAbort(reader: Either<Reader>, writer: Either<Writer>, signal?: AbortSignal): Task<number> {
  return onFailure(copyTask(reader, writer, signal), () => publishesAtClose(writer) && writer.abort());
}

/**
 * Writes all that `reader` has to `writer`, and returns the number of bytes. Both stay open, except that a failure
 * aborts a file that appears whole at close.
 */
export function copy(reader: Reader, writer: Writer, options?: SignalOptions): Promise<number> {
  return runAsync(copyOrAbort(reader, writer, options?.signal));
}

/** The blocking form of `copy`. */
export function copySync(reader: Sync<Reader>, writer: Sync<Writer>, options?: SignalOptions): number {
  return runSync(copyOrAbort(reader, writer, options?.signal));
}
