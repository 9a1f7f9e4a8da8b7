import type { AnyFS } from "../../core/any-fs.js";
import { codeOf } from "../../core/errors.js";
import { realPathTask } from "../../helpers/real-path.js";
import { lstatTask, statTask } from "../../helpers/stat.js";
import { ignoring, mapped, type Task, wait } from "../../runtime/task.js";
import {
  bitsArgument,
  encodeName,
  idArgument,
  modeArgument,
  type Options,
  oneOfArgument,
  optionsArgument,
  pathArgument,
  timeArgument,
} from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { nodeError, warnOnce } from "./errors.js";
import { identified } from "./identity.js";
import { type Stats, toStats, withBigInts } from "./stats.js";
import { accessTask, invoke, onPath, onPaths, readlinkAt, symlinkAt, withStatSignal } from "./steps.js";
import { RUNNING_NODE } from "./versions.js";

type Asking = [Context, Options | undefined];

function statCall(syscall: "stat" | "lstat", look: typeof statTask): Operation<Stats | undefined> {
  const missing = syscall === "stat" && RUNNING_NODE.statPassesOverNotDir ? ["ENOENT", "ENOTDIR"] : ["ENOENT"];
  const asyncTakesOptions = syscall === "stat" && RUNNING_NODE.asyncStatTakesOptions;
  function* describe(fs: AnyFS, at: string, [context, options]: Asking): Task<Stats> {
    return toStats(yield* identified(context, at, yield* look(fs, at)), options);
  }
  const describeIfThere = (fs: AnyFS, at: string, asking: Asking): Task<Stats | undefined> =>
    ignoring(missing, describe(fs, at, asking));
  return (context, path, given) => {
    const options = given as Options | undefined;
    const asking: Asking = [context, options];
    const mayBeMissing = options?.throwIfNoEntry === false && (context.blocks || asyncTakesOptions);
    if (mayBeMissing && path === "") return wait(undefined);
    const task = onPath(context, syscall, path, mayBeMissing ? describeIfThere : describe, asking);
    const takesSignal = RUNNING_NODE.everyStatTakesSignal || (asyncTakesOptions && context.form === "callback");
    return takesSignal ? withStatSignal(context, options, task) : task;
  };
}

function chownCall(syscall: string, follow: boolean): Operation<void> {
  return (context, path, uid, gid) => {
    const ids = [idArgument(uid, "uid"), idArgument(gid, "gid")] as const;
    return onPath(context, syscall, path, (fs, at) => invoke(fs, "chown", at, ...ids, { follow }));
  };
}

function utimesCall(syscall: string, follow: boolean): Operation<void> {
  return (context, path, atime, mtime) => {
    const times = [timeArgument(atime), timeArgument(mtime)] as const;
    return onPath(context, syscall, path, (fs, at) => invoke(fs, "utimes", at, ...times, { follow }));
  };
}

function twoPathCall(ability: "rename" | "link", name: string): Operation<void> {
  const use = (fs: AnyFS, from: string, to: string) => invoke(fs, ability, from, to);
  return (context, from, to) => onPaths(context, ability, pathArgument(from, name), pathArgument(to, "newPath"), use);
}

function* describeSpace(fs: AnyFS, at: string, options: unknown) {
  const { total, free } = yield* invoke(fs, "statfs", at);
  const bsize = 4096;
  const [blocks, bfree] = [Math.floor(total / bsize), Math.floor(free / bsize)];
  return withBigInts({ type: 0, bsize, frsize: bsize, blocks, bfree, bavail: bfree, files: 0, ffree: 0 }, options);
}

function nameCall(find: (context: Context, path: unknown) => Task<string>): Operation<string | Buffer> {
  return (context, path, options) => {
    const { encoding } = optionsArgument(options);
    return mapped(find(context, path), (name) => encodeName(name, encoding));
  };
}

function checkLinkType(type: unknown): void {
  const types = ["dir", "file", "junction", null, undefined];
  if (!RUNNING_NODE.hasSymlinkTypeCode) oneOfArgument(type, "type", types);
  else if (typeof type === "string" && !types.includes(type)) {
    const message = `Symlink type must be one of "dir", "file", or "junction". Received "${type}"`;
    throw nodeError(Error, "ERR_FS_INVALID_SYMLINK_TYPE", message);
  }
}

export const realpathNative = nameCall((context, path) =>
  mapped(onPath(context, "realpath", path, realPathTask), context.style.toNative),
);

function* isThere(fs: AnyFS, at: string): Task<boolean> {
  try {
    yield* accessTask(fs, at, 0);
    return true;
  } catch (error) {
    // False would say that the file is missing.
    if (codeOf(error) === "ENOTSUP") throw error;
    return false;
  }
}

export const exists: Operation<boolean> = (context, path) => {
  try {
    return path === "" ? wait(false) : onPath(context, "access", path, isThere);
  } catch (error) {
    if (context.blocks && RUNNING_NODE.existsWarns && codeOf(error) === "ERR_INVALID_ARG_TYPE") {
      const message = "Passing invalid argument types to fs.existsSync is deprecated";
      warnOnce(message, { type: "DeprecationWarning", code: "DEP0187" });
    }
    return wait(false);
  }
};

export const PATH_CALLS = {
  stat: statCall("stat", statTask),
  lstat: statCall("lstat", lstatTask),
  chown: chownCall("chown", true),
  lchown: chownCall("lchown", false),
  utimes: utimesCall("utime", true),
  lutimes: utimesCall("lutime", false),
  readlink: nameCall(readlinkAt),

  access: (context, path, mode) => onPath(context, "access", pathArgument(path), accessTask, bitsArgument(mode)),

  chmod(context, path, given) {
    const mode = modeArgument(given);
    return onPath(context, "chmod", path, (fs, at) => invoke(fs, "chmod", at, mode));
  },

  rename: twoPathCall("rename", "oldPath"),
  link: twoPathCall("link", "existingPath"),

  symlink(context, target, path, type) {
    checkLinkType(type);
    return symlinkAt(context, pathArgument(target, "target"), pathArgument(path));
  },

  statfs: (context, path, options) => onPath(context, "statfs", path, describeSpace, options),
} satisfies Record<string, Operation>;
