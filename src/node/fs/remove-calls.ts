import { type AnyFS, need } from "../../core/any-fs.js";
import { codeOf, fail } from "../../core/errors.js";
import { basename, dirname, isName, trimSlashes } from "../../core/paths.js";
import { removeAllTask } from "../../helpers/remove-all.js";
import { lstatTask, UNREACHABLE } from "../../helpers/stat.js";
import { ignoring, type Task } from "../../runtime/task.js";
import { booleanArgument, integerArgument, objectArgument, pathArgument } from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { composedError, sys, warnOnce } from "./errors.js";
import { pause } from "./schedule.js";
import { accessTask, invoke, onPath } from "./steps.js";
import { RUNNING_NODE } from "./versions.js";

/** `remove` takes either kind, so the kind is checked first. The kernel checks permission before that. */
function* removeKind(fs: AnyFS, path: string, wantsDirectory: boolean): Task<void> {
  need(fs, "remove", "remove", path);
  const isDirectory = (yield* lstatTask(fs, trimSlashes(path))).type === "directory";
  if (isDirectory === wantsDirectory) return yield* invoke(fs, "remove", wantsDirectory ? trimSlashes(path) : path);
  if (wantsDirectory || (isName(basename(path)) && !path.endsWith("/"))) yield* accessTask(fs, dirname(path), 2);
  fail(isDirectory ? "EISDIR" : "ENOTDIR");
}

interface RemoveOptions {
  recursive: boolean;
  force: boolean;
  retryDelay?: number;
  maxRetries?: number;
}

function removalArgument(given: unknown): RemoveOptions {
  const options = { recursive: false, force: false, retryDelay: 100, maxRetries: 0, ...objectArgument(given) };
  return {
    recursive: booleanArgument(options.recursive, "options.recursive"),
    retryDelay: integerArgument(options.retryDelay, "options.retryDelay", 0, 2 ** 31 - 1),
    maxRetries: integerArgument(options.maxRetries, "options.maxRetries", 0, 2 ** 32 - 1),
    force: booleanArgument(options.force, "options.force"),
  };
}

const PASSING = ["EBUSY", "EMFILE", "ENFILE", "ENOTEMPTY", "EPERM"];

/** Tries again after a failure that may pass, waiting longer each time. */
function* retrying(context: Context, { maxRetries = 0, retryDelay = 0 }: RemoveOptions, attempt: () => Task<void>) {
  for (let retries = 1; ; retries++) {
    try {
      return yield* attempt();
    } catch (error) {
      if (retries > maxRetries || !PASSING.includes(codeOf(error) ?? "")) throw error;
      yield* pause(retries * retryDelay, context.blocks);
    }
  }
}

export function rmAt(context: Context, path: string, removal: RemoveOptions): Task<void> {
  const { recursive, force } = removal;
  // Located now, so that a later change of directory cannot turn the call on another file.
  const at = context.locate(path);
  const step = <T>(syscall: string, use: (fs: AnyFS, at: string) => Task<T>): Task<T> =>
    sys(() => use(context.fs, at || fail("ENOENT")), syscall, path);
  // With both options the sync form leaves it to the unlink to say what is wrong with the path.
  const isBlind = force && recursive && context.blocks;
  const missing = isBlind && RUNNING_NODE.rmSyncIsNative ? ["ENOENT", "ENOTDIR"] : ["ENOENT"];
  function* remove(): Task<void> {
    const info = yield* ignoring(isBlind ? UNREACHABLE : force ? missing : [], step("lstat", lstatTask));
    if (!info && !isBlind) return;
    const unlink = step("unlink", (fs) => invoke(fs, "remove", at));
    if (info?.type !== "directory") yield* ignoring(missing, unlink);
    else if (recursive) yield* step("rmdir", removeAllTask);
    else throw composedError("ERR_FS_EISDIR", "Path is a directory", "EISDIR", "rm", "is a directory", path);
  }
  return recursive ? retrying(context, removal, remove) : remove();
}

export const REMOVE_CALLS = {
  unlink: (context, path) => onPath(context, "unlink", path, removeKind, false),

  rmdir(context, given, options) {
    const path = pathArgument(given);
    if (!removalArgument(options).recursive) return onPath(context, "rmdir", path, removeKind, true);
    // Later Nodes refuse the option. It goes on working here, with the warning of the earlier ones.
    warnOnce(
      "In future versions of Node.js, fs.rmdir(path, { recursive: true }) will be removed. " +
        "Use fs.rm(path, { recursive: true }) instead",
      { type: "DeprecationWarning", code: "DEP0147" },
    );
    return onPath(context, "rmdir", path, function* (fs, at) {
      yield* (yield* lstatTask(fs, at)).type === "directory" ? removeAllTask(fs, at) : removeKind(fs, at, true);
    });
  },

  rm: (context, path, options) => rmAt(context, pathArgument(path), removalArgument(options)),
} satisfies Record<string, Operation>;
