import { fail } from "../../errors.js";
import { realPathTask } from "../../helpers/real-path.js";
import { NO_SHORTCUT, shortcut } from "../../helpers/shortcut.js";
import { lstatTask, statTask } from "../../helpers/stat.js";
import { type Face, has, type Method, need, WRITING } from "../../kit/face.js";
import { ignoring, isPromise, type Maybe, mapped, type Task } from "../../kit/task.js";
import {
  bitsArgument,
  encodeName,
  idArgument,
  modeArgument,
  type Options,
  optionsArgument,
  pathArgument,
  timeArgument,
} from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { sys } from "./errors.js";
import { type Stats, toStats, withBigInts } from "./stats.js";

/** Runs `use` on the located path, and restates its failure as that of `syscall`. */
export function onPath<T>(
  context: Context,
  syscall: string,
  given: unknown,
  use: (fs: Face, at: string) => Task<T>,
): Task<T> {
  const path = pathArgument(given);
  return sys(() => use(context.fs, context.locate(path)), syscall, path);
}

export function onPaths<T>(
  context: Context,
  syscall: string,
  path: string,
  dest: string,
  use: (fs: Face, from: string, to: string) => Task<T>,
): Task<T> {
  return sys(() => use(context.fs, context.locate(path), context.locate(dest)), syscall, path, dest);
}

/** Calls an ability that the FS may lack. */
export function* invoke<T = void>(fs: Face, ability: keyof Face, ...args: unknown[]): Task<T> {
  need(fs, ability, ability, "");
  const result = (fs[ability] as Method)(...args) as Maybe<T>;
  return (isPromise(result) ? yield result : result) as T;
}

export function* accessTask(fs: Face, path: string, bits: number): Task<void> {
  if ((yield* shortcut(fs, "access", path, bits)) !== NO_SHORTCUT) return;
  const { mode, type } = yield* statTask(fs, path);
  if (bits & 2 && !WRITING.some((ability) => has(fs, ability))) fail("EROFS");
  if (bits & 1 && type !== "directory" && !(mode & 0o111)) fail("EACCES");
}

export function* readlinkTask(fs: Face, path: string): Task<string> {
  if (has(fs, "readlink")) return yield* invoke(fs, "readlink", path);
  yield* lstatTask(fs, path);
  return fail("EINVAL");
}

function statCall(syscall: string, look: typeof statTask): Operation {
  function* describe(fs: Face, at: string, options: Options | undefined, blocks: boolean): Task<Stats | undefined> {
    const info = yield* blocks && options?.throwIfNoEntry === false ? ignoring(["ENOENT"], look(fs, at)) : look(fs, at);
    return info && toStats(info, options);
  }
  return (context, path, options) =>
    onPath(context, syscall, path, (fs, at) => describe(fs, at, options as Options, context.blocks));
}

function chownCall(syscall: string, follow: boolean): Operation {
  return (context, path, uid, gid) => {
    const ids = [idArgument(uid, "uid"), idArgument(gid, "gid")];
    return onPath(context, syscall, path, (fs, at) => invoke(fs, "chown", at, ...ids, { follow }));
  };
}

function utimesCall(syscall: string, follow: boolean): Operation {
  return (context, path, atime, mtime) => {
    const times = [timeArgument(atime), timeArgument(mtime)];
    return onPath(context, syscall, path, (fs, at) => invoke(fs, "utimes", at, ...times, { follow }));
  };
}

function nameCall(syscall: string, find: (fs: Face, at: string) => Task<string>): Operation {
  return (context, path, options) => {
    const { encoding } = optionsArgument(options);
    return onPath(context, syscall, path, (fs, at) => mapped(find(fs, at), (name) => encodeName(name, encoding)));
  };
}

export const realpathNative = nameCall("realpath", realPathTask);

export const PATH_CALLS = {
  stat: statCall("stat", statTask),
  lstat: statCall("lstat", lstatTask),
  chown: chownCall("chown", true),
  lchown: chownCall("lchown", false),
  utimes: utimesCall("utime", true),
  lutimes: utimesCall("lutime", false),
  readlink: nameCall("readlink", readlinkTask),

  access(context, path, mode) {
    const bits = bitsArgument(mode);
    return onPath(context, "access", path, (fs, at) => accessTask(fs, at, bits));
  },

  chmod(context, path, given) {
    const mode = modeArgument(given);
    return onPath(context, "chmod", path, (fs, at) => invoke(fs, "chmod", at, mode));
  },

  rename: (context, from, to) =>
    onPaths(context, "rename", pathArgument(from, "oldPath"), pathArgument(to, "newPath"), (fs, ...ends) =>
      invoke(fs, "rename", ...ends),
    ),

  link: (context, from, to) =>
    onPaths(context, "link", pathArgument(from, "existingPath"), pathArgument(to, "newPath"), (fs, ...ends) =>
      invoke(fs, "link", ...ends),
    ),

  symlink(context, given, path) {
    const target = pathArgument(given, "target");
    return onPaths(context, "symlink", target, pathArgument(path), (fs, _, at) => invoke(fs, "symlink", target, at));
  },

  statfs: (context, path, options) =>
    onPath(context, "statfs", path, function* (fs, at) {
      const { total, free } = yield* invoke<{ total: number; free: number }>(fs, "statfs", at);
      const bsize = 4096;
      const bfree = Math.floor(free / bsize);
      const stats = { type: 0, bsize, blocks: Math.floor(total / bsize), bfree, bavail: bfree, files: 0, ffree: 0 };
      return (options as Options | undefined)?.bigint ? withBigInts(stats) : stats;
    }),
} satisfies Record<string, Operation>;
