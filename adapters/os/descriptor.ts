import type { AnyFile, Maybe } from "../../src/core/any-fs.js";
import type { DirEntry, FileInfo } from "../../src/core/contracts.js";
import { fail } from "../../src/core/errors.js";
import { identityOf } from "../../src/core/info.js";
import { listingCursor, seekTarget, type Whence } from "../../src/define/cursors.js";
import { after, ignoring, start, type Task, wait } from "../../src/runtime/task.js";
import { describe, listDirectory, toNodeTime } from "./info.js";
import type { Platform, System } from "./system.js";

/** Node refuses a longer read or write. */
const MAX_TRANSFER = 2 ** 30;

function* checkStillAt(system: System, path: string, own: FileInfo): Task<void> {
  if (identityOf(own) === identityOf(yield* wait(describe(system.stat, path)))) return;
  fail("ENOENT", "the directory was moved or removed after it was opened");
}

/** Node lists by path only. If `system` blocks, this process cannot swap the directory away and back meanwhile. */
function* listAt(system: System, path: string, own: FileInfo): Task<DirEntry[]> {
  yield* checkStillAt(system, path, own);
  const entries = yield* wait(listDirectory(system, path));
  yield* checkStillAt(system, path, own);
  return entries;
}

/** An open descriptor. Node has no lseek, so the position is kept here. */
export class Descriptor implements AnyFile {
  // Direct access hands this object out, and these two would lead out of a confined root.
  readonly #system: System;
  readonly #platform: Platform & { blocking?: System };
  private position = 0;
  /** Until the first seek the kernel's own position is used, which pipes and devices require. */
  protected hasSought = false;
  private cursor: ReturnType<typeof listingCursor> | undefined;

  constructor(
    system: System,
    readonly fd: number,
    private readonly path: string,
    private readonly appends: boolean,
    platform: Platform & { blocking?: System } = {},
  ) {
    this.#system = system;
    this.#platform = platform;
  }

  protected transfer(name: "read" | "write", bytes: Uint8Array, done: number, offset: number | null): Maybe<number> {
    const length = Math.min(bytes.length - done, MAX_TRANSFER);
    return this.#system[name](this.fd, bytes, done, length, offset === null ? null : offset + done);
  }

  read(into: Uint8Array): Maybe<number> {
    if (into.length === 0) return 0;
    return after(this.transfer("read", into, 0, this.hasSought ? this.position : null), (count) => {
      this.position += count;
      return count;
    });
  }

  readAt(into: Uint8Array, offset: number): Maybe<number> {
    return start(this.fill(into, offset));
  }

  private *fill(into: Uint8Array, offset: number): Task<number> {
    let done = 0;
    while (done < into.length) {
      const count = yield* wait(this.transfer("read", into, done, offset));
      if (count === 0) break;
      done += count;
    }
    return done;
  }

  write(bytes: Uint8Array): Maybe<void> {
    return start(this.drain(bytes, this.hasSought && !this.appends ? this.position : null, true));
  }

  writeAt(bytes: Uint8Array, offset: number): Maybe<void> {
    return start(this.drain(bytes, offset, false));
  }

  private *drain(bytes: Uint8Array, offset: number | null, moves: boolean): Task<void> {
    for (let done = 0; done < bytes.length; ) {
      const count = yield* wait(this.transfer("write", bytes, done, offset));
      done += count;
      if (moves) this.position = this.appends ? (yield* wait(this.stat())).size : this.position + count;
    }
  }

  seek(offset: number, from?: Whence): Maybe<number> {
    const size = (): Maybe<number> => after(this.stat(), (info) => info.size);
    return after(seekTarget(offset, from, this.position, size), (position) => {
      this.hasSought ||= position !== this.position;
      this.position = position;
      return position;
    });
  }

  readDir(limit?: number): Maybe<DirEntry[]> {
    this.cursor ??= listingCursor(() => start(this.list()));
    return this.cursor(limit);
  }

  private *list(): Task<DirEntry[]> {
    const own = yield* wait(this.stat());
    if (own.type !== "directory") fail("ENOTDIR");
    const { byDescriptor, blocking = this.#system } = this.#platform;
    if (byDescriptor && own.nlink === 0) fail("ENOENT");
    // The kernel knows nothing of a descriptor that a patched `node:fs` has made up, as Yarn's does in a zip.
    const entries = byDescriptor && (yield* ignoring(["ENOENT"], () => byDescriptor.list(this.fd)));
    if (entries) return entries;
    return (
      (yield* ignoring(["ENOTSUP"], listAt(blocking, this.path, own))) ?? (yield* listAt(this.#system, this.path, own))
    );
  }

  stat(): Maybe<FileInfo> {
    return describe(this.#system.fstat, this.fd, this.#platform.nameOf?.(this.path));
  }

  truncate(size: number): Maybe<void> {
    return this.#system.ftruncate(this.fd, size);
  }

  fsync(): Maybe<void> {
    return this.#system.fsync(this.fd);
  }

  chmod(mode: number): Maybe<void> {
    return this.#system.fchmod(this.fd, mode);
  }

  chown(uid: number, gid: number): Maybe<void> {
    return this.#system.fchown(this.fd, uid, gid);
  }

  utimes(atimeMs: number, mtimeMs: number): Maybe<void> {
    return this.#system.futimes(this.fd, toNodeTime(atimeMs), toNodeTime(mtimeMs));
  }

  close(): Maybe<void> {
    return this.#system.close(this.fd);
  }
}
