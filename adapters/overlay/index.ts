import type { FullFS, OpenFileFS, SyncFS } from "../../src/core/abilities.js";
import type { AnyFS, WithSync } from "../../src/core/any-fs.js";
import { checkOptions } from "../../src/core/arguments.js";
import type { FS, SignalOptions } from "../../src/core/contracts.js";
import { stateFacts } from "../../src/core/facts.js";
import { calledAs } from "../../src/core/stacks.js";
import { defineFS } from "../../src/define/define-fs.js";
import { labelOf, printedAs } from "../../src/define/printing.js";
import type { Change } from "../../src/helpers/diff.js";
import { type Job, runJob } from "../../src/runtime/job.js";
import { Lock } from "../../src/runtime/lock.js";
import { start, type Task, wait } from "../../src/runtime/task.js";
import { DEFAULTS, type MemoryOptions, withOptions } from "../memory/index.js";
import { changesTask } from "./changes.js";
import { commitTask } from "./commit.js";
import { Fetcher } from "./fetcher.js";
import { Layer } from "./layer.js";
import { overlayMethods } from "./methods.js";
import { overlayFacts } from "./root.js";

/**
 * `user` and `umask` default to the process's on a writable disk, and to a `memoryFS`'s own. Over anything else they
 * are the owner of the base's root and `0o022`. Over a `mount`, they are those of the mount that a path is spelt in.
 */
export type OverlayOptions = Pick<MemoryOptions, "clock" | "user" | "umask">;

/** What every overlay can tell. */
export interface Changes {
  /**
   * What `commit` would do, sorted by path. A directory's entries are listed along with it. A new mode, owner or
   * explicitly set time counts as a change, and writing the same bytes does not.
   */
  changes(options?: SignalOptions): Promise<Change[]>;
}

/** What an overlay on a writable base can do. */
export interface Commits {
  /**
   * Applies the changes to the base. It renames what was renamed, and copies only where the base cannot. Each file is
   * replaced atomically, so one that is a mount point fails with `EBUSY`. Removals come last unless they are in the
   * way. The cost follows what has changed, not what was read.
   *
   * It checks all that it will touch against what the overlay saw, and leaves the rest of the base alone. A conflict
   * names its path:
   * - `EEXIST` means that a free name has been taken. Two new directories merge, unless the overlay's was given an
   *   owner, or is private while the base's is not.
   * - `ESTALE` means that an entry was changed, replaced or removed. Removing what the overlay removed too is no
   *   conflict.
   * - `ENOTEMPTY` means that an entry has appeared in a directory that the overlay removed, or listed and renamed.
   *
   * A change shows in the identity, size, times, mode, owner or `etag`. Where the base keeps no times, the bytes of a
   * file that was read are compared. Each name is checked again just before its step, but a write between the two
   * cannot be seen.
   *
   * After a failure or an abort the overlay shows what it did before, `changes()` lists what is left, and `commit` can
   * be called again. Entries that trade places pass through a `.tmp-*` name, where a failure or a power cut can leave
   * one.
   *
   * It takes in the calls made before it, and async calls made meanwhile wait. `sync` calls go ahead, as do writes to
   * open files whose bytes are in memory, and these may be left for the next commit.
   */
  commit(options?: SignalOptions): Promise<void>;
}

/** It can commit if the base can write, and block if the base can. */
export type OverlayFS<F extends FS = FS> = FullFS &
  Changes &
  (F extends OpenFileFS ? Commits : unknown) &
  (F extends { readonly sync: object } ? SyncFS<FullFS> : unknown);

/**
 * A writable FS over any FS. Changes stay in memory, and the base is only read, until `commit`.
 *
 * Calls answer as they would on the base, so its confinement, absolute links, free space and rules for names apply.
 * Beyond that:
 * - It fetches only what calls reach. An entry's attributes are remembered from the first look, but its bytes are read
 *   from the base each time. They come into memory when a part of the file is changed, or if the base cannot seek or
 *   keeps no times.
 * - `watch` reports only the overlay's own changes.
 * - Over a `mount`, removing or renaming a mount point is `EBUSY`. But a rename across mounts succeeds, since `commit`
 *   can copy, and a write to a read-only mount fails only at `commit`.
 * - Names match in any case if the base's do. For a Windows disk or a `memoryFS` that is known at once, and elsewhere
 *   from the first name found. If you make two spellings of a name before then, `commit` fails with `EEXIST`.
 * - A directory's `nlink` is 1 where the base does not count subdirectories, as on Btrfs.
 * - If a changed file has hard links, the base is searched for them, from the working directory down.
 * - A file that is still read from the base has the base's identity for `sameFile`, as has a directory with no change
 *   in or below it. So a copy onto the overlay's own source is refused.
 */
export function overlay<F extends FS>(base: F, options?: OverlayOptions): OverlayFS<F>;
export function overlay(base: FS & { readonly sync?: AnyFS }, options?: OverlayOptions): FullFS & Changes & Commits {
  const layer = new Layer(calledAs(overlay, () => withOptions(DEFAULTS, options)));
  const lock = new Lock();
  const waiting = new Fetcher(layer, base, options);
  const blocking = base.sync && new Fetcher(layer, base.sync, options);
  const methods = overlayMethods(waiting, lock, blocking);

  async function alone<T>(
    op: string,
    work: (fetcher: Fetcher, job: Job) => Task<T>,
    given?: SignalOptions,
  ): Promise<T> {
    calledAs(alone, () => checkOptions(op, ".", given));
    return runJob(given?.signal, (job) => wait(lock.exclusive(() => start(work(waiting, job)), job.signal)));
  }
  const fs = blocking ? defineFS(methods, overlayMethods(blocking)) : defineFS(methods);
  stateFacts(fs, overlayFacts(base, options));
  const { sync } = fs as WithSync;
  if (sync && base.sync) stateFacts(sync, overlayFacts(base.sync, options));
  const whole: FullFS & Changes & Commits = {
    ...fs,
    changes: (given) => alone("changes", changesTask, given),
    commit: (given) => alone("commit", commitTask, given),
  };
  return printedAs(whole, `overlay(${labelOf(base)})`);
}
