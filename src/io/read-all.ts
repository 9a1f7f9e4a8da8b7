import type { Sync } from "../core/abilities.js";
import type { Either } from "../core/any-fs.js";
import type { OwnBytes } from "../core/bytes.js";
import type { Reader, SignalOptions } from "../core/contracts.js";
import { pathOf } from "../define/define-file.js";
import { onFailure, runAsync, runSync, type Task } from "../runtime/task.js";
import { letGo } from "./layers.js";
import { endedEarly, fill, type ReadOptions, readAllTask } from "./read.js";
import { blockingReader, keepPlace, readerOf, type Source } from "./source.js";

function* readSource(source: Source, options?: ReadOptions): Task<OwnBytes> {
  const reader = readerOf("readAll", source);
  return yield* onFailure(readAllTask(reader, options), () => letGo(reader));
}

/** Everything up to the end. A reader stays open, and a stream is cancelled if the call fails. */
export function readAll(source: Source, options?: ReadOptions): Promise<OwnBytes> {
  return runAsync(readSource(source, options));
}

/** The blocking form of `readAll`. */
export function readAllSync(reader: Sync<Reader>, options?: ReadOptions): OwnBytes {
  return runSync(readAllTask(blockingReader("readAll", reader), options));
}

function* readFullTask(reader: Either<Reader>, into: Uint8Array, options?: SignalOptions): Task<number> {
  const count = yield* fill(reader, into, options?.signal);
  if (count > 0 && count < into.length) throw endedEarly(pathOf(reader), count, into.length);
  return count;
}

function* fillFromSource(source: Source, into: Uint8Array, options?: SignalOptions): Task<number> {
  const reader = readerOf("readFull", source);
  keepPlace(source, reader);
  return yield* readFullTask(reader, into, options);
}

/**
 * Fills `into` and returns its length, or 0 if the source was at its end. An end partway fails with `ENODATA`. A stream
 * stays open, and our next call on it goes on from there. A `Blob` is read from its start each time.
 */
export function readFull(source: Source, into: Uint8Array, options?: SignalOptions): Promise<number> {
  return runAsync(fillFromSource(source, into, options));
}

/** The blocking form of `readFull`. */
export function readFullSync(reader: Sync<Reader>, into: Uint8Array, options?: SignalOptions): number {
  return runSync(readFullTask(blockingReader("readFull", reader), into, options));
}
