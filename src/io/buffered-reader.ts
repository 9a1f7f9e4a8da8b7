import { checkCount, checkInteger } from "../core/arguments.js";
import { toBytes } from "../core/bytes.js";
import type { Reader, SignalOptions } from "../core/contracts.js";
import { fail } from "../core/errors.js";
import { namedLike, pathOf } from "../define/define-file.js";
import { tasksInOrder } from "../runtime/lock.js";
import { labelled, type Task } from "../runtime/task.js";
import { madeFrom } from "./layers.js";
import { CHUNK_SIZE, endedEarly } from "./read.js";
import { MAX_TOKEN_LENGTH, tokenTooLong } from "./scan.js";
import { readerOf, type Source } from "./source.js";
import { Window } from "./window.js";

/** The size of a buffer. */
export interface BufferOptions {
  /** In bytes. Default: 65,536. */
  size?: number | undefined;
}

/** The limit and the signal of `readUntil`. */
export interface ReadUntilOptions extends SignalOptions {
  /** A longer result fails with `EFBIG`. Default: 16 MiB. */
  maxBytes?: number | undefined;
}

/** A call that fails uses up nothing, and every result is the caller's own copy. */
export interface BufferedReader extends Reader {
  /** The next `count` bytes without using them up. Short only at the end. */
  peek(count: number, options?: SignalOptions): Promise<Uint8Array>;
  /** Undefined at the end. */
  readByte(options?: SignalOptions): Promise<number | undefined>;
  /** Up to and including `delimiter`; the rest if it never comes; empty at the end. */
  readUntil(delimiter: number | string | Uint8Array, options?: ReadUntilOptions): Promise<Uint8Array>;
  /** Reads `least` bytes or more, or 0 at the end. An end before that fails with `ENODATA`. */
  readAtLeast(into: Uint8Array, least: number, options?: SignalOptions): Promise<number>;
}

function indexOfBytes(bytes: Uint8Array, wanted: Uint8Array, from: number): number {
  const [first = 0] = wanted;
  for (let at = bytes.indexOf(first, from); at >= 0; at = bytes.indexOf(first, at + 1)) {
    if (wanted.every((byte, offset) => bytes[at + offset] === byte)) return at;
  }
  return -1;
}

/** Reads `source` in large pieces, and lets the caller look ahead. It has no `close`: a reader stays open. */
export function bufferedReader(source: Source, { size = CHUNK_SIZE }: BufferOptions = {}): BufferedReader {
  checkCount("bufferedReader", "size", size, 1);
  const reader = readerOf("bufferedReader", source);
  const window = new Window(reader, size);
  const schedule = tasksInOrder();
  const run = <T>(task: Task<T>): Promise<T> => schedule(labelled(task, "read", pathOf(reader)));

  function* hold(count: number, options?: SignalOptions): Task<void> {
    checkInteger("the count", count);
    options?.signal?.throwIfAborted();
    while (window.length < count) if (!(yield* window.extend(options?.signal))) return;
  }

  function* peek(count: number, options?: SignalOptions): Task<Uint8Array> {
    yield* hold(count, options);
    return window.bytes.slice(0, count);
  }

  function* readByte(options?: SignalOptions): Task<number | undefined> {
    yield* hold(1, options);
    return window.take(1)[0];
  }

  function* readAtLeast(into: Uint8Array, least: number, options?: SignalOptions): Task<number> {
    if (least > into.length) fail("EINVAL", `${least} bytes do not fit a buffer of ${into.length}`);
    yield* hold(least, options);
    if (window.length > 0 && window.length < least) throw endedEarly(pathOf(reader), window.length, least);
    const taken = window.take(into.length);
    into.set(taken);
    return taken.length;
  }

  function* readUntil(delimiter: number | string | Uint8Array, options: ReadUntilOptions = {}): Task<Uint8Array> {
    const wanted = typeof delimiter === "number" ? Uint8Array.of(delimiter) : toBytes(delimiter);
    if (wanted.length === 0) fail("EINVAL", "the delimiter is empty");
    const limit = checkCount("read", "maxBytes", options.maxBytes ?? MAX_TOKEN_LENGTH);
    for (let from = 0; ; ) {
      const at = indexOfBytes(window.bytes, wanted, from);
      const length = at < 0 ? window.length : at + wanted.length;
      if (length > limit) throw tokenTooLong(reader, "maxBytes", limit);
      if (at >= 0 || !(yield* window.extend(options.signal))) return window.take(length).slice();
      from = Math.max(0, length - wanted.length + 1);
    }
  }

  const buffered = namedLike<BufferedReader>(reader, {
    read: (into, options) => run(readAtLeast(into, Math.min(1, into.length), options)),
    peek: (count, options) => run(peek(count, options)),
    readByte: (options) => run(readByte(options)),
    readUntil: (delimiter, options) => run(readUntil(delimiter, options)),
    readAtLeast: (into, least, options) => run(readAtLeast(into, least, options)),
  });
  return madeFrom(buffered, [reader]);
}
