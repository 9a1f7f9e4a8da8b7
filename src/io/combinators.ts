import { checkCount } from "../core/arguments.js";
import type { Reader, ReaderAt, Seeker } from "../core/contracts.js";
import { positioned } from "../define/cursors.js";
import { defineFile, namedLike, pathOf } from "../define/define-file.js";
import { tasksInOrder } from "../runtime/lock.js";
import { type Task, wait } from "../runtime/task.js";
import { readSome, tooLarge } from "./read.js";
import { borrowSink, type Sink, writeBorrowed } from "./sink.js";

/** A reader whose reads run one after another, and whose errors name the path of `source`. */
function readerOver(source: object, read: (into: Uint8Array, signal?: AbortSignal) => Task<number>): Reader {
  const run = tasksInOrder();
  return namedLike<Reader>(source, {
    read: async (into, options) => (into.length === 0 ? 0 : run(read(into, options?.signal))),
  });
}

/** Gives the first `limit` bytes, then fails with `EFBIG` if there are more. */
export function limitReader(reader: Reader, limit: number): Reader {
  let left = checkCount("limitReader", "the limit", limit);
  return readerOver(reader, function* (into, signal) {
    const count = left < 0 ? 0 : yield* readSome(reader, into.subarray(0, Math.min(into.length, left || 1)), signal);
    left -= count;
    if (left < 0) throw tooLarge(pathOf(reader), limit);
    return count;
  });
}

/** Writes to `writer` whatever is read, before the read returns. */
export function teeReader(reader: Reader, sink: Sink): Reader {
  const { writer, close } = borrowSink("teeReader", sink);
  return readerOver(reader, function* (into, signal) {
    const count = yield* readSome(reader, into, signal);
    // Without the signal: these bytes have left the reader, and an abort must not lose them.
    if (count > 0) yield* wait(writeBorrowed(writer, into.subarray(0, count)));
    else close();
    return count;
  });
}

/** Each reader in turn, to its end. */
export function concatReaders(...readers: Reader[]): Reader {
  let current = 0;
  return readerOver({}, function* (into, signal) {
    for (; current < readers.length; current++) {
      const count = yield* readSome(readers[current] as Reader, into, signal);
      if (count > 0) return count;
    }
    return 0;
  });
}

/** `length` bytes of `source` from `offset`, with a position of its own. */
export function sectionReader(source: ReaderAt, offset: number, length: number): Reader & ReaderAt & Seeker {
  checkCount("sectionReader", "offset", offset);
  checkCount("sectionReader", "length", length);
  const readAt = (into: Uint8Array, at: number): Promise<number> => source.readAt(into, offset + at);
  return defineFile(pathOf(source), positioned(readAt, length));
}
