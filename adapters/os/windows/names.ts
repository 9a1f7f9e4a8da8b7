// The calls that change names, with Linux's answers. What Windows does on its own is in libuv's src/win/fs.c.
import { win32 } from "node:path";
import { codeOf, fail } from "../../../src/core/errors.js";
import { sameFile } from "../../../src/core/info.js";
import { checkReplace } from "../../../src/core/name-rules.js";
import { temporaryName } from "../../../src/helpers/support/temporary-names.js";
import { ignoring, onFailure, type Task } from "../../../src/runtime/task.js";
import { toInfo, typeOf } from "../info.js";
import { type Disk, endsInSlash, HELD, isHeld, lastName, patiently, peek, run } from "./disk.js";
import { despiteReadOnly, entryAt, rmdir, unlink } from "./remove.js";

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
    return yield* onFailure(run(disk, "rename", from, to), () => disk.system.mkdir(to));
  }
  const aside = win32.join(win32.dirname(to), temporaryName()).replaceAll("\\", "/");
  yield* run(disk, "rename", to, aside);
  yield* onFailure(run(disk, "rename", from, to), () => disk.system.rename(aside, to));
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
