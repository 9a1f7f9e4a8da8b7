import type { AnyFS } from "../../core/any-fs.js";
import { codeOf } from "../../core/errors.js";
import { ignoring, type Task } from "../../runtime/task.js";
import { mkdirAllTask } from "../mkdir-all.js";
import { statTask } from "../stat.js";
import { flushPath } from "./flush.js";
import { parentOf } from "./native-paths.js";
import { withSlashes } from "./windows-names.js";

/** Options of a call that makes a file. */
export interface ParentsOptions {
  /** Makes the missing directories above it, as `mkdirAll` does. They stay if the call then fails. */
  parents?: boolean | undefined;
}

/** Tries `make` first, so that a bucket, which needs no directories, gets none. */
export function* withParents<T>(
  fs: AnyFS,
  path: string,
  options: ParentsOptions | undefined,
  make: () => Task<T>,
): Task<T> {
  try {
    return yield* make();
  } catch (error) {
    if (!options?.parents || codeOf(error) !== "ENOENT") throw error;
  }
  yield* mkdirAllTask(fs, parentOf(yield* withSlashes(fs, path)));
  return yield* make();
}

/** For a file that must survive a power cut, as then the names of its new directories must. */
export function* makeDurableParents(fs: AnyFS, path: string): Task<void> {
  const dir = parentOf(path);
  if (dir === path || (yield* ignoring(["ENOENT"], statTask(fs, dir)))) return;
  yield* makeDurableParents(fs, dir);
  yield* mkdirAllTask(fs, dir);
  yield* flushPath(fs, parentOf(dir));
}
