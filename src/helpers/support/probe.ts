// What helpers need to know about an FS. Each function goes by what the FS states. Only where it states nothing does
// one make a call whose outcome shows the answer.
import { type AnyFS, has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { codeOf } from "../../core/errors.js";
import { factsOf, type StorageFacts } from "../../core/facts.js";
import { FIRST_MADE_UP_DEVICE, hasTime, sameFile } from "../../core/info.js";
import { childPath, dirname, isWithin } from "../../core/paths.js";
import { ON_WINDOWS } from "../../core/platform.js";
import { ignoring, succeeds, type Task, wait } from "../../runtime/task.js";
import { realPathTask } from "../real-path.js";
import { lstatTask, statTask, UNREACHABLE, unlessMissing } from "../stat.js";
import { temporaryName } from "./temporary-names.js";

/** What holds the entries of `dir`, or will once it is made. */
export function* factAt<K extends keyof StorageFacts>(fs: AnyFS, dir: string, key: K): Task<StorageFacts[K]> {
  const facts = factsOf(fs);
  if (!facts.mounts) return facts[key];
  const mounts = yield* wait(facts.mounts());
  if (mounts.every((mount) => mount[key] === mounts[0]?.[key])) return mounts[0]?.[key];
  for (let at = dir; ; at = dirname(at)) {
    const real = yield* ignoring(UNREACHABLE, realPathTask(fs, at));
    if (real || at === dirname(at)) return mounts.find(({ point }) => isWithin(point, real ?? "/"))?.[key];
  }
}

/** An FS that is no disk makes up a device number above any real one, or gives none. */
export function hasRealDevice({ dev = Infinity }: Pick<FileInfo, "dev">): boolean {
  return dev < FIRST_MADE_UP_DEVICE;
}

/** Whether the entry at `path` lies on a real disk. `info` describes it, if the caller has that. */
export function* isOnDisk(fs: AnyFS, path: string, info?: FileInfo): Task<boolean> {
  const kind = yield* factAt(fs, dirname(path), "kind");
  return kind ? kind === "disk" : hasRealDevice(info ?? (yield* ignoring(UNREACHABLE, lstatTask(fs, path))) ?? {});
}

/** Whether the file at `path` lies in a key-value store. Such a store keeps no times. */
export function* isInKeyValueStore(fs: AnyFS, path: string): Task<boolean> {
  const kind = yield* factAt(fs, dirname(path), "kind");
  if (kind) return kind === "store";
  const info = yield* unlessMissing(lstatTask(fs, path));
  return !info || !hasTime(info);
}

/** Whether all the modes that `fs` gives are real, or none. Undefined if each entry has to tell. */
export function keepsModesOf(fs: AnyFS): boolean | undefined {
  const { keepsModes, kind, mounts } = factsOf(fs);
  // A mount has `chmod` whatever it shows.
  if (mounts) return undefined;
  return keepsModes ?? (kind === "bucket" || kind === "store" ? false : has(fs, "chmod") || undefined);
}

/** Whether something is kept from view above the root. A wrapper may refuse `..` with any error that it likes. */
export function* isConfined(fs: AnyFS): Task<boolean> {
  const stated = factsOf(fs).isConfined;
  if (stated !== undefined) return stated;
  try {
    yield* realPathTask(fs, "/..");
    return false;
  } catch {
    return true;
  }
}

/** Whether `path` is on a disk whose root is not the FS's, as behind a wrapper that puts a prefix before each path. */
export function* showsPartOfDisk(fs: AnyFS, path: string): Task<boolean> {
  if (!(yield* isOnDisk(fs, path))) return false;
  try {
    return !sameFile(yield* statTask(fs, "/"), yield* statTask(fs, "/.."));
  } catch {
    return true;
  }
}

/**
 * For a confined FS that does not state `targetInside`: what an absolute target stands for, going by where the FS takes
 * a link that has it. Undefined if it leads outside.
 */
export function* probeTarget(fs: AnyFS, link: string, target: string): Task<string | undefined> {
  try {
    const real = yield* realPathTask(fs, link);
    return real === (yield* ignoring(UNREACHABLE, realPathTask(fs, target))) ? target : real;
  } catch (error) {
    return codeOf(error) === "ENOENT" ? target : undefined;
  }
}

/** Whether `rename` works in `dir`. Asked about a name that is not there, a real one says `ENOENT`. */
export function* canRename(fs: AnyFS, dir: string): Task<boolean> {
  if (!has(fs, "rename")) return false;
  const stated = yield* factAt(fs, dir, "canRename");
  if (stated !== undefined) return stated;
  try {
    yield* wait(fs.rename(childPath(dir, temporaryName()), childPath(dir, temporaryName())));
    return true;
  } catch (error) {
    if (["EXDEV", "ENOTSUP", "EROFS", "EACCES", "EPERM"].includes(codeOf(error) ?? "")) return false;
    if (codeOf(error) !== "ENOENT") throw error;
    return true;
  }
}

/** Whether paths may start at a drive or a share. */
export function* hasDrives(fs: AnyFS): Task<boolean> {
  return factsOf(fs).hasDrives ?? /^([^/]|\/\/)/.test((yield* ignoring(UNREACHABLE, realPathTask(fs, "."))) ?? "/");
}

/** A name of backslashes alone is `dir` itself to Windows, and a confined Windows disk refuses it. */
function* backslashIn(fs: AnyFS, dir: string): Task<"separates" | "refused" | "letter"> {
  try {
    const { type } = yield* statTask(fs, `${dir.endsWith("/") ? `${dir}.` : dir}/\\\\\\\\\\`);
    return type === "directory" ? "separates" : "letter";
  } catch (error) {
    if (ON_WINDOWS && codeOf(error) === "EACCES") return "refused";
    if ([...UNREACHABLE, "EINVAL"].includes(codeOf(error) ?? "")) return "letter";
    throw error;
  }
}

/** Whether the FS takes a backslash in a path for a slash. */
export function* takesBackslashes(fs: AnyFS): Task<boolean> {
  return factsOf(fs).hasDrives ?? (yield* backslashIn(fs, ".")) === "separates";
}

/** Whether `dir` is on a Windows disk, or will be once it is made. */
export function* hasWindowsNames(fs: AnyFS, dir: string): Task<boolean> {
  const stated = yield* factAt(fs, dir, "names");
  if (stated) return stated === "windows";
  for (let at = dir; ; at = dirname(at)) {
    if ((yield* backslashIn(fs, at)) !== "letter") return true;
    if (at === dirname(at) || (yield* ignoring(UNREACHABLE, statTask(fs, at)))) return false;
  }
}

/** Whether a missing name is refused, as by a bucket that may not be listed. That is up to its policy. */
export function* refusesWhatIsMissing(fs: AnyFS): Task<boolean> {
  return !(yield* succeeds(["EACCES", "EPERM"], unlessMissing(statTask(fs, "everyfs-no-such-file"))));
}
