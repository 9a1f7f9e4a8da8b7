import type { AnyFS } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { codeOf, PathError } from "../../core/errors.js";
import { hasTime } from "../../core/info.js";
import { ignoring, type Task } from "../../runtime/task.js";
import { lstatTask } from "../stat.js";
import { NO_SHORTCUT, shortcut } from "./calls.js";

const SETUID = 0o4000;
const SETGID = 0o2000;
/** The times that any disk can keep: from FAT's 1980 to the end of 32 bits in 2038. */
const EVERY_DISK = { from: 315_619_200_000, to: 2_147_483_647_000 };
/** No file system keeps times more coarsely. */
export const TICK_MS = 3000;

/** A copy belongs to whoever made it, so it must not run as them. `setIds` are the bits that may stay all the same. */
export function modeOfCopy({ type, mode }: FileInfo, setIds = 0): number {
  return type === "directory" ? mode : mode & (0o1777 | setIds);
}

/** Sets a mode where the FS and the user can. A file that is not ours takes the bytes all the same. */
export function keepMode(fs: AnyFS, path: string, info: FileInfo, setIds = 0): Task<unknown> {
  return ignoring(["EPERM"], shortcut(fs, "chmod", path, modeOfCopy(info, setIds)));
}

/** With `isStrict` it fails if the target takes another time, as a disk does for one that is out of its range. */
export function* keepTimes(fs: AnyFS, path: string, info: FileInfo, isStrict: boolean): Task<void> {
  if (!hasTime(info)) return;
  const { type, mtimeMs, atimeMs = mtimeMs } = info;
  const options = { follow: type !== "symlink" };
  const result = yield* ignoring(["EPERM"], shortcut(fs, "utimes", path, atimeMs, mtimeMs, options));
  if (!isStrict || result === NO_SHORTCUT || (mtimeMs >= EVERY_DISK.from && mtimeMs < EVERY_DISK.to)) return;
  if (Math.abs((yield* lstatTask(fs, path)).mtimeMs - mtimeMs) < TICK_MS) return;
  throw new PathError("EOVERFLOW", "utimes", path, { reason: `the target cannot keep an mtimeMs of ${mtimeMs}` });
}

/**
 * Gives `path` as much of this ownership as the caller may: only root can give a file away, but any member can give
 * it to a group. Returns the set-id bits whose ids were kept.
 */
export function* keepOwner(
  fs: AnyFS,
  path: string,
  { uid = -1, gid = -1 }: Pick<FileInfo, "uid" | "gid">,
): Task<number> {
  const tries: [number, number][] = [[uid, gid]];
  if (uid >= 0 && gid >= 0) tries.push([-1, gid], [uid, -1]);
  for (const [user, group] of tries) {
    const bits = (user < 0 ? 0 : SETUID) | (group < 0 ? 0 : SETGID);
    try {
      return bits && (yield* shortcut(fs, "chown", path, user, group, { follow: false })) !== NO_SHORTCUT ? bits : 0;
    } catch (error) {
      // EINVAL is for an id that the user namespace lacks.
      if (codeOf(error) !== "EPERM" && codeOf(error) !== "EINVAL") throw error;
    }
  }
  return 0;
}

/** Lets the owner list and change a directory, if the caller may do that. */
export function openUp(fs: AnyFS, path: string, { mode }: FileInfo): Task<unknown> {
  return ignoring(["EPERM"], shortcut(fs, "chmod", path, mode | 0o700));
}

/** Whether a directory's mode keeps its own owner from emptying or filling it. */
export function isLocked({ mode }: FileInfo): boolean {
  return (mode & 0o700) !== 0o700;
}
