import { runAsync, runSync, type Task } from "./task.js";

const SLICE_MS = 4;
/** A job this short never pauses, so the order of its calls does not depend on the clock. */
const FREE_STEPS = 32;
/** How long an aborted job may wait for an adapter that does not answer. */
const GRACE_MS = 500;

// Shared, so that many jobs at once hold the event loop no longer than one does.
let sliceEnd = 0;
let turn: Promise<void> | undefined;

/** By a message, since a test's fake timers would hold a timer back for ever. */
function nextTurn(): Promise<void> {
  turn ??= new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.addEventListener("message", () => {
      port1.close();
      turn = undefined;
      sliceEnd = performance.now() + SLICE_MS;
      resolve();
    });
    port1.start();
    port2.postMessage(0);
  });
  return turn;
}

/** Lets the event loop turn during a long job, which it would not if the adapter answers at once. */
export class Pace {
  steps = 0;
  private readonly firstEnd: number;

  constructor(
    readonly isAsync: boolean,
    public signal?: AbortSignal | undefined,
  ) {
    this.firstEnd = isAsync && typeof MessageChannel === "function" ? performance.now() + SLICE_MS : Infinity;
  }

  /** Whether the job is long enough to gain by blocking calls. */
  get mayBlock(): boolean {
    return !this.isAsync || this.steps > FREE_STEPS;
  }

  /** Comes before each piece of work: `yield* pace.step()`. One unit of `cost` is about a call on a small file. */
  *step(cost = 1): Task<void> {
    this.steps += cost;
    if (this.steps > FREE_STEPS && this.firstEnd !== Infinity) {
      if (performance.now() > Math.max(this.firstEnd, sliceEnd)) yield nextTurn();
    }
    this.signal?.throwIfAborted();
  }

  /** Lets the job go on past an abort, to clean up or to finish what cannot be left half done. */
  ignoreSignal(): void {
    this.signal = undefined;
  }
}

/**
 * Runs a long job. After an abort it rejects once the job has cleaned up, or has got no further for a while: then
 * the job cleans up when its adapter answers.
 */
export async function runPaced<T>(signal: AbortSignal | undefined, job: (pace: Pace) => Task<T>): Promise<T> {
  const pace = new Pace(true, signal);
  signal?.throwIfAborted();
  if (!signal) return runAsync(job(pace));
  let timer: ReturnType<typeof setTimeout> | undefined;
  let giveUp: (reason: unknown) => void;
  const watch = (): void => {
    const { steps } = pace;
    timer = setTimeout(() => (pace.steps === steps ? giveUp(signal.reason) : watch()), GRACE_MS);
  };
  signal.addEventListener("abort", watch);
  try {
    return await new Promise<T>((resolve, reject) => {
      giveUp = reject;
      runAsync(job(pace)).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", watch);
  }
}

/** The blocking twin of `runPaced`. */
export function runUnpaced<T>(signal: AbortSignal | undefined, job: (pace: Pace) => Task<T>): T {
  signal?.throwIfAborted();
  return runSync(job(new Pace(false, signal)));
}
