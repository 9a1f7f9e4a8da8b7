import type { AnyFS } from "../../core/any-fs.js";
import { codeOf, fail } from "../../core/errors.js";
import { readDirTask } from "../../helpers/read-dir.js";
import { statTask, UNREACHABLE } from "../../helpers/stat.js";
import { Job } from "../../runtime/job.js";
import { ignoring, type Task } from "../../runtime/task.js";
import {
  booleanArgument,
  booleanOption,
  type Encoding,
  encodeName,
  modeArgument,
  type Options,
  optionsArgument,
  pathArgument,
} from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { sys } from "./errors.js";
import { DIRENT_TYPES, Dirent } from "./stats.js";
import { invoke, onPath } from "./steps.js";
import { RUNNING_NODE } from "./versions.js";

/** Makes `path` and the parents that its text names. Returns the first that it made. */
function* makeWithParents(context: Context, path: string, locate: (path: string) => string, mode?: number) {
  const pending = [path];
  let first: string | undefined;
  function* make(dir: string): Task<void> {
    const at = locate(dir) || fail("ENOENT");
    try {
      yield* invoke(context.fs, "mkdir", at, { mode });
      first ??= dir;
    } catch (error) {
      const slash = dir.lastIndexOf("/");
      if (codeOf(error) === "ENOENT" && slash > 0) return void pending.push(dir, dir.slice(0, slash));
      if (codeOf(error) !== "EEXIST") throw error;
      const isParent = pending.length > 0;
      const found = yield* ignoring(isParent && !context.blocks ? UNREACHABLE : [], statTask(context.fs, at));
      if (found?.type !== "directory") fail(isParent ? "ENOTDIR" : "EEXIST");
    }
  }
  // The sync form names the whole path in its errors, and the others the directory that failed.
  const namesEach = !context.blocks && context.style.path.sep === "/";
  for (let dir = pending.pop(); dir !== undefined; dir = pending.pop()) {
    const making = make(dir);
    yield* namesEach ? sys(() => making, "mkdir", dir) : making;
  }
  return first;
}

/** Gives the first directory that it made, relative if `path` is. */
export function mkdirRecursive(context: Context, path: string, mode?: number): Task<string | undefined> {
  const { style } = context;
  const cwd = context.cwd();
  const locate = (dir: string): string => dir && style.toFs(dir, () => cwd);
  function* make(): Task<string | undefined> {
    if (style.path.sep === "/") return yield* makeWithParents(context, path, locate, mode);
    // A drive or a share is a directory of the FS like any other.
    const first = yield* makeWithParents(context, locate(path), String, mode);
    return (
      first && (style.path.isAbsolute(path) ? style.toNative(first) : style.path.relative(cwd, style.toNative(first)))
    );
  }
  return sys(make, "mkdir", path);
}

export interface Listing<T> {
  syscall: "scandir" | "opendir";
  recursive: boolean;
  entersLinks: boolean;
  describe(name: string, type: number, parentPath: string, prefix: string): T;
}

/** Everything in a directory, breadth first. */
export function listTask<T>(context: Context, top: string, listing: Listing<T>): Task<T[]> {
  return listFrom(context, top, onPath(context, listing.syscall, top, readDirTask), listing);
}

function* listFrom<T>(context: Context, top: string, first: ReturnType<typeof readDirTask>, listing: Listing<T>) {
  const { join, sep } = context.style.path;
  const results: T[] = [];
  const job = listing.recursive && new Job(context.blocks ? "sync" : "async");
  const directories = [{ path: top, prefix: "", entries: first }];
  for (const { path, prefix, entries } of directories) {
    if (job) yield* job.step();
    for (const { name, type } of yield* entries) {
      results.push(listing.describe(name, DIRENT_TYPES[type], path, prefix));
      if (!listing.recursive || type === "file") continue;
      const child = join(path, name);
      const followed =
        type === "symlink" && listing.entersLinks
          ? (yield* ignoring(UNREACHABLE, statTask(context.fs, context.locate(child))))?.type
          : type;
      if (followed !== "directory") continue;
      const below = onPath(context, listing.syscall, child, readDirTask);
      directories.push({ path: child, prefix: prefix + name + sep, entries: below });
    }
  }
  return results;
}

export function asDirents(encoding: Encoding): Listing<Dirent>["describe"] {
  return (name, type, parentPath) => new Dirent(encodeName(name, encoding), type, parentPath);
}

export const DIRECTORY_CALLS = {
  mkdir(context, given, options): Task<string | undefined> {
    const isBare = typeof options === "number" || typeof options === "string";
    const { recursive = false, mode: asked } = (isBare ? { mode: options } : options || {}) as Options;
    const isRecursive = booleanArgument(recursive, "options.recursive");
    const mode = modeArgument(asked, 0o777, isBare || context.form === "promise" ? "mode" : "options.mode");
    if (isRecursive) return mkdirRecursive(context, pathArgument(given), mode);
    return onPath(context, "mkdir", given, makeOne, mode);
  },

  readdir(context, path, given) {
    const options = optionsArgument(given);
    const { encoding, withFileTypes } = options;
    return listTask<Dirent | string | Buffer>(context, pathArgument(path), {
      syscall: "scandir",
      recursive: context.form === "promise" ? Boolean(options.recursive) : booleanOption(options, "recursive"),
      entersLinks: !withFileTypes || RUNNING_NODE.typedListingEntersLinks[context.form],
      describe: withFileTypes ? asDirents(encoding) : (name, _type, _in, prefix) => encodeName(prefix + name, encoding),
    });
  },
} satisfies Record<string, Operation>;

function* makeOne(fs: AnyFS, at: string, mode: number): Task<undefined> {
  yield* invoke(fs, "mkdir", at, { mode });
}
