import type { FileInfo } from "../../contracts.js";
import { readDirTask } from "../../helpers/read-dir.js";
import { lstatTask, statTask, UNREACHABLE } from "../../helpers/stat.js";
import { sameFile } from "../../info.js";
import { type Face, has } from "../../kit/face.js";
import { ignoring, isPromise, type Maybe, type Task, wait } from "../../kit/task.js";
import { dirname, isWithin, join } from "../../paths.js";
import { bitsArgument, booleanOption, type Options, objectArgument, pathArgument } from "./arguments.js";
import { copyFileLikeNode } from "./content-calls.js";
import type { Context, Operation } from "./context.js";
import { mkdirRecursive } from "./directory-calls.js";
import { composedError, nodeError, sys, wrongType } from "./errors.js";
import { invoke, onPath, onPaths, readlinkTask } from "./path-calls.js";
import { resolveText } from "./realpath.js";

const REFUSALS = {
  EINVAL: ["ERR_FS_CP_EINVAL", "Invalid src or dest"],
  EISDIR: ["ERR_FS_CP_DIR_TO_NON_DIR", "Cannot overwrite non-directory with directory"],
  ENOTDIR: ["ERR_FS_CP_NON_DIR_TO_DIR", "Cannot overwrite directory with non-directory"],
  EEXIST: ["ERR_FS_CP_EEXIST", "Target already exists"],
} as const;

function refuse(code: keyof typeof REFUSALS, message: string, path: string): never {
  throw composedError(REFUSALS[code][0], REFUSALS[code][1], code, "cp", message, path);
}

/** Node's `cp`, whose rules for links, filters and overwriting are not those of `copyTree`. */
class Copy {
  private readonly flags: Record<
    "dereference" | "errorOnExist" | "force" | "preserveTimestamps" | "recursive" | "verbatimSymlinks",
    boolean
  >;
  private readonly bits: number;
  private readonly filter: ((from: string, to: string) => Maybe<boolean>) | undefined;

  constructor(
    private readonly context: Context,
    options: Options,
  ) {
    const names = ["dereference", "errorOnExist", "force", "preserveTimestamps", "recursive", "verbatimSymlinks"];
    this.flags = Object.fromEntries(
      names.map((name) => [name, booleanOption(options, name, name === "force")]),
    ) as never;
    this.bits = bitsArgument(options.mode);
    if (options.filter !== undefined && typeof options.filter !== "function")
      wrongType("options.filter", "of type function", options.filter);
    this.filter = options.filter as never;
    if (this.flags.dereference && this.flags.verbatimSymlinks) {
      const message = 'Option "dereference" cannot be used in combination with option "verbatimSymlinks"';
      throw nodeError(TypeError, "ERR_INCOMPATIBLE_OPTION_PAIR", message);
    }
  }

  private absolute(path: string): string {
    return resolveText(this.context.cwd(), path);
  }

  private look(path: string): Task<FileInfo> {
    return this.flags.dereference
      ? onPath(this.context, "stat", path, statTask)
      : onPath(this.context, "lstat", path, lstatTask);
  }

  /** Sets what the adapter can hold. */
  private *set(syscall: string, ability: keyof Face, path: string, ...args: unknown[]): Task<void> {
    if (has(this.context.fs, ability))
      yield* onPath(this.context, syscall, path, (fs, at) => invoke(fs, ability, at, ...args));
  }

  private *isWanted(from: string, to: string): Task<boolean> {
    const answer = this.filter ? this.filter(from, to) : true;
    if (!this.context.blocks || !isPromise(answer)) return yield* wait(answer);
    const message = 'Expected boolean to be returned from the "filter" function but got an instance of Promise.';
    throw nodeError(TypeError, "ERR_INVALID_RETURN_VALUE", message);
  }

  *entry(from: string, to: string, isTop = false): Task<void> {
    if (!(yield* this.isWanted(from, to))) return;
    const source = yield* this.look(from);
    const target = yield* ignoring(["ENOENT"], this.look(to));
    const isDirectory = source.type === "directory";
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
    const refuseItself = (): never => refuse("EINVAL", `cannot copy ${from} to a subdirectory of self ${to}`, to);
    if (source.type === "directory" && isWithin(this.absolute(from), this.absolute(to))) refuseItself();
    for (
      let dir = this.absolute(dirname(to));
      dir !== "/" && dir !== this.absolute(dirname(from));
      dir = dirname(dir)
    ) {
      const info = yield* ignoring(["ENOENT"], onPath(context, "stat", dir, statTask));
      if (info && sameFile(info, source)) refuseItself();
    }
    if (!(yield* ignoring(UNREACHABLE, onPath(context, "stat", dirname(to), statTask)))) {
      yield* sys(() => mkdirRecursive(context, dirname(to)), "mkdir", dirname(to));
    }
  }

  private *directory(from: string, to: string, source: FileInfo, target: FileInfo | undefined): Task<void> {
    const { context } = this;
    if (!this.flags.recursive) {
      const error = composedError(
        "ERR_FS_EISDIR",
        "Path is a directory",
        "EISDIR",
        "cp",
        `${from} is a directory (not copied)`,
        from,
      );
      // Node gives this one the errno of EINVAL.
      throw Object.assign(error, { errno: 22 });
    }
    if (!target) yield* onPath(context, "mkdir", to, (fs, at) => invoke(fs, "mkdir", at));
    for (const { name } of yield* onPath(context, "opendir", from, readDirTask))
      yield* this.entry(join(from, name), join(to, name));
    if (!target) yield* this.set("chmod", "chmod", to, source.mode);
  }

  private *file(from: string, to: string, source: FileInfo, target: FileInfo | undefined): Task<void> {
    const { force, errorOnExist, preserveTimestamps } = this.flags;
    if (target && !force) return errorOnExist ? refuse("EEXIST", `${to} already exists`, to) : undefined;
    if (target) yield* this.set("unlink", "remove", to);
    yield* onPaths(this.context, "copyfile", from, to, (fs, ...ends) => copyFileLikeNode(fs, ...ends, this.bits));
    if (preserveTimestamps) yield* this.set("utime", "utimes", to, source.atimeMs ?? source.mtimeMs, source.mtimeMs);
  }

  private *link(from: string, to: string, target: FileInfo | undefined): Task<void> {
    const { context } = this;
    const text = yield* onPath(context, "readlink", from, readlinkTask);
    const pointsAt = this.flags.verbatimSymlinks || text[0] === "/" ? text : this.absolute(join(dirname(from), text));
    if (target?.type === "symlink") {
      const old = resolveText(this.absolute(dirname(to)), yield* onPath(context, "readlink", to, readlinkTask));
      if (isWithin(this.absolute(pointsAt), old))
        refuse("EINVAL", `cannot copy ${pointsAt} to a subdirectory of self ${old}`, to);
      if (
        (yield* onPath(context, "stat", to, statTask)).type === "directory" &&
        isWithin(old, this.absolute(pointsAt))
      ) {
        throw composedError(
          "ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY",
          "Cannot overwrite symlink in subdirectory of self",
          "EINVAL",
          "cp",
          `cannot overwrite ${old} with ${pointsAt}`,
          to,
        );
      }
      yield* this.set("unlink", "remove", to);
    }
    yield* onPaths(context, "symlink", pointsAt, to, (fs, _, at) => invoke(fs, "symlink", pointsAt, at));
  }
}

export const cp: Operation = (context, from, to, options) =>
  new Copy(context, objectArgument(options)).entry(pathArgument(from, "src"), pathArgument(to, "dest"), true);
