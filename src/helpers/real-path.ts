import type { SyncFS } from "../core/abilities.js";
import { type AnyFS, syncOf } from "../core/any-fs.js";
import { checkPath } from "../core/arguments.js";
import type { FS } from "../core/contracts.js";
import { labelled, runAsync, runSync, type Task } from "../runtime/task.js";
import { NO_SHORTCUT, shortcut } from "./support/calls.js";
import { resolveTask } from "./support/resolve.js";

function* byWalking(fs: AnyFS, path: string): Task<string> {
  checkPath(path);
  return (yield* resolveTask(fs, path, "follow")).existing().path;
}

export function* realPathTask(fs: AnyFS, path: string): Task<string> {
  const real = yield* shortcut(fs, "realPath", path);
  return real === NO_SHORTCUT ? yield* labelled(byWalking(fs, path), "realPath", path) : real;
}

/** The path from the root, with a leading slash and no link, `.` or `..`. It must exist. */
export function realPath(fs: FS, path: string): Promise<string> {
  return runAsync(realPathTask(fs, path));
}

/** The blocking form of `realPath`. */
export function realPathSync(fs: SyncFS, path: string): string {
  return runSync(realPathTask(syncOf(fs, "realPath", path), path));
}
