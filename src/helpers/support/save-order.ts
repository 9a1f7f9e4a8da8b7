import { type AnyFS, has } from "../../core/any-fs.js";
import { equalBytes } from "../../core/bytes.js";
import { basename, childPath, normalize } from "../../core/paths.js";
import { inOrder } from "../../runtime/lock.js";
import { sharedAcrossCopies } from "../../runtime/shared.js";
import { ignoring, start, type Task, wait } from "../../runtime/task.js";
import { readFileTask } from "../read-file.js";
import { realPathTask } from "../real-path.js";
import { UNREACHABLE } from "../stat.js";
import { parentOf } from "./native-paths.js";

/** The saves of one file. */
interface FileQueue {
  /** The ticket of the newest save that took effect. */
  newest: number;
  readonly schedule: ReturnType<typeof inOrder>;
  /** How many saves are waiting for their turn, or have it. */
  users: number;
  /** The save that is taking effect now. */
  current?: Save | undefined;
}

/** The saves under way on one FS, oldest first, and the files that they may yet reach. */
interface SaveQueue {
  tickets: number;
  readonly saves: Set<Save>;
  readonly files: Map<string, FileQueue>;
}

const SWEEP_EVERY = 1024;

/**
 * One call that replaces a file's contents. Saves write their temporary files side by side, and only take effect in
 * turn. One that a later save has overtaken is dropped, as if it had come just before that one.
 */
export class Save {
  /** Its bytes do not appear in one step, so they may end up mixed with those of a save that cuts in. */
  isInPlace = false;
  private readonly ticket: number;
  private readonly queue: SaveQueue;
  /** A blocking save, which could not wait while this one took effect. */
  private cutIn: { bytes: Uint8Array; isNewest(): boolean } | undefined;

  /** `view` is `fs` or its `sync` view. A save from a stream has no `bytes`, and never blocks. */
  constructor(
    private readonly fs: object,
    private readonly view: AnyFS,
    private readonly bytes: Uint8Array | undefined,
  ) {
    const queues = sharedAcrossCopies("saves", () => new WeakMap<object, SaveQueue>());
    this.queue = queues.get(fs) ?? { tickets: 0, saves: new Set(), files: new Map() };
    queues.set(fs, this.queue);
    this.ticket = ++this.queue.tickets;
    this.queue.saves.add(this);
  }

  private *queueOf(path: string): Task<FileQueue> {
    const { view, queue } = this;
    const hasLinks = has(view, "realPath") || has(view, "lstat");
    const dir = hasLinks ? yield* ignoring(UNREACHABLE, realPathTask(view, parentOf(path))) : undefined;
    const key = dir ? childPath(dir, basename(path)) : normalize(`/${path}`);
    const file = queue.files.get(key) ?? { newest: 0, users: 0, schedule: inOrder() };
    queue.files.set(key, file);
    return file;
  }

  private *takeEffect(file: FileQueue, publish: Task<void>, signal?: AbortSignal): Task<boolean> {
    signal?.throwIfAborted();
    if (file.newest > this.ticket) return false;
    const interrupted = file.current;
    file.current = this;
    try {
      yield* publish;
    } finally {
      file.current = interrupted;
    }
    file.newest = Math.max(file.newest, this.ticket);
    if (interrupted && this.bytes)
      interrupted.cutIn = { bytes: new Uint8Array(this.bytes), isNewest: () => file.newest === this.ticket };
    return true;
  }

  /** Runs `publish`, which puts the bytes at `path`. False if it was too late for that. */
  *inTurn(path: string, publish: Task<void>, signal?: AbortSignal): Task<boolean> {
    const file = yield* this.queueOf(path);
    const act = this.takeEffect(file, publish, signal);
    file.users++;
    try {
      return yield* this.view === this.fs ? wait(file.schedule(() => start(act))) : act;
    } finally {
      file.users--;
    }
  }

  /** The bytes of a later save that this one has replaced, and must put back. */
  *overwritten(path: string): Task<Uint8Array | undefined> {
    if (!this.cutIn || this.isInPlace) return this.cutIn?.bytes;
    if (!this.bytes) return this.cutIn.isNewest() ? this.cutIn.bytes : undefined;
    const now = yield* ignoring(UNREACHABLE, readFileTask(this.view, path));
    return now && equalBytes(now, this.bytes) ? this.cutIn.bytes : undefined;
  }

  close(): void {
    const { saves, files } = this.queue;
    saves.delete(this);
    if (saves.size === 0) files.clear();
    if (this.ticket % SWEEP_EVERY !== 0) return;
    // An idle queue that is older than every save under way is as good as a fresh one.
    const [oldest] = saves;
    for (const [key, { newest, users }] of files) if (newest < (oldest?.ticket ?? 0) && users === 0) files.delete(key);
  }
}
