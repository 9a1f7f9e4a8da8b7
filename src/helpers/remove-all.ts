import type { RemoveFS, SyncFS } from "../core/abilities.js";
import { type Face, has, need, syncOf } from "../core/any-fs.js";
import { checked, checkPath } from "../core/arguments.js";
import type { SignalOptions } from "../core/contracts.js";
import { codeOf, PathError, toPathError } from "../core/errors.js";
import { basename, childPath, isName } from "../core/paths.js";
import { type Lane, laneOf } from "../kit/lane.js";
import { Pace, runPaced, runUnpaced } from "../runtime/job.js";
import { forEachLimited, ignoring, isPromise, type Task, wait } from "../runtime/task.js";
import { listTask } from "./read-dir.js";
import { lookTask } from "./stat.js";
import { isLocked, openUp } from "./support/attributes.js";
import { asWritten, isVolume, spellingOf } from "./support/native-paths.js";
import { NO_SHORTCUT, shortcut } from "./support/shortcut.js";

/** Enough at a time to keep the thread pool busy while some wait for the device. */
const DIRECTORIES = 32;
/** Calls at a time in each directory, and the names that a lane gets at once. */
const CALLS = 4;
const BATCH = 32;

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

/** `removeIfThere` as one step of a long job. With `mayTakeLong` it does not block the event loop. */
export function* removeStep(fs: Face, path: string, pace: Pace, mayTakeLong = true): Task<void> {
  yield* pace.step();
  yield* removeIfThere(mayTakeLong && pace.isAsync ? fs : pace.reach(fs), path);
}

/** Empties directories, level by level. */
class Clearing {
  /** The directories that the current level holds. */
  readonly below: string[] = [];
  /** Those of the current level that hold them. */
  readonly parents: string[] = [];
  private readonly lane: Lane | undefined;

  constructor(
    private readonly fs: Face,
    private readonly pace: Pace,
    top: string,
  ) {
    pace.willWork(fs, top);
    this.lane = pace.isAsync ? laneOf(fs, top) : undefined;
  }

  /** Removes all in `dir` but directories, and `dir` too if it has none. */
  *clear(dir: string): Task<void> {
    const { fs, pace, lane } = this;
    yield* pace.step();
    const entries = (yield* ignoring(["ENOENT"], listTask(fs, dir, pace))) ?? [];
    const leaves: string[] = [];
    for (const { name, type } of entries) {
      if (type === "directory") this.below.push(childPath(dir, name));
      else leaves.push(name);
    }
    for (let at = 0; at < leaves.length; at += BATCH) {
      const batch = leaves.slice(at, at + BATCH);
      yield* pace.step(batch.length);
      const left = (yield* wait(lane?.unlinkAll?.(dir, batch))) ?? batch;
      yield* forEachLimited(left, CALLS, (name) => removeStep(fs, childPath(dir, name), pace));
    }
    if (leaves.length < entries.length) this.parents.push(dir);
    else yield* removeStep(fs, dir, pace);
  }
}

function* removeTree(fs: Face, path: string, pace: Pace): Task<void> {
  yield* refuseDots(fs, "removeAll", path);
  need(fs, "remove", "removeAll", path);
  const { signal } = pace;
  signal?.throwIfAborted();
  // Our own adapters that answer at once take the pace, through any wrapper.
  const options = pace.isAsync ? { signal, pace } : { signal };
  if ((yield* ignoring(["ENOENT"], shortcut(fs, "removeAll", path, options))) !== NO_SHORTCUT) return;

  // Trying `remove` first tells a link from a directory without following it, even where there is no lstat.
  try {
    return yield* wait(fs.remove(path));
  } catch (error) {
    if (codeOf(error) === "ENOENT") return;
    if (codeOf(error) !== "ENOTEMPTY" && codeOf(error) !== "EEXIST") throw error;
  }
  const clearing = new Clearing(fs, pace, path);
  const waiting: string[][] = [];
  for (let level = [path]; level.length > 0; level = clearing.below.splice(0)) {
    yield* forEachLimited(level, DIRECTORIES, (dir) => clearing.clear(dir));
    waiting.push(clearing.parents.splice(0));
  }
  for (const level of waiting.reverse()) yield* forEachLimited(level, DIRECTORIES, (dir) => removeStep(fs, dir, pace));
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
