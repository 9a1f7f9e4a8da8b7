// The rare names on which systems differ. What counts is the FS and not the host: a memoryFS on Windows can hold them.
import { type AnyFS, has } from "../../core/any-fs.js";
import { fail } from "../../core/errors.js";
import { childPath, foldCase, isName } from "../../core/paths.js";
import { ON_WINDOWS } from "../../core/platform.js";
import { ignoring, type Task } from "../../runtime/task.js";
import { readDirTask } from "../read-dir.js";
import { lstatTask, UNREACHABLE } from "../stat.js";
import { hasWindowsNames, takesBackslashes } from "./probe.js";

/** A separator, a drive or a stream. */
const SYNTAX = /[\\:]/;
const DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\.|$)/i;
const DROPPED_ENDING = /[. ]$/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: Windows forbids them
const FORBIDDEN = /[<>"|?*\x01-\x1f]/;
/** The shape of an 8.3 alias, such as `ENV~1` for `.env`. */
const SHORT = /^(?=[^.]{1,8}(\.|$))[^.]*~[^.]+(\.[^.]{1,3})?$/;
/** HFS+ ignores these characters, so it takes the name for a dotfile's. */
const VEILED_DOT = /^[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]+\./;
const ANY_HOST = /[\\~\u200c-\u206f\ufeff]/;

/** Why Windows would refuse or change a name, if it would. */
export function windowsObjection(name: string): string | undefined {
  const [character] = SYNTAX.exec(name) ?? FORBIDDEN.exec(name) ?? [];
  if (character) return `it forbids the character ${JSON.stringify(character)}`;
  if (DEVICE.test(name)) return "it is reserved for a device";
  return DROPPED_ENDING.test(name) ? "it drops a final dot or space" : undefined;
}

/** False for nearly every path, at the cost of one test. Then `refuseMisread` has nothing to do. */
export function mayBeMisread(path: string): boolean {
  if (ANY_HOST.test(path)) return true;
  return ON_WINDOWS && path.split("/").some((name) => isName(name) && windowsObjection(name));
}

/** Undefined if the directory cannot be listed. */
function* isListed(fs: AnyFS, dir: string, name: string): Task<boolean | undefined> {
  const entries = yield* ignoring([...UNREACHABLE, "ENOTSUP"], readDirTask(fs, dir));
  const folded = foldCase(name);
  return entries?.some((entry) => foldCase(entry.name) === folded);
}

/** Fails with `EACCES` if the FS would take `name` for anything but an entry of `dir` with that name. */
export function* refuseMisreadName(fs: AnyFS, dir: string, name: string): Task<void> {
  if (!isName(name) || !mayBeMisread(name)) return;
  const isRefused = windowsObjection(name) !== undefined;
  const isWindows = (isRefused || SHORT.test(name)) && (yield* hasWindowsNames(fs, dir));
  if (isWindows && SYNTAX.test(name)) fail("EACCES", "on Windows a name cannot hold a backslash or a colon");
  // Node can make files with such names, and they must stay within reach.
  if (isWindows && isRefused && !(yield* isListed(fs, dir, name))) {
    fail("EACCES", "on Windows this name is a device's, ends in a dot or a space, or holds a forbidden character");
  }
  // A wrapper that filters paths and states nothing can hide the disk, and FAT and SMB have short names on any system.
  const isLikely = isWindows || ON_WINDOWS;
  const mayBeAlias = SHORT.test(name) ? isLikely || has(fs, "access") : ON_WINDOWS && name.includes("\\");
  if (!mayBeAlias && !VEILED_DOT.test(name)) return;
  if (!(yield* ignoring(UNREACHABLE, lstatTask(fs, childPath(dir, name))))) return;
  if (!((yield* isListed(fs, dir, name)) ?? !isLikely)) fail("EACCES", "this name is the disk's alias for another");
}

/** `refuseMisreadName` for each name of `path`, which starts at `dir`. Neither need exist. */
export function* refuseMisread(fs: AnyFS, dir: string, path: string): Task<void> {
  if (!mayBeMisread(path)) return;
  let at = dir;
  for (const name of path.split("/")) {
    yield* refuseMisreadName(fs, at, name);
    at = childPath(at, name);
  }
}

/** `path` with slashes, where it holds backslashes that the FS takes for them, as `osFS()` does on Windows. */
export function* withSlashes(fs: AnyFS, path: string): Task<string> {
  const isNative = ON_WINDOWS && typeof path === "string" && path.includes("\\");
  return isNative && (yield* takesBackslashes(fs)) ? path.replaceAll("\\", "/") : path;
}
