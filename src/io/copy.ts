import type { Sync } from "../abilities.js";
import type { Reader, SignalOptions, Writer } from "../contracts.js";
import type { Either } from "../kit/face.js";
import { runAsync, runSync, type Task, wait } from "../kit/task.js";
import { CHUNK_SIZE, readSome } from "./read.js";

const LARGEST_CHUNK = 1 << 20;

export function* copyTask(
  reader: Either<Reader>,
  writer: Either<Writer>,
  signal?: AbortSignal,
  onBytes?: (count: number) => void,
  firstChunk = CHUNK_SIZE,
): Task<number> {
  let chunk = new Uint8Array(firstChunk);
  let total = 0;
  for (;;) {
    const count = yield* readSome(reader, chunk, signal);
    if (count === 0) return total;
    yield* wait(writer.write(chunk.subarray(0, count), signal && { signal }));
    total += count;
    onBytes?.(count);
    if (count === chunk.length && count < LARGEST_CHUNK) chunk = new Uint8Array(Math.min(count * 4, LARGEST_CHUNK));
  }
}

/** Writes all that `reader` has to `writer`, and returns the number of bytes. Both stay open. */
export function copy(reader: Reader, writer: Writer, options?: SignalOptions): Promise<number> {
  return runAsync(copyTask(reader, writer, options?.signal));
}

export function copySync(reader: Sync<Reader>, writer: Sync<Writer>, options?: SignalOptions): number {
  return runSync(copyTask(reader, writer, options?.signal));
}
