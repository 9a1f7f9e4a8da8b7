import type { Either } from "../../src/core/any-fs.js";
import type { File, FileInfo, ReaderAt, Seeker } from "../../src/core/contracts.js";
import { fail } from "../../src/core/errors.js";
import { positioned } from "../../src/define/cursors.js";
import { streamFile } from "../../src/io/stream-file.js";
import { Job } from "../../src/runtime/job.js";
import { runAsync, start, type Task } from "../../src/runtime/task.js";
import { costOf, PIECE } from "./bytes.js";

/** An entry's bytes, for one open file. Nothing is read before it is asked for. */
export interface Contents {
  /** Whether any offset is as cheap as the next one. */
  readonly isSeekable: boolean;
  /** Some bytes from `offset` on, and at most `wanted` if it is seekable. Empty only at the end. They are shared. */
  from(offset: number, wanted: number): Task<Uint8Array>;
  release?(): void;
}

/** The bare methods of an open entry. */
export type Reading = Either<File & Partial<ReaderAt & Seeker>>;

/** Contents that can be listed but not read. */
export function unreadable(code: string, reason: string): Contents {
  return { isSeekable: false, from: () => fail(code, reason) };
}

/** It never pauses, so all may share it. */
const BLOCKING = new Job("either");

/** The job that slices the reads of one open entry. */
export function jobFor(blocks: boolean): Job {
  return blocks ? BLOCKING : new Job("async");
}

/** Fills `into`, which must not reach past the entry's end. */
export function* fillFrom(contents: Contents, into: Uint8Array, offset: number, job: Job): Task<number> {
  for (let done = 0; done < into.length; ) {
    const wanted = Math.min(into.length - done, PIECE);
    const bytes = yield* contents.from(offset + done, wanted);
    if (bytes.length === 0) fail("EBADMSG", "the entry is smaller than its stated size");
    const count = Math.min(bytes.length, wanted);
    into.set(count < bytes.length ? bytes.subarray(0, count) : bytes, done);
    done += count;
    if (count > 16384) yield* job.step(costOf(count));
  }
  return into.length;
}

function streamed(contents: Contents, stat: () => FileInfo): Reading {
  const job = new Job("async");
  let offset = 0;
  function* pull(): Task<Uint8Array | undefined> {
    const bytes = yield* contents.from(offset, PIECE);
    offset += bytes.length;
    yield* job.step(costOf(bytes.length));
    return bytes.length > 0 ? bytes : undefined;
  }
  const { read, close } = streamFile({ source: { pull: () => runAsync(pull()), release: () => contents.release?.() } });
  return { read, stat, close };
}

/** A file that blocks can always seek, as code written for `node:fs` expects, if need be by decoding again. */
export function readingOf(contents: Contents, size: number, blocks: boolean, stat: () => FileInfo): Reading {
  if (!contents.isSeekable && !blocks) return streamed(contents, stat);
  const job = jobFor(blocks);
  const { read, readAt, seek } = positioned((into, offset) => start(fillFrom(contents, into, offset, job)), size);
  // No read of an empty entry would reach its contents, which may have damage to report.
  const readNothing = (): Promise<number> | number => start(checkEmpty(contents));
  return { read: size > 0 ? read : readNothing, readAt, seek, stat, close: () => contents.release?.() };
}

/** Gives contents of no length their chance to fail. */
export function* checkEmpty(contents: Contents): Task<number> {
  return (yield* contents.from(0, 0)).length;
}
