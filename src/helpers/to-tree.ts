import type { SyncFS } from "../abilities.js";
import type { FS, SignalOptions } from "../contracts.js";
import { PathError } from "../errors.js";
import { identityOf } from "../info.js";
import { collect } from "../kit/batches.js";
import { type Face, need, syncOf } from "../kit/face.js";
import { runAsync, runSync, type Task, wait } from "../kit/task.js";
import { pathUnder } from "../paths.js";
import type { Tree, TreeAttributes } from "../tree.js";
import { readFileTask } from "./read-file.js";
import { lstatTask } from "./stat.js";
import { type WalkEntry, walkBatches } from "./walk.js";

export interface ToTreeOptions extends SignalOptions {
  /** Also gives every entry's mode and time, and hard links as such. */
  metadata?: boolean | undefined;
}

/** Text where that gives the same bytes back, and has no control codes to make a diff unreadable. */
function textOrBytes(bytes: Uint8Array): string | Uint8Array {
  if (bytes.some((byte) => byte < 9)) return bytes;
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return bytes;
  }
}

export function* readlinkTask(fs: Face, path: string): Task<string> {
  need(fs, "readlink", "readlink", path);
  return yield* wait(fs.readlink(path));
}

function* describe(fs: Face, { path, type }: WalkEntry): Task<TreeAttributes> {
  if (type === "other") throw new PathError("ENOTSUP", "toTree", path, { reason: "not a file, a directory or a link" });
  if (type === "symlink") return { symlink: yield* readlinkTask(fs, path) };
  return type === "file" ? { contents: textOrBytes(yield* readFileTask(fs, path)) } : {};
}

function* toTreeTask(fs: Face, dir: string, { metadata, signal }: ToTreeOptions = {}): Task<Tree> {
  const entries = yield* collect(walkBatches(fs, dir, { signal }));
  const firstNames = new Map<string, string>();
  const tree: [string, Tree[string]][] = [];
  for (const [index, entry] of entries.entries()) {
    signal?.throwIfAborted();
    const key = pathUnder(dir, entry.path);
    const attributes = yield* describe(fs, entry);
    if (metadata) {
      const info = yield* lstatTask(fs, entry.path);
      const identity = entry.type === "directory" ? undefined : identityOf(info);
      const link = identity && firstNames.get(identity);
      if (identity && !link) firstNames.set(identity, key);
      tree.push([key, { ".": link ? { link } : { ...attributes, mode: info.mode, mtimeMs: info.mtimeMs } }]);
    } else if (entry.type !== "directory") tree.push([key, attributes.contents ?? { ".": attributes }]);
    else if (!entries[index + 1]?.path.startsWith(`${entry.path}/`)) tree.push([key, {}]);
  }
  return Object.fromEntries(tree);
}

/** Everything below `dir` as a flat literal, to compare with `toEqual` or to give to `memoryFS`. */
export function toTree(fs: FS, dir = ".", options?: ToTreeOptions): Promise<Tree> {
  return runAsync(toTreeTask(fs, dir, options));
}

export function toTreeSync(fs: SyncFS, dir = ".", options?: ToTreeOptions): Tree {
  return runSync(toTreeTask(syncOf(fs, "readDir", dir), dir, options));
}
