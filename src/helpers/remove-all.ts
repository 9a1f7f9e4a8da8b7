import type { RemoveFS, SyncFS } from "../abilities.js";
import type { FileInfo, SignalOptions } from "../contracts.js";
import { codeOf, PathError, toPathError } from "../errors.js";
import { checked, checkPath } from "../kit/arguments.js";
import { type Face, has, need, syncOf } from "../kit/face.js";
import { Pace, runPaced, runUnpaced } from "../kit/pace.js";
import { forEachLimited, ignoring, isPromise, type Task, wait } from "../kit/task.js";
import { basename, childPath, isName } from "../paths.js";
import { isLocked, openUp } from "./attributes.js";
import { asWritten, isVolume, spellingOf } from "./native-paths.js";
import { listTask } from "./read-dir.js";
import { NO_SHORTCUT, shortcut } from "./shortcut.js";
import { lookTask } from "./stat.js";

const CONCURRENCY = 16;
/** Freeing the blocks of a larger file takes too long for a call that blocks the event loop. */
const QUICK_TO_FREE = 1 << 23;

/** Refuses a path that names no entry of a directory. */
export function* refuseDots(fs: Face, op: string, path: string): Task<void> {
  checked(op, path, () => checkPath(path));
  if (!isName(basename(path)) || (yield* isVolume(fs, path)))
    throw new PathError("EINVAL", op, path, { reason: 'cannot be the root, "." or ".."' });
}

export function* removeIfThere(fs: Face, path: string): Task<void> {
  try {
    const pending = fs.remove?.(path);
    if (isPromise(pending)) yield pending;
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw toPathError(error, "remove", path);
  }
}

/** `removeIfThere` as one step of a long job. */
export function* removeStep(fs: Face, path: string, pace: Pace, size?: number): Task<void> {
  yield* pace.step();
  const quick = pace.reach(fs);
  const mayTakeLong = quick !== fs && pace.isAsync && (size ?? sizeOf(quick, path)) > QUICK_TO_FREE;
  yield* removeIfThere(mayTakeLong ? fs : quick, path);
}

function sizeOf(lane: Face, path: string): number {
  try {
    return (lane.lstat?.(path) as FileInfo | undefined)?.size ?? 0;
  } catch {
    // The removal says what is wrong.
    return 0;
  }
}

/** Removes all below `top` but the directories, and returns those by depth. */
function* removeLeaves(fs: Face, top: string, pace: Pace): Task<string[][]> {
  const levels: string[][] = [];
  for (let level = [top]; level.length > 0; ) {
    levels.push(level);
    const below: string[] = [];
    const leaves: string[] = [];
    for (let at = 0; at < level.length; at += CONCURRENCY) {
      const some = level.slice(at, at + CONCURRENCY);
      yield* forEachLimited(some, CONCURRENCY, (dir) => listInto(fs, dir, pace, below, leaves));
      yield* forEachLimited(leaves.splice(0), CONCURRENCY, (leaf) => removeStep(fs, leaf, pace));
    }
    level = below;
  }
  return levels;
}

function* listInto(fs: Face, dir: string, pace: Pace, directories: string[], leaves: string[]): Task<void> {
  yield* pace.step();
  for (const { name, type } of (yield* ignoring(["ENOENT"], listTask(fs, dir, pace))) ?? []) {
    (type === "directory" ? directories : leaves).push(childPath(dir, name));
  }
}

function* removeTree(fs: Face, path: string, pace: Pace): Task<void> {
  yield* refuseDots(fs, "removeAll", path);
  need(fs, "remove", "removeAll", path);
  const { signal } = pace;
  signal?.throwIfAborted();
  if ((yield* ignoring(["ENOENT"], shortcut(fs, "removeAll", path, signal && { signal }))) !== NO_SHORTCUT) return;

  // Trying `remove` first tells a link from a directory without following it, even where there is no lstat.
  try {
    return yield* wait(fs.remove(path));
  } catch (error) {
    if (codeOf(error) === "ENOENT") return;
    if (codeOf(error) !== "ENOTEMPTY" && codeOf(error) !== "EEXIST") throw error;
  }
  pace.willWork(fs, path);
  for (const level of (yield* removeLeaves(fs, path, pace)).reverse())
    yield* forEachLimited(level, CONCURRENCY, (dir) => removeStep(fs, dir, pace, 0));
}

export function* removeAllTask(
  fs: Face,
  path: string,
  options?: SignalOptions,
  pace = new Pace("either", options?.signal),
): Task<void> {
  const spelling = yield* spellingOf(fs, path);
  yield* asWritten(removeTree(fs, spelling.path, pace), spelling);
}

/** Removes a tree that the caller made, even where it holds read-only directories. */
export function* removeOwnTask(fs: Face, path: string, pace: Pace): Task<void> {
  try {
    return yield* removeAllTask(fs, path, undefined, pace);
  } catch (error) {
    if (codeOf(error) !== "EACCES" || !has(fs, "chmod")) throw error;
  }
  const directories = [path];
  for (const dir of directories) {
    const info = yield* lookTask(fs, dir, pace);
    if (info.type !== "directory") continue;
    if (isLocked(info)) yield* openUp(fs, dir, info);
    for (const { name, type } of yield* listTask(fs, dir, pace))
      if (type === "directory") directories.push(childPath(dir, name));
  }
  yield* removeAllTask(fs, path, undefined, pace);
}

/** Removes `path` and all below it. Links are removed, never followed. A missing path is fine. */
export function removeAll(fs: RemoveFS, path: string, options?: SignalOptions): Promise<void> {
  return runPaced(options?.signal, (pace) => removeAllTask(fs, path, options, pace));
}

/** The blocking form of `removeAll`. */
export function removeAllSync(fs: SyncFS<RemoveFS>, path: string, options?: SignalOptions): void {
  runUnpaced(options?.signal, (pace) => removeAllTask(syncOf(fs, "removeAll", path), path, options, pace));
}
