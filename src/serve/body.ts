import type { Reader, SignalOptions } from "../contracts.js";
import { CHUNK_SIZE, endedEarly, readSome } from "../io/read.js";
import { type Either, needOfFile } from "../kit/face.js";
import { runAsync, type Task, wait } from "../kit/task.js";
import type { Lookups, Opened } from "./lookups.js";
import type { Reply } from "./reply.js";

/** Exactly `length` bytes of a file, or without a length all there are. A file that ends early is an error. */
class Body implements Reader {
  /** Read, and not yet handed out. */
  ahead: Uint8Array | undefined;
  taken = 0;

  constructor(
    private readonly source: Either<Reader>,
    private readonly opened: Opened,
    private readonly length: number | undefined,
  ) {}

  *take(into: Uint8Array, signal?: AbortSignal): Task<number> {
    const left = (this.length ?? Infinity) - this.taken;
    if (left === 0) return 0;
    const count = yield* readSome(this.source, left < into.length ? into.subarray(0, left) : into, signal);
    if (count === 0 && this.length !== undefined) throw endedEarly(this.opened.path, this.taken, this.length);
    this.taken += count;
    return count;
  }

  async read(into: Uint8Array, options?: SignalOptions): Promise<number> {
    if (!this.ahead?.length) return runAsync(this.take(into, options?.signal));
    const piece = this.ahead.subarray(0, into.length);
    into.set(piece);
    this.ahead = this.ahead.subarray(piece.length);
    return piece.length;
  }

  async close(): Promise<void> {
    await this.opened.file.close();
  }
}

/** The first bytes are read before the status goes out, so that a file which cannot be read gets its 500. */
export function* bodyOf(
  lookups: Lookups,
  opened: Opened,
  start: number,
  length: number | undefined,
): Task<Reply["body"]> {
  const { file, path } = opened;
  needOfFile(file, "read", path);
  if (start > 0 && file.seek) yield* wait(file.seek(start));
  const source: Either<Reader> =
    start > 0 && !file.seek ? { read: (into) => file.readAt?.(into, start + body.taken) ?? 0 } : file;
  const body: Body = new Body(source, opened, length);
  const first = new Uint8Array(Math.min(length ?? CHUNK_SIZE, CHUNK_SIZE));
  const count = yield* body.take(first);
  if (count === length) return first;
  body.ahead = first.subarray(0, count);
  lookups.handOver(file);
  return body;
}
