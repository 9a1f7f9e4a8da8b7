import type { OpenFileFS, SyncFS, WriteOptions } from "../core/abilities.js";
import { type AnyFile, type AnyFS, needOfFile, syncOf } from "../core/any-fs.js";
import { checkOptions } from "../core/arguments.js";
import { toBytes } from "../core/bytes.js";
import { checked } from "../core/errors.js";
import { runAbortable } from "../runtime/abort.js";
import { closing, runSync, type Task, wait } from "../runtime/task.js";
import { NO_SHORTCUT, openFileTask, shortcut } from "./support/calls.js";

export function* writeTo(file: AnyFile, path: string, bytes: Uint8Array, signal?: AbortSignal): Task<void> {
  needOfFile(file, "write", path);
  yield* wait(file.write(bytes, signal && { signal }));
}

export function* writeFileTask(fs: AnyFS, path: string, data: string | Uint8Array, options?: WriteOptions): Task<void> {
  checkOptions("write", path, options);
  const bytes = data instanceof Uint8Array ? data : checked("write", path, () => toBytes(data));
  options?.signal?.throwIfAborted();
  if ((yield* shortcut(fs, "writeFile", path, bytes, options)) !== NO_SHORTCUT) return;
  const file = yield* openFileTask(fs, path, options?.flags ?? "w", options?.mode);
  yield* closing(file, writeTo(file, path, bytes, options?.signal));
}

/** Creates or overwrites a file. Text is written as UTF-8. The directory must exist: see `mkdirAll`. */
export function writeFile(
  fs: OpenFileFS,
  path: string,
  data: string | Uint8Array,
  options?: WriteOptions,
): Promise<void> {
  return runAbortable(writeFileTask(fs, path, data, options), options?.signal);
}

/** The blocking form of `writeFile`. */
export function writeFileSync(
  fs: SyncFS<OpenFileFS>,
  path: string,
  data: string | Uint8Array,
  options?: WriteOptions,
): void {
  runSync(writeFileTask(syncOf(fs, "open", path), path, data, options));
}
