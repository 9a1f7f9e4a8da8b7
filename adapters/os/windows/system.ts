// `node:fs` on Windows, made to answer as it does on Linux wherever that can be done.

import type { BigIntStats, Dirent } from "node:fs";
import { win32 } from "node:path";
import type { Method } from "../../../src/core/any-fs.js";
import { codeOf, fail } from "../../../src/core/errors.js";
import { parseFlags } from "../../../src/core/flags.js";
import { childPath } from "../../../src/core/paths.js";
import { ignoring, start, type Task } from "../../../src/runtime/task.js";
import { constants } from "../real-disk.js";
import { type NodeStats, type System, type SystemCall, systemOf, type Typed, withSlashedAnswers } from "../system.js";
import { type Disk, endsInSlash, HELD, isHeld, isReadOnly, patiently, peek, run } from "./disk.js";
import { link, mkdir, rename, symlink } from "./names.js";
import { rmdir, unlink } from "./remove.js";

/** Windows has one flag, read-only, and it means nothing on a directory. These are the modes under umask 022. */
function asOnLinux(stats: BigIntStats): NodeStats {
  const bits = stats.isDirectory() ? 0o755n : stats.isSymbolicLink() ? 0o777n : isReadOnly(stats) ? 0o444n : 0o644n;
  return Object.create(stats, {
    mode: { value: (stats.mode & ~0o7777n) | bits },
    // Some versions of libuv give a volume's serial number whole by path, and its lower half by descriptor.
    dev: { value: BigInt.asUintN(32, stats.dev) },
  });
}

/** Node drops a trailing slash. */
function* checkSlash(disk: Disk, path: unknown): Task<void> {
  if (typeof path !== "string" || !endsInSlash(path)) return;
  if (!(yield* run<NodeStats>(disk, "stat", path)).isDirectory()) fail("ENOTDIR");
}

function* stat(disk: Disk, name: SystemCall, target: string | number): Task<NodeStats> {
  yield* checkSlash(disk, target);
  // Most file ids need big integers.
  return asOnLinux(yield* run<BigIntStats>(disk, name, target, { bigint: true }));
}

/** Opens a path with these flags, and may go on to read or write. */
type Attempt<T> = (flags: string | number) => Task<T>;

/** "w" would give the file new attributes, which Windows refuses for a hidden one. */
function* overwrite<T>(flags: string, attempt: Attempt<T>): Task<T> {
  try {
    return yield* attempt((parseFlags(flags).read ? constants.O_RDWR : constants.O_WRONLY) | constants.O_TRUNC);
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
    return yield* attempt(flags);
  }
}

function* opening<T>(disk: Disk, path: string, flags: string, attempt: Attempt<T>): Task<T> {
  const { write, create, exclusive, truncate } = parseFlags(flags);
  if (create && endsInSlash(path)) fail("EISDIR");
  yield* checkSlash(disk, path);
  // Windows opens a directory for writing without complaint, unless it is to be emptied.
  const old = write ? yield* ignoring(HELD, peek(disk, path, "stat")) : undefined;
  if (old && exclusive) fail("EEXIST");
  if (old?.isDirectory()) fail("EISDIR");
  if (old && isReadOnly(old)) fail("EACCES");
  const isPassing = (error: unknown): boolean =>
    Object(error).syscall === "open" && (write ? isHeld(error) : codeOf(error) === "EBUSY");
  try {
    return yield* patiently(disk, isPassing, () =>
      old?.isFile() && truncate ? overwrite(flags, attempt) : attempt(flags),
    );
  } catch (error) {
    if (Object(error).syscall === "open" && codeOf(error) === "EPERM") fail("EACCES");
    throw error;
  }
}

