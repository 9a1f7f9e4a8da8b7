import type { ModeOptions, WriteOptions } from "./abilities.js";
import { isBytes } from "./bytes.js";
import type { FS, SignalOptions } from "./contracts.js";
import { checked, fail, kindOf } from "./errors.js";
import { parseFlags } from "./flags.js";

export function checkPath(path: unknown): void {
  if (typeof path !== "string") fail("EINVAL", `the path must be a string, got ${kindOf(path)}`);
  if (path === "") fail("EINVAL", 'the path is empty; the root is "."');
  if (path.includes("\0")) fail("EINVAL", "the path holds a NUL");
}

export function checkFileSystem(fs: unknown): void {
  if (typeof (fs as Partial<FS> | undefined)?.open !== "function")
    fail("EINVAL", `expected a file system, got ${kindOf(fs)}`);
}

export function checkInteger(name: string, value: unknown, least = 0): void {
  if (Number.isSafeInteger(value) && (value as number) >= least) return;
  fail("EINVAL", `${name} must be an integer${least === -Infinity ? "" : ` from ${least}`}, got ${String(value)}`);
}

function checkBytes(bytes: unknown, options?: unknown): void {
  if (!isBytes(bytes)) fail("EINVAL", `expected a Uint8Array, got ${kindOf(bytes)}`);
  (options as SignalOptions | undefined)?.signal?.throwIfAborted();
}

function checkBytesAt(bytes: unknown, offset: unknown): void {
  checkBytes(bytes);
  checkInteger("offset", offset);
}

function checkModeOption(options: unknown): void {
  const mode = (options as ModeOptions | undefined)?.mode;
  if (mode !== undefined) checkInteger("mode", mode);
}

function checkIds(uid: unknown, gid: unknown): void {
  checkInteger("uid", uid, -1);
  checkInteger("gid", gid, -1);
}

function checkTimes(atimeMs: unknown, mtimeMs: unknown): void {
  if (!Number.isFinite(atimeMs) || !Number.isFinite(mtimeMs)) fail("EINVAL", "times must be epoch milliseconds");
}

type ArgumentChecks = Record<string, ((a: unknown, b: unknown, c: unknown) => void) | undefined>;

/** By method, for the arguments of an open file's calls. */
export const FILE_CHECKS: ArgumentChecks = {
  read: checkBytes,
  write: checkBytes,
  readAt: checkBytesAt,
  writeAt: checkBytesAt,
  seek(offset, from = "start") {
    checkInteger("offset", offset, -Infinity);
    if (from !== "start" && from !== "current" && from !== "end") fail("EINVAL", `cannot seek from ${String(from)}`);
  },
  readDir: (limit = 1) => checkInteger("limit", limit, 1),
  truncate: (size) => checkInteger("size", size),
  chmod: (mode) => checkInteger("mode", mode),
  chown: checkIds,
  utimes: checkTimes,
};

/** By method, for the arguments of an FS's calls other than their paths. */
export const FS_CHECKS: ArgumentChecks = {
  openFile(_, flags, options) {
    parseFlags(flags as string);
    checkModeOption(options);
  },
  readFile: (_, options) => (options as SignalOptions | undefined)?.signal?.throwIfAborted(),
  writeFile(path, bytes, options) {
    checkOptions("write", path as string, options);
    checkBytes(bytes, options);
    checkModeOption(options);
    if (!parseFlags((options as WriteOptions | undefined)?.flags ?? "w").write)
      fail("EINVAL", "the flags do not allow writing");
  },
  replaceFile: (_, bytes, options) => checkBytes(bytes, options),
  mkdir: (_, options) => checkModeOption(options),
  symlink(target) {
    if (target !== "") checkPath(target);
  },
  chmod: (_, mode) => checkInteger("mode", mode),
  access: (_, bits) => checkInteger("bits", bits),
  chown: (_, uid, gid) => checkIds(uid, gid),
  utimes: (_, atimeMs, mtimeMs) => checkTimes(atimeMs, mtimeMs),
};

/** A limit or a size from an options object. */
export function checkCount(op: string, name: string, value: number, least = 0): number {
  if (value !== Infinity) checked(op, "", () => checkInteger(name, value, least));
  return value;
}

/** Node's ways of giving options would otherwise be ignored, and `flag: "a"` would overwrite. */
export function checkOptions(op: string, path: string, options: unknown): void {
  if (options === undefined) return;
  checked(op, path, () => {
    if (typeof options !== "object") fail("EINVAL", `options must be an object, got ${kindOf(options)}`);
    if ("flag" in Object(options)) fail("EINVAL", 'the option is "flags", not "flag"');
    if (op === "write" && "encoding" in Object(options))
      fail("EINVAL", "text is written as UTF-8; give bytes for another encoding");
  });
}
