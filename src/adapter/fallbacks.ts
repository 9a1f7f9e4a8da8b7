// A wrapper's stand-ins for those methods of its base that would get round an override.
import type { Ability, ModeOptions, WriteOptions } from "../core/abilities.js";
import { type AnyFS, has } from "../core/any-fs.js";
import type { FileInfo, SignalOptions } from "../core/contracts.js";
import { fail } from "../core/errors.js";
import { type OpenFlags, parseFlags } from "../core/flags.js";
import { childPath, dirname, extname } from "../core/paths.js";
import { copyFileTask } from "../helpers/copy-file.js";
import { readDirTask } from "../helpers/read-dir.js";
import { readFileTask } from "../helpers/read-file.js";
import { realPathTask } from "../helpers/real-path.js";
import { removeAllTask } from "../helpers/remove-all.js";
import { lstatTask, statTask, UNREACHABLE } from "../helpers/stat.js";
import { openFileTask, removeIfThere, shortcut } from "../helpers/support/calls.js";
import { temporaryName } from "../helpers/support/temporary-names.js";
import { writeFileTask } from "../helpers/write-file.js";
import { call, ignoring, onFailure, start, succeeds, type Task, wait } from "../runtime/task.js";

export interface Sides {
  base: AnyFS;
  /** The wrapper, less the method that is being stood in for. */
  outer: AnyFS;
  isOverridden(name: Ability): boolean;
}

export interface Fallback {
  /** It is taken if one of these is overridden. */
  through: readonly Ability[];
  run(sides: Sides, ...args: unknown[]): Task<unknown>;
}

/** Whether to open the entry would wait for another process, as with a pipe, or fail for its mode alone. */
function* cannotBeOpened(base: AnyFS, path: string, { type }: FileInfo): Task<boolean> {
  if (type === "other") return true;
  return !(yield* succeeds(["EACCES"], shortcut(base, "access", path, 4)));
}

function* stat({ base, outer }: Sides, path: string): Task<FileInfo> {
  const own = has(base, "access") ? yield* ignoring(UNREACHABLE, statTask(base, path)) : undefined;
  return own && (yield* cannotBeOpened(base, path, own)) ? own : yield* statTask(outer, path);
}

function* lstat({ base, outer }: Sides, path: string): Task<FileInfo> {
  const own = yield* ignoring(UNREACHABLE, lstatTask(base, path));
  return own?.type === "symlink" ? own : yield* statTask(outer, path);
}

function* realPath({ base, outer, isOverridden }: Sides, path: string): Task<string> {
  if (isOverridden("readlink")) {
    return yield* realPathTask(outer, path[0] === "/" ? path : childPath(yield* realPathTask(base, "."), path));
  }
  yield* lstatTask(outer, path);
  return yield* realPathTask(base, path);
}

/**
 * Only the base can publish in one step, so the bytes go through the overrides into a temporary file, and
 * `replaceFile` then does what `rename` does on a disk.
 */
function* replaceFile({ base, outer }: Sides, path: string, bytes: Uint8Array, options?: SignalOptions): Task<void> {
  // The overrides get to refuse the real path, by flags that cannot open it.
  const isThere = yield* ignoring(UNREACHABLE, lstatTask(base, path));
  const opened = yield* ignoring(["EEXIST", "ENOENT", "ENOTSUP"], openFileTask(outer, path, isThere ? "wx" : "r+"));
  yield* wait(opened?.abort ? opened.abort() : opened?.close());

  const temporary = childPath(dirname(path), temporaryName() + extname(path).slice(0, 32));
  function* publish(): Task<void> {
    yield* writeFileTask(outer, temporary, bytes, { ...options, flags: "wx" });
    const stored =
      (yield* ignoring(["ENOENT"], readFileTask(base, temporary, options))) ??
      fail("ENOTSUP", "the wrapper stores files under other paths, so it must override replaceFile too");
    yield* wait(base.replaceFile?.(path, stored, options));
  }
  const discard = (): Task<void> => removeIfThere(base, temporary);
  yield* onFailure(publish(), () => start(discard()));
  yield* discard();
}

export const FALLBACKS: Partial<Record<Ability, Fallback>> = {
  openFile: {
    through: ["open"],
    run: ({ base, outer }, path: string, flags: OpenFlags, options?: ModeOptions) =>
      call(() => (parseFlags(flags).write ? base.openFile?.(path, flags, options) : outer.open(path))),
  },
  stat: { through: ["open"], run: stat },
  lstat: { through: ["open", "stat"], run: lstat },
  realPath: { through: ["open", "stat", "lstat", "readlink"], run: realPath },
  readDir: { through: ["open"], run: ({ outer }, path: string) => readDirTask(outer, path) },
  readFile: {
    through: ["open"],
    run: ({ outer }, path: string, options?: SignalOptions) => readFileTask(outer, path, options),
  },
  writeFile: {
    through: ["openFile"],
    run: ({ outer }, path: string, bytes: Uint8Array, options?: WriteOptions) =>
      writeFileTask(outer, path, bytes, options),
  },
  replaceFile: { through: ["openFile", "writeFile"], run: replaceFile },
  copyFile: {
    through: ["open", "openFile", "stat", "chmod"],
    run: ({ outer }, from: string, to: string) => copyFileTask({ fromFs: outer, from, toFs: outer, to }),
  },
  removeAll: {
    through: ["remove", "open", "readDir"],
    run: ({ outer }, path: string, options?: SignalOptions) => removeAllTask(outer, path, options),
  },
};
