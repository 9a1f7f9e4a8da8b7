import type { AnyFS } from "../core/any-fs.js";
import { equalBytes, toBytes } from "../core/bytes.js";
import type { DirEntry, FileInfo } from "../core/contracts.js";
import { looksAlike } from "../core/info.js";
import { childPath, dirname } from "../core/paths.js";
import { readDirTask } from "../helpers/read-dir.js";
import { readFileTask } from "../helpers/read-file.js";
import { lstatTask, unlessMissing } from "../helpers/stat.js";
import { readlinkTask } from "../helpers/support/calls.js";
import type { Task } from "../runtime/task.js";

/** What could be learnt of an entry. `contents` are a file's bytes or a link's target. */
export interface Entry {
  info?: FileInfo | undefined;
  contents?: Uint8Array;
}

/** Without the contents of both, it goes by size and times. */
export function isSame({ info: a, contents: before }: Entry, { info: b, contents: after }: Entry): boolean {
  if (!a || a.type !== b?.type) return false;
  if (a.type === "directory") return true;
  return before && after ? equalBytes(before, after) : looksAlike(a, b) && a.ctimeMs === b.ctimeMs && a.etag === b.etag;
}

/** Looks at an FS while nothing changes it. It follows no link, and never fails, since the tested code must not. */
export class Moment {
  private readonly directories = new Set(["/"]);

  constructor(private readonly fs: AnyFS) {}

  /** Undefined if nothing is at `path`, which is clean and absolute. A file is read if it is small enough. */
  *describe(path: string, readsUpTo = -1): Task<Entry | undefined> {
    const entry: Entry = {};
    try {
      entry.info = yield* this.lstat(path);
      if (!entry.info) return undefined;
      const { type, size } = entry.info;
      if (type === "symlink") entry.contents = toBytes(yield* readlinkTask(this.fs, path));
      if (type === "file" && size <= readsUpTo) entry.contents = yield* readFileTask(this.fs, path);
    } catch {
      // The rest stays unknown.
    }
    return entry;
  }

  private *lstat(path: string): Task<FileInfo | undefined> {
    const parent = dirname(path);
    if (!this.directories.has(parent) && (yield* this.lstat(parent))?.type !== "directory") return undefined;
    this.directories.add(parent);
    return yield* unlessMissing(lstatTask(this.fs, path));
  }

  /** The paths below `dir`, each with a leading slash. */
  *below(dir: string): Task<string[]> {
    const paths: string[] = [];
    for (const { name, type } of yield* this.list(dir)) {
      const deeper = type === "directory" ? yield* this.below(childPath(dir, name)) : [];
      for (const rest of ["", ...deeper]) paths.push(`/${name}${rest}`);
    }
    return paths;
  }

  private *list(dir: string): Task<DirEntry[]> {
    try {
      return (yield* this.lstat(dir))?.type === "directory" ? yield* readDirTask(this.fs, dir) : [];
    } catch {
      return [];
    }
  }
}