/** libuv lists every reparse point as a link, files kept in the cloud among them. `lstat` knows better. */
function* readdir(disk: Disk, path: string, options: unknown): Task<(Typed & { name: string })[]> {
  const entries: (Typed & { name: string })[] = yield* run<Dirent[]>(disk, "readdir", path, options);
  for (const [at, { name }] of entries.entries()) {
    const stats = entries[at]?.isSymbolicLink() && (yield* ignoring(HELD, peek(disk, childPath(path, name))));
    if (stats) entries[at] = Object.create(stats, { name: { value: name } });
  }
  return entries;
}

function* readlink(disk: Disk, path: string): Task<string> {
  if (!(yield* stat(disk, "lstat", path)).isSymbolicLink()) fail("EINVAL", "not a symbolic link");
  return yield* run<string>(disk, "readlink", path);
}

function* fsync(disk: Disk, fd: number): Task<void> {
  try {
    yield* run(disk, "fsync", fd);
  } catch (error) {
    // A directory cannot be flushed. NTFS journals its names.
    if (!(yield* run<NodeStats>(disk, "fstat", fd)).isDirectory()) throw error;
  }
}

/** The calls that Windows answers in its own way. */
const CORRECTED: { [K in SystemCall]?: (disk: Disk, ...args: never[]) => Task<unknown> } = {
  ...{ readdir, readlink, fsync, unlink, rmdir, mkdir, rename, link, symlink },
  stat: (disk, path: string) => stat(disk, "stat", path),
  lstat: (disk, path: string) => stat(disk, "lstat", path),
  fstat: (disk, fd: number) => stat(disk, "fstat", fd),
  open: (disk, path: string, given: string, mode: number) =>
    opening(disk, path, given, (flags) => run(disk, "open", path, flags, mode)),
  readFile: (disk, path: string, options: object) =>
    opening(disk, path, "r", () => run(disk, "readFile", path, options)),
  writeFile: (disk, path: string, bytes: Uint8Array, options: { flag: string }) =>
    opening(disk, path, options.flag, (flag) => run(disk, "writeFile", path, bytes, { ...options, flag })),
};

function* dispatch(disk: Disk, name: SystemCall, args: unknown[]): Task<unknown> {
  const corrected = CORRECTED[name];
  if (corrected) return yield* corrected(disk, ...(args as never[]));
  const [first] = args;
  yield* checkSlash(disk, first);
  // libuv does nothing for these, not even look.
  if (name === "chown" || name === "lchown") yield* run(disk, name === "chown" ? "stat" : "lstat", first);
  return yield* run(disk, name, ...args);
}

/** Windows says ENOENT, or for `mkdir` EINVAL, where Linux tells what is wrong with the path. */
function* explain(disk: Disk, path: string): Task<void> {
  if (path.split(/[\\/]/).some((name) => name.length > 255)) fail("ENAMETOOLONG");
  for (let at = path; at !== win32.dirname(at); ) {
    at = win32.dirname(at);
    const stats = yield* ignoring(HELD, peek(disk, at, "stat"));
    if (stats) return stats.isDirectory() ? undefined : fail("ENOTDIR");
  }
}

function* answer(disk: Disk, name: SystemCall, args: unknown[]): Task<unknown> {
  try {
    return yield* dispatch(disk, name, args);
  } catch (error) {
    const code = codeOf(error);
    if (code === "EPERM" && (name === "access" || name === "readdir")) fail("EACCES");
    if (code !== "ENOENT" && code !== "EINVAL") throw error;
    const paths = args.slice(name === "symlink" ? 1 : 0, ["symlink", "rename", "link"].includes(name) ? 2 : 1);
    for (const path of paths) if (typeof path === "string") yield* explain(disk, path);
    if (name === "readdir" && (yield* peek(disk, args[0] as string, "stat"))?.isFile()) fail("ENOTDIR");
    throw error;
  }
}

/** `sleep` must block if `system` does. */
export function windowsSystem<S extends System>(system: S, sleep: Disk["sleep"]): S {
  const disk = { system: withSlashedAnswers(system), sleep };
  return systemOf((name) =>
    name === "read" || name === "write" ? (system[name] as Method) : (...args) => start(answer(disk, name, args)),
  );
}
