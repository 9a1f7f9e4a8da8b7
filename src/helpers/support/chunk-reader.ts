import { type AnyFile, type AnyFS, type Maybe, needOfFile } from "../../core/any-fs.js";
import { equalBytes } from "../../core/bytes.js";
import type { FileInfo } from "../../core/contracts.js";
import { type End, PathError, rethrow, toPathError } from "../../core/errors.js";
import { factsOf } from "../../core/facts.js";
import type { Original } from "../../core/fast-paths.js";
import { ON_WINDOWS } from "../../core/platform.js";
import { fill, readSome } from "../../io/read.js";
import type { Job } from "../../runtime/job.js";
import { catching, closing, isPromise, labelled, type Task, wait } from "../../runtime/task.js";
import type { Ends } from "../copy/ends.js";
import { atEnd } from "../copy/failed-end.js";
import { statTask } from "../stat.js";
import { hasRealDevice } from "./probe.js";

/** The most that is read or written by a call that blocks the event loop. */
export const SMALL_FILE = 131_072;
const LARGEST_CHUNK = 1_048_576;
const NOTHING = /* @__PURE__ */ new Uint8Array(0);

export type OnChunk = (chunk: Uint8Array) => void;

interface ReadOptions {
  /** Which end of a copy it is, for errors. */
  end?: End | undefined;
  /** It may be a pipe, which is then waited for. */
  mayBlock?: boolean;
  /** True for a disk that does not state its kind. */
  isOnDisk?: boolean | undefined;
}

/** A file that was listed may have become a pipe since, and to open that would wait for a writer. */
export function refusePipe(path: string, { type }: FileInfo): void {
  if (type === "other") throw new PathError("ENOTSUP", "open", path, { reason: "it is no longer a file" });
}

/** A file that a long job reads from start to end, in chunks. A small one takes a single chunk. */
export class ChunkReader {
  /** What `next` read. It is empty at the end. */
  chunk: Uint8Array = NOTHING;
  /** Whether nothing follows `chunk`. */
  isDone = false;
  /** The bytes read so far. */
  count = 0;
  private buffer: Uint8Array = NOTHING;

  private constructor(
    private readonly file: AnyFile,
    readonly path: string,
    public info: Original,
    private readonly job: Job,
    private readonly end: End | undefined,
  ) {}

  static *open(fs: AnyFS, path: string, job: Job, options: ReadOptions = {}): Task<ChunkReader> {
    const { end, mayBlock, isOnDisk } = options;
    yield* job.step();
    const mayBePipe = !mayBlock && !ON_WINDOWS && (isOnDisk || factsOf(fs).kind === "disk");
    // Direct access opens a pipe without waiting.
    const view = mayBlock ? fs : job.quickest(fs, mayBePipe);
    let file: AnyFile | undefined;
    try {
      if (mayBePipe && view === fs) refusePipe(path, yield* statTask(fs, path));
      const opening = view.open(path);
      file = isPromise(opening) ? ((yield opening) as AnyFile) : opening;
      const info = yield* wait(file.stat());
      if (mayBePipe || (view !== fs && hasRealDevice(info))) refusePipe(path, info);
      const isQuick = info.type === "file" && (info.size <= SMALL_FILE || !job.isAsync);
      if (view === fs || isQuick) return new ChunkReader(file, path, info, job, end);
    } catch (error) {
      const failure = atEnd(end, toPathError(error, file ? "stat" : "open", path));
      if (file) yield* closing(file, () => rethrow(failure));
      throw failure;
    }
    yield* labelled(closing(file, wait(undefined)), "close", path);
    return yield* ChunkReader.open(fs, path, job, { end, mayBlock: true });
  }

  /** Reads the next chunk, over the last one. */
  *next(): Task<void> {
    const { file, job, buffer, chunk } = this;
    if (this.isDone) {
      this.chunk = NOTHING;
      return;
    }
    // The size only sets the buffer: a file made from a stream does not know its own.
    if (buffer === NOTHING) this.buffer = new Uint8Array(Math.min(Math.max(this.info.size || 0, 255), SMALL_FILE) + 1);
    else yield* job.step(1 + (chunk.length >> 14));
    if (chunk.length > 0 && chunk.length === buffer.length && buffer.length < LARGEST_CHUNK)
      this.buffer = new Uint8Array(Math.min(buffer.length * 8, LARGEST_CHUNK));
    needOfFile(file, "read", this.path);
    try {
      // What a pipe has given is passed on at once.
      const isStream = this.info.type === "other";
      const count = yield* (isStream ? readSome : fill)(file, this.buffer, job.signal);
      this.isDone = isStream ? count === 0 : count < this.buffer.length;
      this.count += count;
      this.chunk = this.buffer.subarray(0, count);
    } catch (error) {
      throw atEnd(this.end, toPathError(error, "read", this.path));
    }
  }

  /** Writes the current chunk and all that follow. */
  *pour(target: AnyFile, to: string, onChunk?: OnChunk): Task<void> {
    needOfFile(target, "write", to);
    while (this.chunk.length > 0) {
      const { signal } = this.job;
      try {
        const pending = target.write(this.chunk, signal && { signal });
        if (isPromise(pending)) yield pending;
      } catch (error) {
        throw toPathError(error, "write", to);
      }
      onChunk?.(this.chunk);
      yield* this.next();
    }
  }

  close(): Maybe<void> {
    return catching(
      () => this.file.close(),
      (error) => rethrow(atEnd(this.end, toPathError(error, "close", this.path))),
    );
  }
}

function* compare(a: ChunkReader, b: ChunkReader): Task<boolean> {
  let [left, right]: [Uint8Array, Uint8Array] = [NOTHING, NOTHING];
  for (;;) {
    if (left.length === 0) {
      yield* a.next();
      left = a.chunk;
    }
    if (right.length === 0) {
      yield* b.next();
      right = b.chunk;
    }
    const count = Math.min(left.length, right.length);
    if (count === 0) return left.length === right.length;
    if (!equalBytes(left.subarray(0, count), right.subarray(0, count))) return false;
    [left, right] = [left.subarray(count), right.subarray(count)];
  }
}

/** Opens `path` as one step of a long job, and closes it whatever `use` does. */
export function* withChunks<T>(
  fs: AnyFS,
  path: string,
  job: Job,
  use: (source: ChunkReader) => Task<T>,
  end?: End,
): Task<T> {
  const source = yield* ChunkReader.open(fs, path, job, { end });
  return yield* closing(source, use(source));
}

/** Gives all the bytes of a file to `sum`, and returns that. */
export function summed<S extends { add: OnChunk }>(sum: S, fs: AnyFS, path: string, job: Job, end?: End): Task<S> {
  function* addAll(reader: ChunkReader): Task<S> {
    do {
      yield* reader.next();
      sum.add(reader.chunk);
    } while (!reader.isDone);
    return sum;
  }
  return withChunks(fs, path, job, addAll, end);
}

/** Whether the files at the two ends hold the same bytes. `end` is for the errors of the first. */
export function sameBytes({ fromFs, from, toFs, to }: Ends, job: Job, end?: End): Task<boolean> {
  return withChunks(fromFs, from, job, (a) => withChunks(toFs, to, job, (b) => compare(a, b)), end);
}
