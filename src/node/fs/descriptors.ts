import { type AnyFile, type FileMethod, has, type Method } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { fail } from "../../core/errors.js";
import { CHUNK_SIZE } from "../../io/read.js";
import { type Task, wait } from "../../runtime/task.js";
import type { Opening } from "./open.js";

type Methods = Required<AnyFile>;

/** An open file, with the rules of its flags. */
export class Descriptor {
  /** Of a file that cannot seek. */
  private consumed = 0;
  /** What was to be written did not all come. */
  isSpoilt = false;

  constructor(
    readonly file: AnyFile,
    readonly path: string,
    readonly opening: Opening,
    /** Whether the file is of a `sync` view. */
    readonly blocks: boolean,
  ) {}

  /** Calls a method that the file may lack. */
  call<K extends FileMethod>(name: K, ...args: Parameters<Methods[K]>): Task<Awaited<ReturnType<Methods[K]>>>;
  *call(name: FileMethod, ...args: unknown[]): Task<unknown> {
    const method = this.file[name] ?? fail("ENOTSUP", `this file has no ${name}`);
    return yield* wait((method as Method).apply(this.file, args));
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
    const count = yield* this.call("read", into);
    this.consumed += count;
    return count;
  }

  *write(bytes: Uint8Array, position?: number): Task<number> {
    if (!this.opening.write) fail("EBADF");
    if (position === undefined || (position === this.consumed && !has(this.file, "writeAt"))) {
      yield* this.call("write", bytes);
      this.consumed += bytes.length;
    } else yield* this.call("writeAt", bytes, position);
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

/** Hands out the numbers of descriptors. */
export interface DescriptorNumbers {
  take(): number;
  release(fd: number): void;
}

let taken = 0;

/** One count for all modules, so that a descriptor given to the wrong one is `EBADF`. */
const SHARED_NUMBERS: DescriptorNumbers = { take: () => FIRST_FD + (taken++ % FIRST_FD), release() {} };

/** The open files of one module. */
export class Descriptors {
  private readonly open = new Map<number, Descriptor>();

  constructor(private readonly numbers = SHARED_NUMBERS) {}

  add(descriptor: Descriptor): number {
    const fd = this.numbers.take();
    this.open.set(fd, descriptor);
    return fd;
  }

  get(fd: number): Descriptor {
    return this.open.get(fd) ?? fail("EBADF");
  }

  /** Keeps a file that appears whole at close, such as an S3 object, from appearing with part of its bytes. */
  spoil(fd: number): void {
    const descriptor = this.open.get(fd);
    if (descriptor) descriptor.isSpoilt = true;
  }

  *close(fd: number): Task<void> {
    const descriptor = this.get(fd);
    this.open.delete(fd);
    this.numbers.release(fd);
    yield* descriptor.call(descriptor.isSpoilt && descriptor.file.abort ? "abort" : "close");
  }
}
