import type { OpenFileFS, SyncFS } from "../core/abilities.js";
import { type AnyFS, syncOf } from "../core/any-fs.js";
import { checkOptions } from "../core/arguments.js";
import type { FS } from "../core/contracts.js";
import { PathError } from "../core/errors.js";
import { runAbortable } from "../runtime/abort.js";
import { runSync, type Task } from "../runtime/task.js";
import { type ReadTextOptions, readTextTask } from "./read-file.js";
import { firstJsonError } from "./support/json-position.js";
import { type AtomicOptions, saveTask } from "./write-file-atomic.js";

/** How `writeJson` lays the text out. */
export interface WriteJsonOptions extends AtomicOptions {
  /** As for `JSON.stringify`. Default: 2. */
  indent?: number | string | undefined;
}

function* readJsonTask(fs: AnyFS, path: string, options?: ReadTextOptions): Task<unknown> {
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
  return runAbortable(readJsonTask(fs, path, options), options?.signal) as Promise<T>;
}

/** The blocking form of `readJson`. */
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

function* writeJsonTask(fs: object, view: AnyFS, path: string, value: unknown, options?: WriteJsonOptions): Task<void> {
  checkOptions("write", path, options);
  const { indent, ...rest } = options ?? {};
  yield* saveTask(fs, view, path, stringify(path, value, indent ?? 2), { ...rest, mayOverwrite: true });
}

/** Writes `value` and a final newline, atomically where the FS can. Of overlapping calls, the later wins. */
export function writeJson(fs: OpenFileFS, path: string, value: unknown, options?: WriteJsonOptions): Promise<void> {
  return runAbortable(writeJsonTask(fs, fs, path, value, options), options?.signal);
}

/** The blocking form of `writeJson`. */
export function writeJsonSync(fs: SyncFS<OpenFileFS>, path: string, value: unknown, options?: WriteJsonOptions): void {
  runSync(writeJsonTask(fs, syncOf(fs, "write", path), path, value, options));
}
