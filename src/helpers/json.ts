import type { OpenFileFS, SyncFS } from "../abilities.js";
import type { FS } from "../contracts.js";
import { PathError } from "../errors.js";
import { type Face, has, syncOf } from "../kit/face.js";
import { runAsync, runSync, type Task } from "../kit/task.js";
import { firstJsonError } from "./json-position.js";
import { type ReadTextOptions, readTextTask } from "./read-file.js";
import { type AtomicOptions, writeFileAtomicTask } from "./write-atomic.js";
import { writeFileTask } from "./write-file.js";

export interface WriteJsonOptions extends AtomicOptions {
  /** As for `JSON.stringify`. Default: 2. */
  indent?: number | string | undefined;
}

function* readJsonTask(fs: Face, path: string, options?: ReadTextOptions): Task<unknown> {
  const text = yield* readTextTask(fs, path, options);
  try {
    return JSON.parse(text);
  } catch (cause) {
    const at = firstJsonError(text);
    const before = text.slice(0, at).split(/\r\n?|\n/);
    const found = at < text.length ? JSON.stringify(String.fromCodePoint(text.codePointAt(at) ?? 0)) : "end of file";
    const place = `line ${before.length}, column ${(before.at(-1)?.length ?? 0) + 1} (position ${at})`;
    throw new PathError("EINVAL", "parse", path, { cause, reason: `invalid JSON at ${place}: unexpected ${found}` });
  }
}

/** The file's JSON value. `T` is not checked. A syntax error fails with `EINVAL` and gives the line and column. */
export function readJson<T = unknown>(fs: FS, path: string, options?: ReadTextOptions): Promise<T> {
  return runAsync(readJsonTask(fs, path, options)) as Promise<T>;
}

export function readJsonSync<T = unknown>(fs: SyncFS, path: string, options?: ReadTextOptions): T {
  return runSync(readJsonTask(syncOf(fs, "open", path), path, options)) as T;
}

function stringify(path: string, value: unknown, indent: number | string): string {
  let cause: unknown;
  try {
    const text = JSON.stringify(value, null, indent);
    if (text !== undefined) return `${text}\n`;
  } catch (error) {
    cause = error;
  }
  const why = (cause as Error | undefined)?.message ?? `it is ${typeof value}`;
  throw new PathError("EINVAL", "write", path, { cause, reason: `the value has no JSON form: ${why}` });
}

function* writeJsonTask(fs: Face, path: string, value: unknown, options: WriteJsonOptions = {}): Task<void> {
  const isAtomic = has(fs, "replaceFile") || (has(fs, "rename") && has(fs, "remove"));
  yield* (isAtomic ? writeFileAtomicTask : writeFileTask)(
    fs,
    path,
    stringify(path, value, options.indent ?? 2),
    options,
  );
}

/** Writes `value` and a final newline, atomically where the FS can. */
export function writeJson(fs: OpenFileFS, path: string, value: unknown, options?: WriteJsonOptions): Promise<void> {
  return runAsync(writeJsonTask(fs, path, value, options));
}

export function writeJsonSync(fs: SyncFS<OpenFileFS>, path: string, value: unknown, options?: WriteJsonOptions): void {
  runSync(writeJsonTask(syncOf(fs, "write", path), path, value, options));
}
