import type { SyncFS } from "../core/abilities.js";
import { type AnyFile, type AnyFS, needOfFile, syncOf } from "../core/any-fs.js";
import { closing, runAsync, runSync, type Task, wait } from "../runtime/task.js";
import type { Editable } from "./append-file.js";
import { openFileTask } from "./support/calls.js";

function* resize(file: AnyFile, path: string, size: number): Task<void> {
  needOfFile(file, "truncate", path);
  yield* wait(file.truncate(size));
}

function* truncateTask(fs: AnyFS, path: string, size: number): Task<void> {
  const file = yield* openFileTask(fs, path, "r+");
  yield* closing(file, resize(file, path, size));
}

/** Cuts an existing file to `size` bytes, or extends it with zeros. */
export function truncate(fs: Editable, path: string, size = 0): Promise<void> {
  return runAsync(truncateTask(fs, path, size));
}

/** The blocking form of `truncate`. */
export function truncateSync(fs: SyncFS<Editable>, path: string, size = 0): void {
  runSync(truncateTask(syncOf(fs, "open", path), path, size));
}
