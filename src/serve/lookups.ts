import { type AnyFile, type AnyFS, has, type Maybe } from "../core/any-fs.js";
import type { FileInfo, FileType } from "../core/contracts.js";
import { codeOf, toPathError } from "../core/errors.js";
import { directOf, factsOf } from "../core/facts.js";
import type { DirectAccess } from "../core/fast-paths.js";
import { bypassedBy } from "../core/shortcuts.js";
import { defineFile } from "../define/define-file.js";
import { statTask } from "../helpers/stat.js";
import { type Task, wait } from "../runtime/task.js";

/** A file or a range up to this size is read in one go, and may be kept. */
export const SMALL = 256 * 1024;

const NOT_THERE = ["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"];

export interface FoundFile {
  path: string;
  info: FileInfo;
}

export interface OpenedFile extends FoundFile {
  file: AnyFile;
  /** Its reads never wait. */
  blocks: boolean;
}

export function isDenial(error: unknown): boolean {
  return codeOf(error) === "EACCES" || codeOf(error) === "EPERM";
}

/** An optional file is as good as missing if it is out of reach. */
function isAbsence(error: unknown, need: "optional" | undefined): boolean {
  return NOT_THERE.includes(codeOf(error) ?? "") || (need === "optional" && isDenial(error));
}

/** What one request asks of the FS. It holds one file at most, so that requests cannot starve each other of a pool. */
export class Lookups {
  /** The first refusal that may only have meant "not there", as on a bucket that may not be listed. */
  doubt: unknown;
  /** What is to be closed before the next `open`, or when the reply is made. */
  held: { close(): Maybe<void> } | undefined;
  private foundDirect: DirectAccess | false | undefined;

  constructor(
    private readonly fs: AnyFS,
    private readonly report: (error: unknown) => void,
  ) {}

  /** The blocking way to memory or a local disk, where waiting would cost more than the call. */
  get direct(): DirectAccess | undefined {
    this.foundDirect ??= directOf(this.fs) ?? false;
    return this.foundDirect && !this.foundDirect.isWatched ? this.foundDirect : undefined;
  }

  /** Only there do times show every change: a memoryFS's clock may be the user's. */
  get isLocalDisk(): boolean {
    return this.direct !== undefined && factsOf(this.fs).kind === "disk";
  }

  /** Runs a task that only calls `find`, so that its calls can share a confinement check. */
  *looking<T>(task: Task<T>): Task<T> {
    try {
      return yield* task;
    } finally {
      this.direct?.release?.();
    }
  }

  /** Undefined if there is nothing to serve there. */
  *find(path: string, need?: "optional"): Task<FileInfo | undefined> {
    const { fs, direct } = this;
    // Only an FS with a notion of owners and modes has named pipes, whose opening would wait for ever.
    const isPosix = has(fs, "access");
    try {
      // In `{ ...assets, open }`, the new `open` may answer for paths of which the old `stat` knows nothing.
      const asked = !isPosix && bypassedBy(fs, "readDir") ? { open: fs.open.bind(fs) } : fs;
      const info = yield* statTask(direct?.fs ?? asked, path);
      return isPosix && info?.type === "other" ? undefined : info;
    } catch (error) {
      if (isAbsence(error, need)) return undefined;
      if (isPosix || !isDenial(error)) throw toPathError(error, "open", path);
      this.doubt ??= error;
      return undefined;
    }
  }

  findOne(path: string, need?: "optional"): Task<FileInfo | undefined> {
    return this.looking(this.find(path, need));
  }

  *typeOf(path: string, need?: "optional"): Task<FileType | undefined> {
    return (yield* this.findOne(path, need))?.type;
  }

  /** Undefined if the file has gone since it was found. `length` bytes will be read. */
  *open(path: string, length = Infinity, need?: "optional"): Task<OpenedFile | undefined> {
    yield* this.close();
    const direct = length <= SMALL ? this.direct : undefined;
    try {
      const file = direct
        ? defineFile(path, yield* wait(direct.fs.open(path)), "sync")
        : yield* wait(this.fs.open(path));
      this.held = file;
      const info = yield* wait(file.stat());
      return info.type === "directory" ? undefined : { path, file, info, blocks: direct !== undefined };
    } catch (error) {
      if (isAbsence(error, need)) return undefined;
      throw toPathError(error, "open", path);
    } finally {
      direct?.release?.();
    }
  }

  /** Nothing depends on it any more, so a failure is only reported. */
  *close(): Task<void> {
    const { held } = this;
    if (!held) return;
    this.held = undefined;
    try {
      yield* wait(held.close());
    } catch (error) {
      this.report(error);
    }
  }
}
