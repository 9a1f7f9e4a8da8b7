import type { Either } from "../core/any-fs.js";
import type { Reader } from "../core/contracts.js";
import type { Task } from "../runtime/task.js";
import { readSome } from "./read.js";

/** The bytes that were read from a reader and not yet used. It grows by doubling, so long tokens cost linear time. */
export class Window {
  private buffer: Uint8Array;
  private start = 0;
  private end = 0;

  constructor(
    private readonly reader: Either<Reader>,
    size: number,
  ) {
    this.buffer = new Uint8Array(size);
  }

  get length(): number {
    return this.end - this.start;
  }

  /** Valid until the next `extend`. */
  get bytes(): Uint8Array {
    return this.buffer.subarray(this.start, this.end);
  }

  /** Uses up `count` bytes and returns them, valid until the next `extend`. */
  take(count: number): Uint8Array {
    const taken = this.bytes.subarray(0, count);
    this.start += taken.length;
    return taken;
  }

  /** Reads once more. False at the reader's end. A failed read loses nothing. */
  *extend(signal?: AbortSignal): Task<boolean> {
    if (this.end === this.buffer.length || this.length === 0) {
      const { bytes } = this;
      if (bytes.length * 2 > this.buffer.length) this.buffer = new Uint8Array(this.buffer.length * 2);
      this.buffer.set(bytes);
      this.start = 0;
      this.end = bytes.length;
    }
    const count = yield* readSome(this.reader, this.buffer.subarray(this.end), signal);
    this.end += count;
    return count > 0;
  }
}
