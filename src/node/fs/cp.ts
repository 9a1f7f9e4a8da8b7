import { type AnyFS, has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { sameFile } from "../../core/info.js";
import { isWithin } from "../../core/paths.js";
import { readDirTask } from "../../helpers/read-dir.js";
import { lstatTask, statTask, UNREACHABLE } from "../../helpers/stat.js";
import { Job } from "../../runtime/job.js";
import { ignoring, isPromise, type Task, wait } from "../../runtime/task.js";
import { bitsArgument, booleanArgument, callbackArgument, objectArgument, pathArgument } from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { copyFile } from "./copy-file.js";
import { mkdirRecursive } from "./directory-calls.js";
import { composedError, nodeError } from "./errors.js";
import { identified } from "./identity.js";
import { invoke, onPath, readlinkAt, symlinkAt } from "./steps.js";
import { RUNNING_NODE } from "./versions.js";

const REFUSALS = {
  EINVAL: ["ERR_FS_CP_EINVAL", "Invalid src or dest"],
  EISDIR: ["ERR_FS_CP_DIR_TO_NON_DIR", "Cannot overwrite non-directory with directory"],
  ENOTDIR: ["ERR_FS_CP_NON_DIR_TO_DIR", "Cannot overwrite directory with non-directory"],
  EEXIST: ["ERR_FS_CP_EEXIST", "Target already exists"],
  link: ["ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY", "Cannot overwrite symlink in subdirectory of self"],
} as const;

function refuse(kind: keyof typeof REFUSALS, message: string, path: string): never {
  throw composedError(REFUSALS[kind][0], REFUSALS[kind][1], kind === "link" ? "EINVAL" : kind, "cp", message, path);
}

function copyArgument(given: unknown) {
  const options = objectArgument(given);
  const flag = (name: string, fallback = false): boolean =>
    booleanArgument(name in options ? options[name] : fallback, `options.${name}`);
  const flags = {
    dereference: flag("dereference"),
    errorOnExist: flag("errorOnExist"),
    force: flag("force", true),
    preserveTimestamps: flag("preserveTimestamps"),
    recursive: flag("recursive"),
    verbatimSymlinks: flag("verbatimSymlinks"),
    mode: bitsArgument(options.mode),
    filter: options.filter === undefined ? undefined : callbackArgument(options.filter, "options.filter"),
  };
  if (!flags.dereference || !flags.verbatimSymlinks) return flags;
  const message = 'Option "dereference" cannot be used in combination with option "verbatimSymlinks"';
  throw nodeError(TypeError, "ERR_INCOMPATIBLE_OPTION_PAIR", message);
}

/** Node's `cp`, whose rules for links, filters and overwriting are not those of `copyTree`. */
class Copy {
  private readonly job: Job;
  /** Whether its own refusals come before what is wrong with the way to the destination. */
  private readonly isNative: boolean;

  constructor(
    private readonly context: Context,
    private readonly flags: ReturnType<typeof copyArgument>,
  ) {
    this.isNative = context.blocks && RUNNING_NODE.cpSyncIsNative;
    this.job = new Job(context.blocks ? "sync" : "async");
  }

  /** Whether `path` is `top` or lies below it, by their text. */
  private isWithin(top: string, path: string): boolean {
    const { context } = this;
    return isWithin(context.locate(context.resolve(top)), context.locate(context.resolve(path)));
  }

  private look(path: string, follow = this.flags.dereference): Task<FileInfo> {
    const { context } = this;
    return onPath(context, follow ? "stat" : "lstat", path, function* (fs, at) {
      return yield* identified(context, at, yield* (follow ? statTask : lstatTask)(fs, at));
    });
  }

  /** Does what the adapter can. */
  private *ifAble(ability: keyof AnyFS, syscall: string, path: string, act: (fs: AnyFS, at: string) => Task<void>) {
    if (has(this.context.fs, ability)) yield* onPath(this.context, syscall, path, act);
  }

  private unlink(path: string): Task<void> {
    return this.ifAble("remove", "unlink", path, (fs, at) => invoke(fs, "remove", at));
  }

  private *keepTimes(path: string, { atimeMs, mtimeMs }: FileInfo): Task<void> {
    if (!this.flags.preserveTimestamps) return;
    yield* this.ifAble("utimes", "utime", path, (fs, at) => invoke(fs, "utimes", at, atimeMs ?? mtimeMs, mtimeMs));
  }

  private *isWanted(from: string, to: string): Task<boolean> {
    const answer = this.flags.filter ? this.flags.filter(from, to) : true;
    if (!this.context.blocks || !isPromise(answer)) return Boolean(yield* wait(answer));
    const message = 'Expected boolean to be returned from the "filter" function but got an instance of Promise.';
    throw nodeError(TypeError, "ERR_INVALID_RETURN_VALUE", message);
  }

  *entry(from: string, to: string, isTop = false): Task<void> {
    yield* this.job.step();
    if (!(yield* this.isWanted(from, to))) return;
    const source = yield* this.look(from);
    const isDirectory = source.type === "directory";
    const target = yield* ignoring(isTop && this.isNative ? UNREACHABLE : ["ENOENT"], this.look(to));
    if (target && sameFile(source, target)) refuse("EINVAL", "src and dest cannot be the same", to);
    if (target && isDirectory && target.type !== "directory")
      refuse("EISDIR", `cannot overwrite non-directory ${to} with directory ${from}`, to);
    if (target?.type === "directory" && !isDirectory)
      refuse("ENOTDIR", `cannot overwrite directory ${to} with non-directory ${from}`, to);
    if (isTop) yield* this.prepare(from, to, source);

    if (isDirectory) yield* this.directory(from, to, source, target);
    else if (source.type === "symlink") yield* this.link(from, to, target);
    else if (source.type === "file") yield* this.file(from, to, source, target);
    else refuse("EINVAL", `cannot copy an unknown file type: ${from}`, to);
  }

  private *prepare(from: string, to: string, source: FileInfo): Task<void> {
    const { context } = this;
    const { dirname } = context.style.path;
    const refuseItself = (): never => refuse("EINVAL", `cannot copy ${from} to a subdirectory of self ${to}`, to);
    if (source.type === "directory" && this.isWithin(from, to)) refuseItself();
    const sourceParent = context.resolve(dirname(from));
    for (let dir = context.resolve(dirname(to)); dir !== dirname(dir) && dir !== sourceParent; dir = dirname(dir)) {
      const info = yield* ignoring(this.isNative ? UNREACHABLE : ["ENOENT"], this.look(dir, true));
      if (info && sameFile(info, source)) refuseItself();
    }
    if (this.isNative && source.type === "directory") this.checkRecursive(from);
    if (this.isNative) yield* ignoring(["ENOENT"], this.look(to));
    if (!(yield* ignoring(UNREACHABLE, onPath(context, "stat", dirname(to), statTask))))
      yield* mkdirRecursive(context, dirname(to));
  }

  private checkRecursive(from: string): void {
    if (this.flags.recursive) return;
    const message = `${from} is a directory (not copied)`;
    const error = composedError("ERR_FS_EISDIR", "Path is a directory", "EISDIR", "cp", message, from);
    // The sync form gives this one the errno of EINVAL.
    throw Object.assign(error, this.context.blocks && { errno: 22 });
  }

  private *directory(from: string, to: string, source: FileInfo, target: FileInfo | undefined): Task<void> {
    const { context } = this;
    this.checkRecursive(from);
    const { force, errorOnExist } = this.flags;
    if (target && errorOnExist && !force && RUNNING_NODE.cpRefusesDirectory)
      refuse("EEXIST", `${to} already exists`, to);
    const { join } = context.style.path;
    if (!target) yield* onPath(context, "mkdir", to, (fs, at) => invoke(fs, "mkdir", at));
    for (const { name } of yield* onPath(context, "opendir", from, readDirTask))
      yield* this.entry(join(from, name), join(to, name));
    if (RUNNING_NODE.cpKeepsDirectoryTimes) yield* this.keepTimes(to, source);
    if (!target) yield* this.ifAble("chmod", "chmod", to, (fs, at) => invoke(fs, "chmod", at, source.mode));
  }

  private *file(from: string, to: string, source: FileInfo, target: FileInfo | undefined): Task<void> {
    const { force, errorOnExist, mode } = this.flags;
    if (target && !force) return errorOnExist ? refuse("EEXIST", `${to} already exists`, to) : undefined;
    if (target) yield* this.unlink(to);
    yield* copyFile(this.context, from, to, mode);
    yield* this.keepTimes(to, source);
  }

  private *link(from: string, to: string, target: FileInfo | undefined): Task<void> {
    const { context } = this;
    const { dirname, isAbsolute } = context.style.path;
    const text = yield* readlinkAt(context, from);
    const pointsAt = this.flags.verbatimSymlinks || isAbsolute(text) ? text : context.resolve(dirname(from), text);
    if (target?.type === "symlink") {
      const old = context.resolve(dirname(to), yield* readlinkAt(context, to));
      const mayHoldOld =
        !RUNNING_NODE.cpReplacesSameLink[context.form] ||
        (yield* ignoring(UNREACHABLE, onPath(context, "stat", from, statTask)))?.type === "directory";
      if (mayHoldOld && this.isWithin(pointsAt, old))
        refuse("EINVAL", `cannot copy ${pointsAt} to a subdirectory of self ${old}`, to);
      // Node's two implementations look at different ends.
      const { type } = yield* onPath(context, "stat", context.blocks ? to : from, statTask);
      if (type === "directory" && this.isWithin(old, pointsAt))
        refuse("link", `cannot overwrite ${old} with ${pointsAt}`, to);
      yield* this.unlink(to);
    }
    yield* symlinkAt(context, pointsAt, to);
  }
}

export const cp: Operation<void> = (context, from, to, options) =>
  new Copy(context, copyArgument(options)).entry(pathArgument(from, "src"), pathArgument(to, "dest"), true);
