import type { AnyFS } from "../core/any-fs.js";
import { directOf } from "../core/facts.js";
import type { DirectAccess } from "../core/fast-paths.js";
import { calledAs } from "../core/stacks.js";
import { untilAborted } from "./abort.js";
import { runAsync, runSync, type Task } from "./task.js";

const SLICE_MS = 4;
/** A job this short never pauses, so the order of its calls does not depend on the clock. */
const FREE_STEPS = 32;
/** More than a turn's cost allows. */
const TURNS_IN_A_MS = 100;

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
 * One long call, such as a walk or a copy. It lets the event loop turn, which it would not over an adapter that answers
 * at once, and it looks after direct access. A job of the kind `"either"` does not know how it is run, and only heeds
 * its signal.
 *
 * The loop turns every 4 ms, under fake timers too. One call of an adapter is never cut up, so listing a directory of
 * many thousands, or reading a huge file whole from memory, holds it for longer.
 */
export class Job {
  steps = 0;
  private readonly firstEnd: number;
  private readonly directs = new Map<AnyFS, DirectAccess | undefined>();
  private readonly places: [AnyFS, string][] = [];
  private isHolding = false;

  constructor(
    private readonly kind: "async" | "sync" | "either",
    /** It is taken away to clean up, or to finish what cannot be left half done. */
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

  /** Lets the event loop turn until the time of day is `ms`, which is near. A test's fake clock may never get there. */
  *until(ms: number): Task<void> {
    const mostTurns = this.firstEnd === Infinity ? 0 : (ms - Date.now()) * TURNS_IN_A_MS;
    for (let turns = 0; turns < mostTurns && Date.now() < ms; turns++) yield nextTurn();
  }

  private isSliced(): boolean {
    return this.steps > FREE_STEPS && this.firstEnd !== Infinity;
  }

  /** Says where the job will work. One place on a network disk denies the whole job direct access to `fs`. */
  willWork(fs: AnyFS, path: string): void {
    this.places.push([fs, path]);
    if (this.directs.get(fs) && !directOf(fs, path)) {
      this.release();
      this.directs.set(fs, undefined);
    }
  }

  /**
   * What to make a short call on: direct access to `fs`, or else `fs` itself. Ask again after each pause, and restate
   * the errors, which may be bare. A short async job gets it only where it `insists`.
   */
  quickest(fs: AnyFS, insists = false): AnyFS {
    if (this.kind !== "sync" && !this.isSliced() && !(insists && this.isAsync)) return fs;
    let direct = this.directs.get(fs);
    if (!direct && !this.directs.has(fs)) {
      const offered = this.places.filter(([view]) => view === fs).map(([, path]) => directOf(fs, path));
      direct = offered.every(Boolean) ? (offered[0] ?? directOf(fs)) : undefined;
      this.directs.set(fs, direct);
    }
    if (!direct) return fs;
    if (!this.isHolding && this.kind === "async") void Promise.resolve().then(() => this.release());
    this.isHolding = true;
    return direct.fs;
  }

  /** Whether a direct call should be kept short, since it holds the event loop. */
  get isAsync(): boolean {
    return this.kind === "async";
  }

  /** Closes the directories that direct access keeps open. It must come before any code that may rename one. */
  release(): void {
    if (!this.isHolding) return;
    this.isHolding = false;
    for (const direct of this.directs.values()) direct?.release?.();
  }
}

/** Runs a long job in slices. A signal always ends it. */
export async function runJob<T>(signal: AbortSignal | undefined, run: (job: Job) => Task<T>): Promise<T> {
  signal?.throwIfAborted();
  const job = new Job("async", signal);
  const task = calledAs(runJob, () => run(job));
  return untilAborted(runAsync(task), signal, () => job.steps);
}

/** The blocking twin of `runJob`. */
export function runJobSync<T>(signal: AbortSignal | undefined, run: (job: Job) => Task<T>): T {
  signal?.throwIfAborted();
  const job = new Job("sync", signal);
  try {
    return calledAs(runJobSync, () => runSync(run(job)));
  } finally {
    job.release();
  }
}
