// Single calls on any FS, which the helpers are made of.
import { type AnyFile, type AnyFS, type Either, type Method, need, needOfFile } from "../../core/any-fs.js";
import { checkPath } from "../../core/arguments.js";
import { toBytes } from "../../core/bytes.js";
import type { FileInfo, Reader } from "../../core/contracts.js";
import { checked, codeOf, fail, kindOf, PathError, toPathError } from "../../core/errors.js";
import type { OpenFlags } from "../../core/flags.js";
import { bypassedBy } from "../../core/shortcuts.js";
import { closing, isPromise, type Task, wait } from "../../runtime/task.js";

/** From `shortcut`: the FS cannot do this, here at least. */
export const NO_SHORTCUT: unique symbol = Symbol();

type Args<K extends keyof AnyFS> = Parameters<NonNullable<AnyFS[K]>>;
type Result<K extends keyof AnyFS> = Awaited<ReturnType<NonNullable<AnyFS[K]>>>;

/** Calls an ability that a helper can do without. A mount may have it for some paths only, hence `ENOTSUP` too. */
export function shortcut<K extends keyof AnyFS>(
  fs: AnyFS,
  name: K,
  ...args: Args<K>
): Task<Result<K> | typeof NO_SHORTCUT>;
export function* shortcut(
  fs: AnyFS,
  name: keyof AnyFS,
  a?: unknown,
  b?: unknown,
  c?: unknown,
  d?: unknown,
): Task<unknown> {
  const method = fs[name] as Method | undefined;
  // Only `replaceFile` cannot be done by other calls.
  if (!method || (name !== "replaceFile" && bypassedBy(fs, name))) return NO_SHORTCUT;
  try {
    const result = method.call(fs, a, b, c, d);
    return isPromise(result) ? yield result : result;
  } catch (error) {
    if (codeOf(error) === "ENOTSUP") return NO_SHORTCUT;
    throw error;
  }
}

export function* openTask(fs: AnyFS, path: string): Task<AnyFile> {
  checked("open", path, () => {
    checkPath(path);
    if (!fs.open) fail("EINVAL", `expected a file system, got ${kindOf(fs)}`);
  });
  return yield* wait(fs.open(path));
}

/** Opens `path` for reading, and closes it whatever `use` does. */
export function* withOpen<T>(fs: AnyFS, path: string, use: (file: AnyFile) => Task<T>): Task<T> {
  const file = yield* openTask(fs, path);
  return yield* closing(file, use(file));
}

/** `withOpen` for a file that must have `read`. */
export function withReader<T>(fs: AnyFS, path: string, use: (file: Either<Reader>) => Task<T>): Task<T> {
  return withOpen(fs, path, (file) => {
    needOfFile(file, "read", path);
    return use(file);
  });
}

export function* openFileTask(fs: AnyFS, path: string, flags: OpenFlags, mode?: number): Task<AnyFile> {
  checked("open", path, () => checkPath(path));
  need(fs, "openFile", "open", path);
  return yield* wait(fs.openFile(path, flags, { mode }));
}

export function* readlinkTask(fs: AnyFS, path: string): Task<string> {
  need(fs, "readlink", "readlink", path);
  return yield* wait(fs.readlink(path));
}

/** `readlinkTask` for a link that is to be copied, which `info` describes. Node reads what is not UTF-8 as U+FFFD. */
export function* readExactLink(fs: AnyFS, path: string, { size }: FileInfo): Task<string> {
  const text = yield* readlinkTask(fs, path);
  if (!text.includes("\ufffd") || toBytes(text).length === size) return text;
  const reason = "the link's target is not UTF-8, so a copy would lead elsewhere";
  throw new PathError("EILSEQ", "readlink", path, { reason });
}

export function* removeIfThere(fs: AnyFS, path: string): Task<void> {
  try {
    const pending = fs.remove?.(path);
    if (isPromise(pending)) yield pending;
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw toPathError(error, "remove", path);
  }
}
