import type { SyncFS } from "../abilities.js";
import type { DirEntry, FS, SignalOptions } from "../contracts.js";
import { identityOf } from "../info.js";
import { type Batches, iterateAsync, iterateSync } from "../kit/batches.js";
import { type Face, syncOf } from "../kit/face.js";
import { ignoring, isPromise, type Maybe, start, type Task, wait } from "../kit/task.js";
import { childPath } from "../paths.js";
import { readDirTask } from "./read-dir.js";
import { realPathTask } from "./real-path.js";
import { statTask } from "./stat.js";

export interface WalkEntry extends DirEntry {
  /** Starts with the walked directory, so it can be given back to the same FS. */
  path: string;
}

export interface WalkOptions extends SignalOptions {
  /** True leaves an entry out. A directory that is left out is never read. */
  skip?: ((entry: WalkEntry) => boolean) | undefined;
  /** Reports what links lead to, and enters it. A link that dangles or closes a cycle stays a `"symlink"`. */
  follow?: boolean | undefined;
  /** Takes the failure to list a directory below the first, and the walk goes on. By default it is thrown. */
  onError?: ((error: unknown, entry: WalkEntry) => void) | undefined;
}

/** How many sibling directories are listed ahead when listing has to wait. */
const READ_AHEAD = 16;

interface Level {
  entries: WalkEntry[];
  /** The listings of `directories`, for those that were started. */
  ahead: Maybe<Level | { error: unknown }>[];
  directories: WalkEntry[];
  nextEntry: number;
  nextDirectory: number;
  parent: Level | undefined;
  /** Known only when links are followed. */
  identity: string | undefined;
}

/** Equal for two paths of one directory. */
export function* identify(fs: Face, path: string): Task<string> {
  return identityOf(yield* statTask(fs, path)) ?? (yield* realPathTask(fs, path));
}

function isOnTheWay(level: Level | undefined, identity: string): boolean {
  for (let at = level; at; at = at.parent) if (at.identity === identity) return true;
  return false;
}

function* list(fs: Face, dir: string, parent: Level | undefined, { follow, skip }: WalkOptions): Task<Level> {
  const identity = follow ? yield* identify(fs, dir) : undefined;
  const level: Level = { entries: [], ahead: [], directories: [], nextEntry: 0, nextDirectory: 0, parent, identity };
  for (const { name, type } of yield* readDirTask(fs, dir)) {
    const entry = { path: childPath(dir, name), name, type };
    if (follow && type === "symlink") {
      const target = yield* ignoring(["ENOENT", "ENOTDIR", "ELOOP"], statTask(fs, entry.path));
      const closesCycle = target?.type === "directory" && isOnTheWay(level, yield* identify(fs, entry.path));
      if (target && !closesCycle) entry.type = target.type;
    }
    if (skip?.(entry)) continue;
    level.entries.push(entry);
    if (entry.type === "directory") level.directories.push(entry);
  }
  return level;
}

/** A listing may be started early or never used, so its failure is kept for when the walk gets there. */
function* listLater(fs: Face, dir: string, parent: Level, options: WalkOptions): Task<Level | { error: unknown }> {
  try {
    return yield* list(fs, dir, parent, options);
  } catch (error) {
    return { error };
  }
}

export function walkBatches(fs: Face, dir: string, options: WalkOptions = {}): Batches<WalkEntry> {
  let level: Level | undefined;
  let isStarted = false;
  let mustDescend = false;

  function* descend(from: Level): Task<Level> {
    const { ahead, directories } = from;
    const index = from.nextDirectory++;
    const end = Math.min(directories.length, index + READ_AHEAD);
    while (ahead.length <= index || (ahead.length < end && isPromise(ahead[index]))) {
      ahead.push(start(listLater(fs, (directories[ahead.length] as WalkEntry).path, from, options)));
    }
    const listed = yield* wait(ahead[index] as Maybe<Level | { error: unknown }>);
    ahead[index] = from;
    if (!("error" in listed)) return listed;
    if (!options.onError) throw listed.error;
    options.onError(listed.error, directories[index] as WalkEntry);
    return from;
  }

  // A batch ends with a directory, which is entered only when the caller asks for more.
  return function* () {
    options.signal?.throwIfAborted();
    if (!isStarted) level = yield* list(fs, dir, undefined, options);
    else if (level && mustDescend) level = yield* descend(level);
    isStarted = true;
    while (level && level.nextEntry === level.entries.length) level = level.parent;
    if (!level) return undefined;
    const { entries, nextEntry } = level;
    // With a signal the entries go one at a time, so that an abort stops the very next one.
    do mustDescend = entries[level.nextEntry++] === level.directories[level.nextDirectory];
    while (!mustDescend && !options.signal && level.nextEntry < entries.length);
    return entries.slice(nextEntry, level.nextEntry);
  };
}

/** Everything below `dir`, lazily: each directory before its contents, and names in sorted order. */
export function walk(fs: FS, dir = ".", options?: WalkOptions): AsyncIterableIterator<WalkEntry> {
  return iterateAsync(walkBatches(fs, dir, options));
}

export function walkSync(fs: SyncFS, dir = ".", options?: WalkOptions): IterableIterator<WalkEntry> {
  return iterateSync(walkBatches(syncOf(fs, "readDir", dir), dir, options));
}
