// The helpers split and join paths at slashes, but `osFS()` on Windows also takes backslashes, drives and shares.

import type { AnyFS } from "../../core/any-fs.js";
import { amended, PathError } from "../../core/errors.js";
import { dirname } from "../../core/paths.js";
import { splitVolume, startsAtVolume, withoutNamespace } from "../../core/windows-paths.js";
import type { Task } from "../../runtime/task.js";
import { hasDrives } from "./probe.js";
import { withSlashes } from "./windows-names.js";

/** A caller's path with slashes, and the way back for the paths that are made from it. */
export interface Spelling {
  readonly path: string;
  back(path: string): string;
  entry<E extends { path: string }>(entry: E): E;
  error(error: unknown): unknown;
}

const same = <T>(value: T): T => value;

export function* spellingOf(fs: AnyFS, given: string): Task<Spelling> {
  const path = yield* withSlashes(fs, given);
  if (path === given) return { path, back: same, entry: same, error: same };
  const isNative = !given.includes("/");
  const back = (made: string): string => {
    if (made === path) return given;
    return isNative && made.startsWith(path) ? made.replaceAll("/", "\\") : made;
  };
  return {
    path,
    back,
    entry: (entry) => ({ ...entry, path: back(entry.path) }),
    error(error) {
      if (!(error instanceof PathError)) return error;
      return amended(error, { path: back(error.path), dest: error.dest && back(error.dest) });
    },
  };
}

/** Gives the task's errors the paths as the caller wrote them. */
export function* asWritten<T>(task: Task<T>, ...spellings: Spelling[]): Task<T> {
  try {
    return yield* task;
  } catch (error) {
    throw spellings.reduce((restated, spelling) => spelling.error(restated), error);
  }
}

/** `dirname` that keeps the slash of `C:/`. Without it, Windows means the drive's working directory. */
export function parentOf(path: string): string {
  const dir = dirname(path);
  const plain = dir.endsWith(":") ? withoutNamespace(dir) : "";
  return plain.length === 2 && startsAtVolume(plain) ? `${dir}/` : dir;
}

/** Whether `path` is a whole drive or share, though it ends in what looks like a name. */
export function* isVolume(fs: AnyFS, path: string): Task<boolean> {
  const [volume, rest] = splitVolume(withoutNamespace(path));
  return volume !== "" && /^\.{0,2}\/*$/.test(rest) && (yield* hasDrives(fs));
}

/** Whether a link with this target leads to the same place wherever it is. */
export function* isAbsolute(fs: AnyFS, target: string): Task<boolean> {
  return target[0] === "/" || (startsAtVolume(target) && (yield* hasDrives(fs)));
}
