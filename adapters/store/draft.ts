import { equalBytes } from "../../src/core/bytes.js";
import { fail } from "../../src/core/errors.js";

/** A value is held in one buffer, and this is the most that every platform allows. */
const MAX_SIZE = 2 ** 31 - 1;

/** The time from one save by someone else to the next. */
export interface Version {
  /** Once it is over: the bytes that it ended with, which those who opened it go on reading. */
  bytes?: Uint8Array;
}

/** A file's bytes while it is open. All who have it open share one. */
export class Draft {
  size: number;
  /** It differs from what the store holds. */
  isDirty = false;
  /** Zero past `size`. Until the first change it is the store's own. */
  private buffer: Uint8Array;
  private isOwn = false;
  /** How many have it open, and how many of those may write. */
  users = 0;
  writers = 0;
  version: Version = {};

  constructor(
    readonly key: string,
    private stored: Uint8Array,
  ) {
    this.buffer = stored;
    this.size = stored.length;
  }

  /** Valid until the next change. */
  get bytes(): Uint8Array {
    return this.isOwn ? this.buffer.subarray(0, this.size) : this.buffer;
  }

  /** Takes on what the store is found to hold, unless there are changes of its own. */
  catchUp(stored: Uint8Array): void {
    if (this.isDirty || stored === this.stored || equalBytes(stored, this.stored)) return;
    this.version.bytes = this.stored;
    this.version = {};
    this.reset(stored);
  }

  /** Takes on bytes that it has given to the store, or goes back to the last that the store held. */
  reset(stored = this.stored): void {
    this.buffer = this.stored = stored;
    this.size = stored.length;
    this.isOwn = this.isDirty = false;
  }

  write(bytes: Uint8Array, offset: number): void {
    if (bytes.length === 0) return;
    this.resize(Math.max(this.size, offset + bytes.length));
    this.buffer.set(bytes, offset);
  }

  resize(size: number): void {
    if (size > MAX_SIZE) fail("EFBIG", "a file in a store holds less than 2 GiB");
    if (!this.isOwn || size > this.buffer.length) {
      const grown = new Uint8Array(this.isOwn ? Math.min(Math.max(size, this.buffer.length * 2), MAX_SIZE) : size);
      grown.set(this.bytes.subarray(0, size));
      this.buffer = grown;
    } else this.buffer.fill(0, size, this.size);
    this.size = size;
    this.isOwn = this.isDirty = true;
  }
}
