import type { ModeOptions, OpenFileFS, SyncFS, WritableFS, WriteOptions } from "../core/abilities.js";
import { type AnyFile, type AnyFS, need, needOfFile, syncOf } from "../core/any-fs.js";
import { checked, checkOptions, checkPath } from "../core/arguments.js";
import { toBytes } from "../core/bytes.js";
import type { SignalOptions } from "../core/contracts.js";
import type { OpenFlags } from "../core/flags.js";
import { runAbortable } from "../runtime/abort.js";
import { closing, ignoring, runAsync, runSync, type Task, wait } from "../runtime/task.js";
import { NO_SHORTCUT, shortcut } from "./support/shortcut.js";

/** The kind of file that `F` opens for writing. */
export type OpenedBy<F extends { openFile(...args: never[]): unknown }> = Awaited<ReturnType<F["openFile"]>>;

export function* openFileTask(fs: AnyFS, path: string, flags: OpenFlags, mode?: number): Task<AnyFile> {
  checked("open", path, () => checkPath(path));
  need(fs, "openFile", "open", path);
  return yield* wait(fs.openFile(path, flags, { mode }));
}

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

/** Creates or overwrites a file. Text is written as UTF-8. The directory must exist. */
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

type Editable = Pick<WritableFS, "open" | "openFile">;
type AppendOptions = ModeOptions & SignalOptions;

function* appendFileTask(fs: AnyFS, path: string, data: string | Uint8Array, options?: AppendOptions): Task<void> {
  checkOptions("write", path, options);
  yield* writeFileTask(fs, path, data, { ...options, flags: "a" });
}

/** Adds to the end of a file, which is created if need be. */
export function appendFile(
  fs: Editable,
  path: string,
  data: string | Uint8Array,
  options?: AppendOptions,
): Promise<void> {
  return runAbortable(appendFileTask(fs, path, data, options), options?.signal);
}

/** The blocking form of `appendFile`. */
export function appendFileSync(
  fs: SyncFS<Editable>,
  path: string,
  data: string | Uint8Array,
  options?: AppendOptions,
): void {
  runSync(appendFileTask(syncOf(fs, "open", path), path, data, options));
}

function* createTask(fs: AnyFS, path: string, options?: ModeOptions): Task<unknown> {
  const readable = yield* ignoring(["ENOTSUP"], openFileTask(fs, path, "w+", options?.mode));
  return readable ?? (yield* openFileTask(fs, path, "w", options?.mode));
}

/** Opens a new or emptied file for writing, and for reading too where the FS allows both. */
export function create<F extends OpenFileFS>(fs: F, path: string, options?: ModeOptions): Promise<OpenedBy<F>> {
  return runAsync(createTask(fs, path, options)) as Promise<OpenedBy<F>>;
}

/** The blocking form of `create`. */
export function createSync<F extends SyncFS<OpenFileFS>>(
  fs: F,
  path: string,
  options?: ModeOptions,
): OpenedBy<F["sync"]> {
  return runSync(createTask(syncOf(fs, "open", path), path, options)) as OpenedBy<F["sync"]>;
}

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
