import type { DirEntry, FileInfo } from "../../src/contracts.js";
import { fail } from "../../src/errors.js";
import { sameFile } from "../../src/info.js";
import { listingCursor, seekTarget, type Whence } from "../../src/kit/cursors.js";
import type { FileFace } from "../../src/kit/face.js";
import { after, type Maybe, start, type Task, wait } from "../../src/kit/task.js";
import { type NodeStats, type System, type Typed, toInfo, toNodeTime, typeOf } from "./system.js";

/** Node refuses a longer read or write. */
const MAX_TRANSFER = 2 ** 30;

export function listDirectory(system: System, path: string): Maybe<DirEntry[]> {
  return after(system<(Typed & { name: string })[]>("readdir", path, { withFileTypes: true }), (entries) =>
    entries.map((entry) => ({ name: entry.name, type: typeOf(entry) })),
  );
}

/** An open descriptor. Node has no lseek, so the position is kept here. */
export class Descriptor implements FileFace {
  private position = 0;
  /** Until the first seek the kernel's own position is used, which pipes and devices require. */
  protected hasSought = false;
  readonly readDir = listingCursor(() => start(this.list()));

  constructor(
    private readonly system: System,
    private readonly fd: number,
    private readonly path: string,
    private readonly appends: boolean,
  ) {}

  protected transfer(name: "read" | "write", bytes: Uint8Array, done: number, offset: number | null): Maybe<number> {
    const length = Math.min(bytes.length - done, MAX_TRANSFER);
    return this.system<number>(name, this.fd, bytes, done, length, offset === null ? null : offset + done);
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

  /** Node lists by path only, so the path must still lead to this directory. */
  private *list(): Task<DirEntry[]> {
    const own = yield* wait(this.stat());
    if (own.type !== "directory") fail("ENOTDIR");
    const named = toInfo(yield* wait(this.system<NodeStats>("stat", this.path)));
    if (!sameFile(own, named)) fail("ENOENT", "the directory was moved or removed after it was opened");
    return yield* wait(listDirectory(this.system, this.path));
  }

  stat(): Maybe<FileInfo> {
    return after(this.system<NodeStats>("fstat", this.fd), toInfo);
  }

  truncate(size: number): Maybe<void> {
    return this.system("ftruncate", this.fd, size);
  }

  fsync(): Maybe<void> {
    return this.system("fsync", this.fd);
  }

  chmod(mode: number): Maybe<void> {
    return this.system("fchmod", this.fd, mode);
  }

  chown(uid: number, gid: number): Maybe<void> {
    return this.system("fchown", this.fd, uid, gid);
  }

  utimes(atimeMs: number, mtimeMs: number): Maybe<void> {
    return this.system("futimes", this.fd, toNodeTime(atimeMs), toNodeTime(mtimeMs));
  }

  close(): Maybe<void> {
    return this.system("close", this.fd);
  }
}
