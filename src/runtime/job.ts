import type { AnyFS } from "../core/any-fs.js";
import { type DirectAccess, laneOf } from "../kit/lane.js";
import { untilAborted } from "./abort.js";
import { runAsync, runSync, type Task } from "./task.js";

const SLICE_MS = 4;
/** A job this short never pauses, so the order of its calls does not depend on the clock. */
const FREE_STEPS = 32;

// Shared, so that many jobs at once hold the event loop no longer than one does.
let sliceStart = -Infinity;
let turn: Promise<void> | undefined;

/** By a message, since a test's fake timers would hold a timer back for ever. */
function nextTurn(): Promise<void> {
  turn ??= new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.addEventListener("message", () => {
      port1.close();
      turn = undefined;
      sliceStart = performance.now();
      resolve();
    });
    port1.start();
    port2.postMessage(0);
  });
  return turn;
}

/**
 * The tempo of one long job. It lets the event loop turn, which it would not over an adapter that answers at once, and
 * it holds the job's lanes. A job of the kind `"either"` does not know how it is run, and gets only the signal's check.
 */
export class Job {
  steps = 0;
  private readonly firstEnd: number;
  private readonly lanes = new Map<AnyFS, DirectAccess | undefined>();
  private readonly places: [AnyFS, string][] = [];
  private isHolding = false;

  constructor(
    private readonly kind: "async" | "sync" | "either",
    public signal?: AbortSignal | undefined,
  ) {
    const pauses = kind === "async" && typeof MessageChannel === "function";
    this.firstEnd = pauses ? performance.now() + SLICE_MS : Infinity;
  }

  /** Comes before each piece of work: `yield* job.step()`. One unit of `cost` is about a call on a small file. */
  *step(cost = 1): Task<void> {
    this.steps += cost;
    if (this.isSliced()) {
      const now = performance.now();
      // A test's fake clock may have set a start that lies ahead.
      if (now > this.firstEnd && Math.abs(now - sliceStart) > SLICE_MS) yield nextTurn();
    }
    this.signal?.throwIfAborted();
  }

  private isSliced(): boolean {
    return this.steps > FREE_STEPS && this.firstEnd !== Infinity;
  }

  /** Says where the job will work. One place on a network disk keeps the whole job off the direct of `fs`. */
  willWork(fs: AnyFS, path: string): void {
    this.places.push([fs, path]);
    if (this.lanes.get(fs) && !laneOf(fs, path)) {
      this.release();
      this.lanes.set(fs, undefined);
    }
  }

  /**
   * The quickest view for a short call on `fs`: its direct, or else itself. Ask again after each pause. A direct's errors
   * may be bare, so restate them.
   */
  reach(fs: AnyFS): AnyFS {
    if (this.kind !== "sync" && !this.isSliced()) return fs;
    let direct = this.lanes.get(fs);
    if (!direct && !this.lanes.has(fs)) {
      const offered = this.places.filter(([view]) => view === fs).map(([, path]) => laneOf(fs, path));
      direct = offered.every(Boolean) ? (offered[0] ?? laneOf(fs)) : undefined;
      this.lanes.set(fs, direct);
    }
    if (!direct) return fs;
    if (!this.isHolding && this.kind === "async") void Promise.resolve().then(() => this.release());
    this.isHolding = true;
    return direct.fs;
  }

  /** Whether a call on the direct should be kept short, since it holds the event loop. */
  get isAsync(): boolean {
    return this.kind === "async";
  }

  /** Closes the directories that the lanes hold. It must come before any code that may rename one. */
  release(): void {
    if (!this.isHolding) return;
    this.isHolding = false;
    for (const direct of this.lanes.values()) direct?.release();
  }

  /** Lets the job go on past an abort, to clean up or to finish what cannot be left half done. */
  ignoreSignal(): void {
    this.signal = undefined;
  }
}

/** Runs a long job in slices. A signal always ends it. */
export async function runJob<T>(signal: AbortSignal | undefined, run: (job: Job) => Task<T>): Promise<T> {
  signal?.throwIfAborted();
  const job = new Job("async", signal);
  return untilAborted(runAsync(run(job)), signal, () => job.steps);
}

/** The blocking twin of `runJob`. */
export function runJobSync<T>(signal: AbortSignal | undefined, run: (job: Job) => Task<T>): T {
  signal?.throwIfAborted();
  const job = new Job("sync", signal);
  try {
    return runSync(run(job));
  } finally {
    job.release();
  }
}
