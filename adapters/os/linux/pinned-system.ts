// `node:fs` with no call that follows a link below the root. One that would fails with LINK_IN_THE_WAY.
import nodeFs from "node:fs";
import { codeOf } from "../../../src/core/errors.js";
import { dirname, trimSlashes } from "../../../src/core/paths.js";
import { call, ignoring, type Maybe, start, type Task, wait } from "../../../src/runtime/task.js";
import { fdPath, flagBits, now } from "../host.js";
import type { NodeStats } from "../info.js";
import type { System } from "../system.js";
import { LINK_IN_THE_WAY, type Pins } from "./pins.js";

interface Disk {
  system: System;
  pins: Pins;
}

type Handler = (disk: Disk, name: string, args: unknown[]) => Task<unknown>;

/** For a call that does not follow the last name of the path that is its argument number `at`. */
function* inParent(disk: Disk, name: string, args: unknown[], at = 0, then = plainly): Task<unknown> {
  const { pins } = disk;
  const path = args[at] as string;
  const parent = dirname(path);
  if (parent === pins.root.path || path === pins.root.path) return yield* then(disk, name, args);
  const fd = yield* pins.take(parent, true);
  try {
    return yield* then(disk, name, args.with(at, fdPath(fd) + path.slice(parent.length)));
  } finally {
    pins.drop(fd);
  }
}

/** For a call that would follow it. */
function* onPin(disk: Disk, name: string, args: unknown[], then = plainly): Task<unknown> {
  const path = args[0] as string;
  if (path === disk.pins.root.path) return yield* then(disk, name, args);
  const fd = yield* disk.pins.take(path, name === "readdir");
  try {
    return yield* then(disk, name, args.with(0, fdPath(fd)));
  } finally {
    disk.pins.drop(fd);
  }
}

function* plainly({ system }: Disk, name: string, args: unknown[]): Task<unknown> {
  return yield* wait(system(name, ...args));
}

function* stat(disk: Disk, _: string, args: unknown[]): Task<unknown> {
  if (args[0] === disk.pins.root.path) return yield* plainly(disk, "stat", args);
  const stats = (yield* inParent(disk, "lstat", args)) as NodeStats | undefined;
  if (stats?.isSymbolicLink()) throw LINK_IN_THE_WAY;
  return stats;
}

/** Calls `name` with the flags that `withFlags` puts among its arguments. */
function* opening(
  disk: Disk,
  name: string,
  path: unknown,
  flags: unknown,
  withFlags: (bits: number) => unknown[],
): Task<unknown> {
  const noFollow = path === disk.pins.root.path ? 0 : nodeFs.constants.O_NOFOLLOW;
  try {
    return yield* inParent(disk, name, withFlags(flagBits(flags as string | number) | noFollow));
  } catch (error) {
    throw codeOf(error) === "ELOOP" ? LINK_IN_THE_WAY : error;
  }
}

/** `readFile` and `writeFile`, which end in their options. */
function whole(disk: Disk, name: string, args: unknown[]): Task<unknown> {
  const options = args.at(-1) as { flag?: string };
  return opening(disk, name, args[0], options.flag ?? "r", (flag) => args.with(-1, { ...options, flag }));
}

function* withSecondParent(disk: Disk, name: string, args: unknown[]): Task<unknown> {
  let isPinned = false;
  try {
    return yield* inParent(disk, name, args, 1, (_, __, both) => {
      isPinned = true;
      return plainly(disk, name, both);
    });
  } catch (error) {
    // The kernel finds fault with the first path before it looks at the second.
    if (!isPinned && error !== LINK_IN_THE_WAY) {
      const excused = name === "rename" ? ["ENOENT", "ENAMETOOLONG"] : [];
      yield* ignoring(excused, plainly(disk, "lstat", [trimSlashes(args[0] as string)]));
    }
    throw error;
  }
}

function* rename(disk: Disk, name: string, args: unknown[]): Task<void> {
  yield* inParent(disk, name, args, 0, withSecondParent);
  for (const path of args) disk.pins.forget(trimSlashes(path as string));
}

function* rmdir(disk: Disk, name: string, args: unknown[]): Task<void> {
  yield* inParent(disk, name, args);
  disk.pins.forget(trimSlashes(args[0] as string));
}

/** Events on a directory itself come under the last name of its path, which must not pass for an entry's. */
function watchPin(disk: Disk, name: string, args: unknown[]): Task<unknown> {
  return plainly(disk, name, now<NodeStats>("stat", args[0]).isDirectory() ? args.with(0, `${args[0]}/.`) : args);
}

/** All others go `onPin`. */
const HANDLERS: Record<string, Handler> = {
  open: (disk, name, args) => opening(disk, name, args[0], args[1], (flags) => args.with(1, flags)),
  stat,
  rename,
  rmdir,
  readFile: whole,
  writeFile: whole,
  lstat: inParent,
  readlink: inParent,
  mkdir: inParent,
  unlink: inParent,
  lchown: inParent,
  lutimes: inParent,
  symlink: (disk, name, args) => inParent(disk, name, args, 1),
  link: (disk, name, args) => inParent(disk, name, args, 0, withSecondParent),
  realpath: (disk, name, args) => onPin(disk, name, args, () => call(() => args[0])),
  watch: (disk, name, args) => onPin(disk, name, args, watchPin),
};

/** Its paths must be clean and lie in the root. Only `mkdir` and its like take a final dot or slash. */
export function pinnedSystem(system: System, pins: Pins): System {
  const disk = { system, pins };
  return <T>(name: string, ...args: unknown[]) =>
    (typeof args[0] === "number"
      ? system(name, ...args)
      : start((HANDLERS[name] ?? onPin)(disk, name, args))) as Maybe<T>;
}
