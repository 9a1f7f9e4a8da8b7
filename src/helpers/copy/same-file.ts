// An adapter's identities may be missing, shared by two files, or different for one. So they only say where to look.

import { has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { identityOf, looksAlike, sameFile } from "../../core/info.js";
import { basename, childPath, foldCase } from "../../core/paths.js";
import { closing, ignoring, start, type Task } from "../../runtime/task.js";
import { readDirTask } from "../read-dir.js";
import { realPathTask } from "../real-path.js";
import { statTask, UNREACHABLE } from "../stat.js";
import { isLocked, keepMode, openUp } from "../support/attributes.js";
import { removeIfThere } from "../support/calls.js";
import { parentOf } from "../support/native-paths.js";
import { temporaryName } from "../support/temporary-names.js";
import { writeFileTask } from "../write-file.js";
import type { Ends } from "./ends.js";
import { inEnd } from "./failed-end.js";

/** Whether the identities match. One bucket that is reached through two addresses gives two `dev`s, and no `nlink`. */
export function mayBeOne(a: FileInfo, b: FileInfo): boolean {
  return sameFile(a, b) || (a.ino !== undefined && a.ino === b.ino && (a.nlink ?? b.nlink) === undefined);
}

/** Whether the identities say that these are two files. */
export function seemDistinct(a: FileInfo, b: FileInfo): boolean {
  if (!identityOf(a) || !identityOf(b) || mayBeOne(a, b)) return false;
  return a.etag === undefined || a.etag !== b.etag;
}

/** `looksAlike` for what two adapters say, of which one may cut its times to whole seconds. */
export function mayLookAlike(a: FileInfo, b: FileInfo): boolean {
  const isCutFrom = (cut: FileInfo, exact: FileInfo): boolean =>
    looksAlike(cut, { ...exact, mtimeMs: Math.floor(exact.mtimeMs / 1000) * 1000 });
  return looksAlike(a, b) || (!sameFile(a, b) && (isCutFrom(a, b) || isCutFrom(b, a)));
}

export function* haveOneRealPath({ fromFs, from, toFs, to }: Ends): Task<boolean> {
  return fromFs === toFs && (yield* realPathTask(fromFs, from)) === (yield* realPathTask(toFs, to));
}

/**
 * The last resort: does a file that is made in the directory `to` show in `from`? With `isMutual` it must also go when
 * it is removed there.
 */
export function* showsThrough({ fromFs, from, toFs, to }: Ends, isMutual: boolean): Task<boolean> {
  if (!has(toFs, "remove")) return false;
  const name = temporaryName();
  const [seen, made] = [childPath(from, name), childPath(to, name)];
  function* probe(): Task<boolean> {
    yield* writeFileTask(toFs, made, "");
    if (!(yield* inEnd("source", ignoring(UNREACHABLE, statTask(fromFs, seen))))) return false;
    if (!has(fromFs, "remove")) return true;
    // An overlay shows its base's files, but does not remove them.
    yield* removeIfThere(fromFs, seen);
    return !isMutual || !(yield* ignoring(UNREACHABLE, statTask(toFs, made)));
  }
  return yield* closing({ close: () => start(removeIfThere(toFs, made)) }, probe());
}

function* isOneDirectory(ends: Ends): Task<boolean> {
  return (yield* haveOneRealPath(ends)) || (yield* showsThrough(ends, true));
}

/** An earlier copy may have made the target read-only, and the probe has to write there. */
function* isOneEvenIfLocked(ends: Ends, target: FileInfo): Task<boolean> {
  const { toFs, to } = ends;
  if (!isLocked(target) || !has(toFs, "remove") || (yield* haveOneRealPath(ends))) return yield* isOneDirectory(ends);
  function* lockAgain(): Task<void> {
    yield* keepMode(toFs, to, target);
  }
  yield* openUp(toFs, to, target);
  return yield* closing({ close: () => start(lockAgain()) }, isOneDirectory(ends));
}

/** Whether both ends, which exist, are one name in one directory. Two hard links of a file are not. */
export function* isOneEntry(ends: Ends, source: FileInfo, target: FileInfo): Task<boolean> {
  const [name, other] = [basename(ends.from), basename(ends.to)];
  if (foldCase(name) !== foldCase(other) && !sameFile(source, target)) return false;
  const parents = { ...ends, from: parentOf(ends.from), to: parentOf(ends.to) };
  if (!(yield* isOneDirectory(parents))) return false;
  if (name === other) return true;
  // One of them may be another spelling of the other.
  const listed = (yield* readDirTask(ends.toFs, parents.to)).filter((entry) => [name, other].includes(entry.name));
  return listed.length < 2;
}

/** Whether both ends, which exist, lead to one file. `source` must have been asked for before `target`. */
export function* isOneFile(ends: Ends, source: FileInfo, target: FileInfo): Task<boolean> {
  if (source.type !== target.type || seemDistinct(source, target)) return false;
  if (yield* haveOneRealPath(ends)) return true;
  if (!mayLookAlike(source, target)) {
    // One file can look different only if it was being changed.
    return sameFile(source, target) && !looksAlike(source, yield* statTask(ends.fromFs, ends.from));
  }
  const hasOtherNames = !has(ends.fromFs, "lstat") || (source.type !== "directory" && source.nlink !== 1);
  if (sameFile(source, target) && (ends.fromFs !== ends.toFs || hasOtherNames)) return true;
  if (source.type === "directory") return yield* isOneEvenIfLocked(ends, target);
  return foldCase(basename(ends.from)) === foldCase(basename(ends.to)) && (yield* isOneEntry(ends, source, target));
}
