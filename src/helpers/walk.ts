import type { SyncFS } from "../abilities.js";
import type { DirEntry, FS, SignalOptions } from "../contracts.js";
import { PathError } from "../errors.js";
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

/** The most directories that are listed ahead of the caller. */
const READ_AHEAD = 128;

type Listing = Level | { error: unknown };

interface Level {
  entries: WalkEntry[];
  /** The listings of `directories`, for those that were started. */
  ahead: Maybe<Listing>[];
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
    const isSkipped: Maybe<boolean | undefined> = skip?.(entry);
    if (isPromise(isSkipped))
      throw new PathError("EINVAL", "walk", dir, { reason: "skip must answer at once, not with a promise" });
    if (isSkipped) continue;
    level.entries.push(entry);
    if (entry.type === "directory") level.directories.push(entry);
  }
  return level;
}

/**
 * Lists directories for a walk. Where listing has to wait it works ahead, but never by more directories than the
 * caller has entered, so a walk that is left early has wasted no more than it used.
 */
class Lister {
  private entered = 0;
  private unused = 0;
  /** Listed levels that have directories yet to be started, the most urgent last. */
  private readonly waiting: Level[] = [];

  constructor(
    private readonly fs: Face,
    private readonly options: WalkOptions,
  ) {}

  /** Its failure is kept for when the walk gets there, which may be never. */
  private *listNext(parent: Level, dir: WalkEntry): Task<Listing> {
    try {
      return yield* list(this.fs, dir.path, parent, this.options);
    } catch (error) {
      return { error };
    }
  }

  private begin(level: Level): void {
    const listing = start(this.listNext(level, level.directories[level.ahead.length] as WalkEntry));
    this.unused++;
    level.ahead.push(listing);
    if (!isPromise(listing)) return;
    void listing.then((listed) => {
      if (!("error" in listed) && listed.directories.length > 0) this.waiting.unshift(listed);
      this.workAhead();
    });
  }

  private workAhead(): void {
    for (let level = this.waiting.at(-1); level; level = this.waiting.at(-1)) {
      if (level.ahead.length === level.directories.length) this.waiting.pop();
      else if (this.unused < Math.min(this.entered, READ_AHEAD)) this.begin(level);
      else return;
    }
  }

  /** The level of the next directory of `from`, or `from` again if `onError` took its failure. */
  *descend(from: Level): Task<Level> {
    const index = from.nextDirectory++;
    if (from.ahead.length === index) this.begin(from);
    const listing = from.ahead[index] as Maybe<Listing>;
    from.ahead[index] = from;
    this.entered++;
    this.unused--;
    if (isPromise(listing)) {
      if (this.waiting.at(-1) !== from && from.ahead.length < from.directories.length) this.waiting.push(from);
      this.workAhead();
    }
    const listed = yield* wait(listing);
    if (!("error" in listed)) return listed;
    if (!this.options.onError) throw listed.error;
    this.options.onError(listed.error, from.directories[index] as WalkEntry);
    return from;
  }
}

export function walkBatches(fs: Face, dir: string, options: WalkOptions = {}): Batches<WalkEntry> {
  const lister = new Lister(fs, options);
  let level: Level | undefined;
  let isStarted = false;
  let mustDescend = false;

  // A batch ends with a directory, which is entered only when the caller asks for more.
  return function* () {
    options.signal?.throwIfAborted();
    if (!isStarted) level = yield* list(fs, dir, undefined, options);
    else if (level && mustDescend) level = yield* lister.descend(level);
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
