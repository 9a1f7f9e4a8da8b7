// What a call of node:fs would change on the real disk.
import { devNull } from "node:os";
import { basename, dirname, isAbsolute, join, resolve, sep } from "node:path";
import { builtinFs } from "../../adapters/os/real-disk.js";
import { pathArgument } from "../node/fs/arguments.js";
import { flagsArgument } from "../node/fs/open.js";

// Taken now, so that a test's spy neither sees nor answers these calls.
const { lstatSync, readdirSync, readlinkSync, realpathSync, statSync } = builtinFs;

const MOST_LINKS = 40;
const STREAMS = [devNull, ...(sep === "/" ? ["/dev/stdout", "/dev/stderr", "/dev/tty"] : ["NUL", "nul"])];

function orNothing<T>(act: () => T): T | undefined {
  try {
    return act();
  } catch {
    return undefined;
  }
}

/** The real path that `path` leads to, or will once it is made. `process.cwd` is not asked, as a test may fake it. */
export function placeOf(path: string, follows = true, links = 0): string {
  const found = follows ? orNothing(() => realpathSync.native(path)) : undefined;
  if (found || dirname(path) === path) return found ?? resolve(path);
  const entry = join(placeOf(dirname(path), true, links), basename(path));
  const target = orNothing(() => readlinkSync(entry));
  if (target === undefined) return orNothing(() => realpathSync.native(entry)) ?? entry;
  if (!(follows || path.endsWith("/") || path.endsWith(sep)) || links === MOST_LINKS) return entry;
  return placeOf(isAbsolute(target) ? target : dirname(entry) + sep + target, true, links + 1);
}

type Targets = (first: string, second: string, options: unknown) => string[];

const entryOf = (path: string): string[] => [placeOf(path, false)];
const behind = (path: string): string[] => [placeOf(path)];
const contentsOf = (path: string): string[] =>
  STREAMS.includes(path) ? [] : behind(path).filter((place) => place !== devNull);
const madeFrom = (prefix: string): string[] => entryOf(`${prefix}XXXXXX`);

function opened(path: string, flags: unknown): string[] {
  const opening = typeof flags === "function" ? undefined : orNothing(() => flagsArgument(flags, "r"));
  return opening?.write || opening?.create || opening?.truncate ? contentsOf(path) : [];
}

const isDirectory = (path: string, look = statSync): boolean => orNothing(() => look(path).isDirectory()) ?? false;

/** A copy merges into the directories that are there, and any entry of those may be a link. */
function copiedTo(from: string, to: string, look = statSync): string[] {
  if (!isDirectory(from, look) || !isDirectory(to)) return [...entryOf(to), ...behind(to)];
  const names = orNothing(() => readdirSync(from)) ?? [];
  return names.flatMap((name) => copiedTo(from + sep + name, to + sep + name, lstatSync));
}

/** By the name of the callback form. */
export const CHANGING: Record<string, Targets | undefined> = {
  ...{ writeFile: contentsOf, appendFile: contentsOf, truncate: contentsOf, createWriteStream: contentsOf },
  ...{ chmod: behind, chown: behind, utimes: behind },
  ...{ lchmod: entryOf, lchown: entryOf, lutimes: entryOf, unlink: entryOf, rm: entryOf, rmdir: entryOf },
  ...{ mkdtemp: madeFrom, mkdtempDisposable: madeFrom, mkstemp: madeFrom },
  // Code that makes parents tries each of them.
  mkdir: (path) => (isDirectory(path) ? [] : entryOf(path)),
  open: (path, _, flags) => opened(path, flags),
  readFile: (path, _, options) => opened(path, (options as { flag?: unknown } | undefined)?.flag || "r"),
  createReadStream: (path, _, options) => opened(path, (options as { flags?: unknown } | undefined)?.flags),
  rename: (from, to) => [...entryOf(from), ...entryOf(to)],
  // The new name would be a way to write to the old file.
  link: (existing, path) => [...behind(existing), ...entryOf(path)],
  symlink: (_, path) => entryOf(path),
  copyFile: (_, to) => contentsOf(to),
  cp: (from, to) => copiedTo(from, to),
};

const TWO_PATHS = /^(?:rename|link|symlink|copyFile|cp)$/;

/** The real paths that a call would change. None if its arguments are no paths, which is for Node to say. */
export function targetsOf(name: string, [first, second]: unknown[]): string[] {
  const call = name.replace(/Sync$/, "");
  const targets = CHANGING[call];
  const paths = targets && orNothing(() => [pathArgument(first), TWO_PATHS.test(call) ? pathArgument(second) : ""]);
  return targets && paths ? targets(paths[0] as string, paths[1] as string, second) : [];
}
