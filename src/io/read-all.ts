import type { Sync } from "../core/abilities.js";
import type { Either } from "../core/any-fs.js";
import type { OwnBytes } from "../core/bytes.js";
import type { Reader, SignalOptions } from "../core/contracts.js";
import { pathOf } from "../define/define-file.js";
import { runAsync, runSync, type Task } from "../runtime/task.js";
import { endedEarly, fill, type ReadOptions, readAllTask } from "./read.js";

/** Everything up to the end. The reader stays open. */
export function readAll(reader: Reader, options?: ReadOptions): Promise<OwnBytes> {
  return runAsync(readAllTask(reader, options));
}

/** The blocking form of `readAll`. */
export function readAllSync(reader: Sync<Reader>, options?: ReadOptions): OwnBytes {
  return runSync(readAllTask(reader, options));
}

function* readFullTask(reader: Either<Reader>, into: Uint8Array, options?: SignalOptions): Task<number> {
  const count = yield* fill(reader, into, options?.signal);
  if (count > 0 && count < into.length) throw endedEarly(pathOf(reader), count, into.length);
  return count;
}

/** Fills `into` and returns its length, or 0 if the reader was at its end. An end partway fails with `ENODATA`. */
export function readFull(reader: Reader, into: Uint8Array, options?: SignalOptions): Promise<number> {
  return runAsync(readFullTask(reader, into, options));
}

/** The blocking form of `readFull`. */
export function readFullSync(reader: Sync<Reader>, into: Uint8Array, options?: SignalOptions): number {
  return runSync(readFullTask(reader, into, options));
}
