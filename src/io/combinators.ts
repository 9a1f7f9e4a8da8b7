import { checkCount } from "../core/arguments.js";
import type { Reader, ReaderAt, Seeker } from "../core/contracts.js";
import { positioned } from "../define/cursors.js";
import { defineFile, namedLike, pathOf } from "../define/define-file.js";
import { tasksInOrder } from "../runtime/lock.js";
import { type Task, wait } from "../runtime/task.js";
import { madeFrom } from "./layers.js";
import { checkReaderAt, readSome, tooLarge } from "./read.js";
import { borrowSink, type Sink, writeBorrowed } from "./sink.js";
import { readerOf, type Source } from "./source.js";

type Read = (into: Uint8Array, signal?: AbortSignal) => Task<number>;

/** A reader whose reads run one after another, and whose errors name the path of `inner`. */
function readerOver(inner: object, read: Read, release?: () => void): Reader {
  const run = tasksInOrder();
  const reader = namedLike<Reader>(inner, {
    read: async (into, options) => (into.length === 0 ? 0 : run(read(into, options?.signal))),
  });
  return madeFrom(reader, [inner], release);
}

/** Gives the first `limit` bytes, then fails with `EFBIG` if there are more. */
export function limitReader(source: Source, limit: number): Reader {
  let left = checkCount("limitReader", "the limit", limit);
  const reader = readerOf("limitReader", source);
  return readerOver(reader, function* (into, signal) {
    const count = left < 0 ? 0 : yield* readSome(reader, into.subarray(0, Math.min(into.length, left || 1)), signal);
    left -= count;
    if (left < 0) throw tooLarge(pathOf(reader), limit);
    return count;
  });
}

/**
 * Writes to `sink` whatever is read, before the read returns. The sink stays open, though a web stream is locked until
 * the source ends.
 */
export function teeReader(source: Source, sink: Sink): Reader {
  const reader = readerOf("teeReader", source);
  const { writer, close } = borrowSink("teeReader", sink);
  function* read(into: Uint8Array, signal?: AbortSignal): Task<number> {
    const count = yield* readSome(reader, into, signal);
    // Without the signal: these bytes have left the reader, and an abort must not lose them.
    if (count > 0) yield* wait(writeBorrowed(writer, into.subarray(0, count)));
    else close();
    return count;
  }
  return readerOver(reader, read, close);
}

/** Each source in turn, to its end. */
export function concatReaders(...sources: Source[]): Reader {
  const readers = sources.map((source) => readerOf("concatReaders", source));
  let current = 0;
  function* read(into: Uint8Array, signal?: AbortSignal): Task<number> {
    for (; current < readers.length; current++) {
      const count = yield* readSome(readers[current] as Reader, into, signal);
      if (count > 0) return count;
    }
    return 0;
  }
  return readerOver(madeFrom({}, readers), read);
}

/** `length` bytes of `source` from `offset`, with a position of its own. */
export function sectionReader(source: ReaderAt, offset: number, length: number): Reader & ReaderAt & Seeker {
  checkReaderAt("sectionReader", source);
  checkCount("sectionReader", "offset", offset);
  checkCount("sectionReader", "length", length);
  const readAt = (into: Uint8Array, at: number): Promise<number> => source.readAt(into, offset + at);
  return defineFile(pathOf(source), positioned(readAt, length));
}
