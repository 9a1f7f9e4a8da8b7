import type { RemoveFS, SyncFS } from "../abilities.js";
import type { SignalOptions } from "../contracts.js";
import { codeOf, PathError } from "../errors.js";
import { checked, checkPath } from "../kit/arguments.js";
import { type Face, need, syncOf } from "../kit/face.js";
import { forEachLimited, ignoring, isPromise, runAsync, runSync, type Task, wait } from "../kit/task.js";
import { basename, childPath, isName } from "../paths.js";
import { readDirTask } from "./read-dir.js";
import { NO_SHORTCUT, shortcut } from "./shortcut.js";

const CONCURRENCY = 16;

export function refuseDots(op: string, path: string): void {
  checked(op, path, () => checkPath(path));
  if (!isName(basename(path))) throw new PathError("EINVAL", op, path, { reason: 'cannot be the root, "." or ".."' });
}

export function* removeIfThere(fs: Face, path: string, signal?: AbortSignal): Task<void> {
  signal?.throwIfAborted();
  try {
    const pending = fs.remove?.(path);
    if (isPromise(pending)) yield pending;
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
  }
}

export function* removeAllTask(fs: Face, path: string, options?: SignalOptions): Task<void> {
  refuseDots("removeAll", path);
  need(fs, "remove", "removeAll", path);
  const signal = options?.signal;
  signal?.throwIfAborted();
  if ((yield* ignoring(["ENOENT"], shortcut(fs, "removeAll", path, options))) !== NO_SHORTCUT) return;

  // Trying `remove` first tells a link from a directory without following it, even where there is no lstat.
  try {
    return yield* wait(fs.remove(path));
  } catch (error) {
    if (codeOf(error) === "ENOENT") return;
    if (codeOf(error) !== "ENOTEMPTY" && codeOf(error) !== "EEXIST") throw error;
  }

  const removeOne = (each: string): Task<void> => removeIfThere(fs, each, signal);
  const directories = [path];
  for (const dir of directories) {
    const leaves: string[] = [];
    for (const { name, type } of (yield* ignoring(["ENOENT"], readDirTask(fs, dir))) ?? []) {
      (type === "directory" ? directories : leaves).push(childPath(dir, name));
    }
    yield* forEachLimited(leaves, CONCURRENCY, removeOne);
  }
  for (const dir of directories.reverse()) yield* removeOne(dir);
}

/** Removes `path` and all below it. Links are removed, never followed. A missing path is fine. */
export function removeAll(fs: RemoveFS, path: string, options?: SignalOptions): Promise<void> {
  return runAsync(removeAllTask(fs, path, options));
}

export function removeAllSync(fs: SyncFS<RemoveFS>, path: string, options?: SignalOptions): void {
  runSync(removeAllTask(syncOf(fs, "removeAll", path), path, options));
}
