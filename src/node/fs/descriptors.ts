import type { FileInfo } from "../../contracts.js";
import { fail } from "../../errors.js";
import { CHUNK_SIZE } from "../../io/read.js";
import { type Face, type FileFace, has, type Method } from "../../kit/face.js";
import { type Task, wait } from "../../kit/task.js";
import { type Context, refuseToBlock } from "./context.js";
import { type Opening, openTask } from "./open.js";

/** An open file, with the rules of its flags. */
export class Descriptor {
  /** Of a file that cannot seek. */
  private consumed = 0;
  /** What was to be written did not all come. */
  isSpoilt = false;

  constructor(
    readonly file: FileFace,
    readonly opening: Opening,
  ) {}

  /** Calls a method that the file may lack. */
  *call<T = void>(name: keyof FileFace, ...args: unknown[]): Task<T> {
    const method = this.file[name] ?? fail("ENOTSUP", `this file has no ${name}`);
    return (yield* wait((method as Method).apply(this.file, args))) as T;
  }

  stat(): Task<FileInfo> {
    return this.call("stat");
  }

  *read(into: Uint8Array, position?: number): Task<number> {
    if (!this.opening.read) fail("EBADF");
    if (position !== undefined && has(this.file, "readAt")) return yield* this.call("readAt", into, position);
    // A stream can still be asked for a later position, which is how `createReadStream` reads a range.
    if (position !== undefined && position < this.consumed) fail("ESPIPE");
    while (position !== undefined && position > this.consumed) {
      if ((yield* this.read(new Uint8Array(Math.min(CHUNK_SIZE, position - this.consumed)))) === 0) return 0;
    }
    const count = yield* this.call<number>("read", into);
    this.consumed += count;
    return count;
  }

  *write(bytes: Uint8Array, position?: number): Task<number> {
    if (!this.opening.write) fail("EBADF");
    const isInPlace = position === undefined || (position === this.consumed && !has(this.file, "writeAt"));
    yield* isInPlace ? this.call("write", bytes) : this.call("writeAt", bytes, position);
    if (isInPlace) this.consumed += bytes.length;
    return bytes.length;
  }

  *truncate(size: number): Task<void> {
    if (!this.opening.write) fail("EINVAL");
    yield* this.call("truncate", size);
  }

  *fsync(): Task<void> {
    if (this.opening.write || has(this.file, "fsync")) yield* this.call("fsync");
  }
}

/** Far from any real descriptor, so that one given to the real `node:fs` by mistake touches nothing. */
const FIRST_FD = 2 ** 30;

export class Descriptors {
  private readonly open = new Map<number, Descriptor>();
  private next = FIRST_FD;

  constructor(private readonly fs: Face & { readonly sync?: Face }) {}

  *add(context: Context, path: string, opening: Opening, mode: number): Task<number> {
    const file = yield* openTask(this.fs.sync ?? context.fs, context.locate(path), opening, mode);
    this.open.set(this.next, new Descriptor(file, opening));
    return this.next++;
  }

  get(context: Context, fd: number): Descriptor {
    const descriptor = this.open.get(fd) ?? fail("EBADF");
    return context.blocks && !this.fs.sync ? refuseToBlock() : descriptor;
  }

  /** Keeps a file that appears whole at close, such as an S3 object, from appearing with part of its bytes. */
  spoil(fd: number): void {
    const descriptor = this.open.get(fd);
    if (descriptor) descriptor.isSpoilt = true;
  }

  *close(context: Context, fd: number): Task<void> {
    const descriptor = this.get(context, fd);
    this.open.delete(fd);
    yield* descriptor.call(descriptor.isSpoilt && descriptor.file.abort ? "abort" : "close");
  }
}
