import type { FileInfo } from "../../contracts.js";
import { codeOf, fail } from "../../errors.js";
import { readDirTask } from "../../helpers/read-dir.js";
import { removeAllTask } from "../../helpers/remove-all.js";
import { lstatTask, statTask, UNREACHABLE } from "../../helpers/stat.js";
import { withFreshPath } from "../../helpers/temp.js";
import { type Face, need } from "../../kit/face.js";
import { ignoring, type Task } from "../../kit/task.js";
import { basename, dirname, isName, join, trimSlashes } from "../../paths.js";
import {
  booleanOption,
  encodeName,
  modeArgument,
  type Options,
  objectArgument,
  optionsArgument,
  pathArgument,
} from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { composedError, sys } from "./errors.js";
import { accessTask, invoke, onPath } from "./path-calls.js";
import { Dirent } from "./stats.js";

/** Returns the first directory that it made, spelt as the caller did. */
export function* mkdirRecursive(context: Context, path: string, mode?: number): Task<string | undefined> {
  const { fs } = context;
  const pending = [path];
  let first: string | undefined;
  for (let dir = pending.pop(); dir !== undefined; dir = pending.pop()) {
    try {
      yield* invoke(fs, "mkdir", context.locate(dir), { mode });
      first ??= dir;
    } catch (error) {
      const slash = dir.lastIndexOf("/");
      if (codeOf(error) === "ENOENT" && slash > 0) pending.push(dir, dir.slice(0, slash));
      else if (codeOf(error) !== "EEXIST") throw error;
      else if ((yield* statTask(fs, context.locate(dir))).type !== "directory")
        fail(pending.length > 0 ? "ENOTDIR" : "EEXIST");
    }
  }
  return first;
}

/** Everything in a directory, breadth first. Like Node's, a recursive listing enters links to directories. */
export function* listTask(context: Context, top: string, options: Options, syscall = "scandir"): Task<unknown[]> {
  const { encoding, withFileTypes, recursive } = options;
  const results: unknown[] = [];
  const directories = [{ path: top, prefix: "" }];
  for (const { path, prefix } of directories) {
    for (const entry of yield* onPath(context, syscall, path, readDirTask)) {
      const { name, type } = entry;
      results.push(
        withFileTypes ? new Dirent(entry, path, encodeName(name, encoding)) : encodeName(prefix + name, encoding),
      );
      if (!recursive || type === "file") continue;
      const child = { path: join(path, name), prefix: `${prefix}${name}/` };
      const followed =
        type === "symlink" && syscall === "scandir"
          ? yield* ignoring(UNREACHABLE, statTask(context.fs, context.locate(child.path)))
          : entry;
      if (followed?.type === "directory") directories.push(child);
    }
  }
  return results;
}

/** `remove` takes either kind, so the kind is checked first. The kernel checks permission before that. */
function* removeKind(fs: Face, path: string, wantsDirectory: boolean): Task<void> {
  need(fs, "remove", "remove", path);
  const isDirectory = (yield* lstatTask(fs, trimSlashes(path))).type === "directory";
  if (isDirectory === wantsDirectory) return yield* invoke(fs, "remove", wantsDirectory ? trimSlashes(path) : path);
  if (wantsDirectory || (isName(basename(path)) && !path.endsWith("/"))) yield* accessTask(fs, dirname(path), 2);
  fail(isDirectory ? "EISDIR" : "ENOTDIR");
}

function* rmTask(context: Context, path: string, recursive: boolean, force: boolean): Task<void> {
  let info: FileInfo | undefined;
  try {
    info = yield* onPath(context, "lstat", path, lstatTask);
  } catch (error) {
    if (force && codeOf(error) === "ENOENT") return;
    // With both options Node leaves it to the unlink to say what is wrong with the path.
    if (!force || !recursive) throw error;
  }
  const isDirectory = info?.type === "directory";
  if (isDirectory && !recursive)
    throw composedError("ERR_FS_EISDIR", "Path is a directory", "EISDIR", "rm", "is a directory", path);
  if (isDirectory) yield* onPath(context, "rmdir", path, removeAllTask);
  else
    yield* ignoring(
      ["ENOENT"],
      onPath(context, "unlink", path, (fs, at) => invoke(fs, "remove", at)),
    );
}

export const DIRECTORY_CALLS = {
  mkdir(context, given, options) {
    const path = pathArgument(given);
    const settings = (typeof options === "object" ? (options ?? {}) : { mode: options }) as Options;
    const mode = modeArgument(settings.mode, 0o777);
    if (booleanOption(settings, "recursive")) return sys(() => mkdirRecursive(context, path, mode), "mkdir", path);
    return onPath(context, "mkdir", path, (fs, at) => invoke(fs, "mkdir", at, { mode }));
  },

  mkdtemp(context, given, options) {
    const { encoding } = optionsArgument(options);
    const prefix = pathArgument(given, "prefix");
    function* run(): Task<string | Buffer> {
      const make = (path: string): Task<void> => invoke(context.fs, "mkdir", context.locate(path), { mode: 0o700 });
      return encodeName((yield* withFreshPath(`${prefix}*`, make, 6))[0], encoding);
    }
    return sys(run, "mkdtemp", `${prefix}XXXXXX`);
  },

  readdir(context, path, given) {
    const options = optionsArgument(given);
    booleanOption(options, "recursive");
    return listTask(context, pathArgument(path), options);
  },

  unlink: (context, path) => onPath(context, "unlink", path, (fs, at) => removeKind(fs, at, false)),

  rmdir(context, path, options) {
    const recursive = booleanOption(objectArgument(options), "recursive");
    return onPath(context, "rmdir", path, function* (fs, at) {
      if (recursive && (yield* lstatTask(fs, at)).type === "directory") yield* removeAllTask(fs, at);
      else yield* removeKind(fs, at, true);
    });
  },

  rm(context, path, given) {
    const options = objectArgument(given);
    return rmTask(context, pathArgument(path), booleanOption(options, "recursive"), booleanOption(options, "force"));
  },
} satisfies Record<string, Operation>;
