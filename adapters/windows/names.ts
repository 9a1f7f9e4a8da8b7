// The calls that change names, with Linux's answers. What Windows does on its own is in libuv's src/win/fs.c.
import { win32 } from "node:path";
import { codeOf, fail } from "../../src/errors.js";
import { randomName } from "../../src/helpers/temp.js";
import { sameFile } from "../../src/info.js";
import { ignoring, onFailure, type Task } from "../../src/kit/task.js";
import { checkReplace } from "../../src/name-rules.js";
import { childPath } from "../../src/paths.js";
import { type NodeStats, toInfo, typeOf } from "../node-fs/info.js";
import { type Disk, endsInSlash, HELD, isHeld, isReadOnly, lastName, patiently, peek, run } from "./disk.js";

/** What a call that never follows the last name would act on. */
function* entryAt(disk: Disk, path: string): Task<NodeStats> {
  const stats = yield* run<NodeStats>(disk, "lstat", path, { bigint: true });
  return endsInSlash(path) && !stats.isDirectory() ? fail("ENOTDIR") : stats;
}

/** Linux does not ask what the entry's own mode is. */
function* despiteReadOnly(disk: Disk, path: string, stats: NodeStats | undefined, task: Task<void>): Task<void> {
  if (!stats || stats.isSymbolicLink() || !isReadOnly(stats)) return yield* task;
  yield* run(disk, "chmod", path, 0o666);
  yield* onFailure(task, () => disk.system("chmod", path, 0o444));
}

export function unlink(disk: Disk, path: string): Task<void> {
  const name = lastName(path);
  if (name === "." || name === "..") fail(name === "." ? "EINVAL" : "ENOTEMPTY");
  return patiently(disk, isHeld, function* () {
    if (endsInSlash(path)) yield* entryAt(disk, path);
    try {
      yield* run(disk, "unlink", path);
    } catch (error) {
      if (codeOf(error) !== "EPERM") throw error;
      const stats = yield* entryAt(disk, path);
      if (stats.isDirectory()) fail("EISDIR");
      if (!isReadOnly(stats)) throw error;
      yield* despiteReadOnly(disk, path, stats, run(disk, "unlink", path));
    }
  });
}

/** A file that was removed while it was open may stay listed, though out of reach, until it is closed. */
function* holdsOnlyTheDying(disk: Disk, path: string): Task<boolean> {
  for (const name of yield* run<string[]>(disk, "readdir", path)) {
    if (yield* ignoring(HELD, peek(disk, childPath(path, name)))) return false;
  }
  return true;
}

export function rmdir(disk: Disk, path: string): Task<void> {
  let isEmptying = false;
  return patiently(
    disk,
    (error) => isHeld(error) || (isEmptying && codeOf(error) === "ENOTEMPTY"),
    function* () {
      const stats = yield* entryAt(disk, path);
      // libuv would say ENOENT, which passes for success.
      if (!stats.isDirectory()) fail("ENOTDIR");
      try {
        yield* despiteReadOnly(disk, path, stats, run(disk, "rmdir", path));
      } catch (error) {
        isEmptying = codeOf(error) === "ENOTEMPTY" && (yield* holdsOnlyTheDying(disk, path));
        throw error;
      }
    },
  );
}

export function mkdir(disk: Disk, path: string, mode: unknown): Task<void> {
  return patiently(disk, isHeld, function* () {
    try {
      yield* run(disk, "mkdir", path, mode);
    } catch (error) {
      // As for the root of a drive.
      if (isHeld(error) && (yield* ignoring(HELD, peek(disk, path)))) fail("EEXIST");
      throw error;
    }
  });
}

/** Windows replaces no directory, and takes a link to one for one. Until the rename is done it can be put back. */
function* replaceDirectory(disk: Disk, from: string, to: string, isLink: boolean): Task<void> {
  if (!isLink) {
    yield* rmdir(disk, to);
    return yield* onFailure(run(disk, "rename", from, to), () => disk.system("mkdir", to));
  }
  const aside = win32.join(win32.dirname(to), `.tmp-${randomName()}`).replaceAll("\\", "/");
  yield* run(disk, "rename", to, aside);
  yield* onFailure(run(disk, "rename", from, to), () => disk.system("rename", aside, to));
  yield* unlink(disk, aside);
}

function* renameOnce(disk: Disk, from: string, to: string): Task<void> {
  const source = yield* entryAt(disk, from);
  if (endsInSlash(to) && !source.isDirectory()) fail("ENOTDIR");
  const [fromKey, toKey] = [from, to].map((path) => `${win32.resolve(path).toUpperCase()}\\`) as [string, string];
  // The same name, perhaps in another case.
  if (fromKey === toKey) return yield* run(disk, "rename", from, to);
  if (toKey.startsWith(fromKey) && !source.isSymbolicLink()) fail(source.isDirectory() ? "EINVAL" : "ENOTDIR");
  const target = yield* peek(disk, to);
  if (!target) return yield* run(disk, "rename", from, to);
  if (fromKey.startsWith(toKey) && target.isDirectory()) fail("ENOTEMPTY");
  if (sameFile(toInfo(source, ""), toInfo(target, ""))) return;
  // Windows would let a directory replace a file.
  checkReplace({ type: typeOf(source) }, { type: typeOf(target) });
  if (target.isDirectory()) return yield* replaceDirectory(disk, from, to, false);
  try {
    yield* despiteReadOnly(disk, to, target, run(disk, "rename", from, to));
  } catch (error) {
    if (codeOf(error) !== "EPERM" || !target.isSymbolicLink()) throw error;
    yield* replaceDirectory(disk, from, to, true);
  }
}

export function rename(disk: Disk, from: string, to: string): Task<void> {
  if ([from, to].some((path) => /^\.\.?$/.test(lastName(path)))) fail("EBUSY");
  return patiently(disk, isHeld, () => renameOnce(disk, from, to));
}

function* checkNewName(disk: Disk, path: string): Task<void> {
  if (yield* peek(disk, path)) fail("EEXIST");
  if (endsInSlash(path)) fail("ENOENT");
}

export function* link(disk: Disk, existing: string, path: string): Task<void> {
  yield* checkNewName(disk, path);
  yield* run(disk, "link", existing, path);
}

/** A link is made either for a directory or for a file. One whose target does not exist yet is for a file. */
export function* symlink(disk: Disk, target: string, path: string): Task<void> {
  if (target === "") fail("ENOENT");
  yield* checkNewName(disk, path);
  const reached = win32.isAbsolute(target) ? target : `${win32.dirname(path)}/${target}`;
  const isDirectory = (yield* ignoring([...HELD, "ELOOP"], peek(disk, reached, "stat")))?.isDirectory();
  try {
    yield* run(disk, "symlink", target, path, isDirectory ? "dir" : "file");
  } catch (error) {
    if (codeOf(error) !== "EPERM") throw error;
    // A junction needs no right, but can hold only the absolute path of a directory.
    if (isDirectory && /^[a-z]:[\\/]/i.test(target)) yield* run(disk, "symlink", target, path, "junction");
    else fail("EPERM", "Windows lets only an administrator make links, or anyone in Developer Mode");
  }
  // Wine reports success and makes nothing.
  if (!(yield* peek(disk, path))) fail("ENOTSUP", "this system makes no symbolic links");
}
