import { type Either, type Maybe, needOfFile } from "../core/any-fs.js";
import type { Reader, SignalOptions } from "../core/contracts.js";
import { gunzip } from "../io/gzip.js";
import { CHUNK_SIZE, endedEarly, readSome } from "../io/read.js";
import { closing, runAsync, type Task, wait } from "../runtime/task.js";
import { type Lookups, type OpenedFile, SMALL } from "./lookups.js";
import type { Ask, OpenBody } from "./reply.js";

/** A part of a form. Without a length, all there is. */
export interface Span {
  start: number;
  length: number | undefined;
}

type ClosableReader = Either<Reader> & { close(): Maybe<void> };

/** Exactly `length` bytes of a source, or without a length all there are. A source that ends early is an error. */
class ResponseBody implements OpenBody {
  /** Read, and not yet handed out. */
  private ahead: Uint8Array | undefined;
  private taken = 0;

  constructor(
    private readonly source: ClosableReader,
    private readonly path: string,
    private readonly length: number | undefined,
  ) {}

  private *take(into: Uint8Array, signal?: AbortSignal): Task<number> {
    const left = (this.length ?? Infinity) - this.taken;
    if (left === 0) return 0;
    const count = yield* readSome(this.source, left < into.length ? into.subarray(0, left) : into, signal);
    if (count === 0 && this.length !== undefined) throw endedEarly(this.path, this.taken, this.length);
    this.taken += count;
    return count;
  }

  /** Makes the first read. Returns the bytes if they are all. */
  *begin(allocate: (size: number) => Uint8Array, signal?: AbortSignal): Task<Uint8Array | undefined> {
    const { length = Infinity } = this;
    const first = allocate(length <= SMALL ? length : CHUNK_SIZE);
    const count = yield* this.take(first, signal);
    if (count === length) return first;
    this.ahead = first.subarray(0, count);
    return undefined;
  }

  *whole(signal?: AbortSignal): Task<Uint8Array> {
    const bytes = new Uint8Array(this.length ?? 0);
    while (this.taken < bytes.length) yield* this.take(bytes.subarray(this.taken), signal);
    return bytes;
  }

  async read(into: Uint8Array, options?: SignalOptions): Promise<number> {
    if (!this.ahead?.length) return runAsync(this.take(into, options?.signal));
    const piece = this.ahead.subarray(0, into.length);
    into.set(piece);
    this.ahead = this.ahead.subarray(piece.length);
    return piece.length;
  }

  async close(): Promise<void> {
    await this.source.close();
  }
}

function* sourceAt({ file, path }: OpenedFile, start: number): Task<ClosableReader> {
  needOfFile(file, "read", path);
  if (start === 0) return file;
  if (file.seek) {
    yield* wait(file.seek(start));
    return file;
  }
  needOfFile(file, "readAt", path);
  let position = start;
  const read = async (into: Uint8Array): Promise<number> => {
    const count = await file.readAt(into, position);
    position += count;
    return count;
  };
  return { read, close: () => file.close() };
}

function decoded(source: ClosableReader): ClosableReader {
  const plain = gunzip({ read: async (into, options) => source.read(into, options) });
  return { read: plain.read, close: () => runAsync(closing(source, wait(plain.close()))) };
}

/** Only for our own adapters, whose counts are true. Clearing the buffer would cost as much as the read. */
function uncleared(size: number): Uint8Array {
  return globalThis.Buffer ? new Uint8Array(Buffer.allocUnsafeSlow(size).buffer) : new Uint8Array(size);
}

function signalFor(ask: Ask, { blocks }: OpenedFile): AbortSignal | undefined {
  return blocks ? undefined : ask.departure();
}

/** All the bytes of a file that knows its size. */
export function* wholeOf(ask: Ask, opened: OpenedFile): Task<Uint8Array> {
  return yield* new ResponseBody(yield* sourceAt(opened, 0), opened.path, opened.info.size).whole(
    signalFor(ask, opened),
  );
}

/** The first bytes are read before the status goes out, so that a file which cannot be read gets its 500. */
export function* bodyOf(
  ask: Ask,
  lookups: Lookups,
  opened: OpenedFile,
  { start, length }: Span,
  mustDecode: boolean,
): Task<Uint8Array | OpenBody> {
  const source = yield* sourceAt(opened, start);
  const body = new ResponseBody(mustDecode ? decoded(source) : source, opened.path, length);
  lookups.held = body;
  const whole = yield* body.begin(opened.blocks ? uncleared : (size) => new Uint8Array(size), signalFor(ask, opened));
  if (!whole) lookups.held = undefined;
  return whole ?? body;
}
