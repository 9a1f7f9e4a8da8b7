import type { Maybe } from "../core/any-fs.js";
import { rejectFromCaller } from "../core/stacks.js";
import { onAbort } from "./abort.js";
import { always, catching, isPromise, start, type Task } from "./task.js";

interface Waiter {
  readonly isExclusive: boolean;
  /** Undefined once it has given up. */
  begin: (() => void) | undefined;
  next?: Waiter;
}

/** Lets calls in first come, first served, and at once where there is room. A signal ends only the wait. */
export class Lock {
  /** How many have it now. */
  holders = 0;
  private isExclusive = false;
  private first: Waiter | undefined;
  private last: Waiter | undefined;

  /** `capacity` is how many may share it, which makes it a limiter. */
  constructor(public capacity = Infinity) {}

  shared<T>(act: () => Maybe<T>, signal?: AbortSignal): Maybe<T> {
    return this.take(false, act, signal);
  }

  exclusive<T>(act: () => Maybe<T>, signal?: AbortSignal): Maybe<T> {
    return this.take(true, act, signal);
  }

  /** Shares it from when the result settles, or at once if there is none, until `leave`. */
  enter(): Maybe<void> {
    return this.shared(() => void this.holders++);
  }

  private take<T>(isExclusive: boolean, act: () => Maybe<T>, signal: AbortSignal | undefined): Maybe<T> {
    if (!this.first && this.hasRoom(isExclusive)) return this.hold(isExclusive, act);
    return new Promise((resolve, reject) => {
      const stopListening = onAbort(signal, () => {
        waiter.begin = undefined;
        reject(signal?.reason);
        this.admit();
      });
      const begin = (): void => {
        stopListening();
        resolve((async () => this.hold(isExclusive, act))());
      };
      const waiter: Waiter = { isExclusive, begin };
      if (this.first && this.last) this.last.next = waiter;
      else this.first = waiter;
      this.last = waiter;
    });
  }

  private hasRoom(isExclusive: boolean): boolean {
    return this.holders === 0 || (!isExclusive && !this.isExclusive && this.holders < this.capacity);
  }

  private hold<T>(isExclusive: boolean, act: () => Maybe<T>): Maybe<T> {
    this.holders++;
    this.isExclusive = isExclusive;
    return always(act, this.leave);
  }

  readonly leave = (): void => {
    this.holders--;
    // Not at once, or a long queue of calls that do not wait would nest.
    if (this.first) Promise.resolve().then(() => this.admit());
  };

  private admit(): void {
    for (let next = this.first; next && (!next.begin || this.hasRoom(next.isExclusive)); next = this.first) {
      this.first = next.next;
      next.begin?.();
    }
  }
}

/**
 * Starts each call once the ones before it have settled, and at once if there are none. Unlike a lock it is not held
 * before the call first waits, so one method of a file may call another.
 */
export function inOrder(): <T>(act: () => Maybe<T>) => Maybe<T> {
  let last: Promise<unknown> | undefined;
  return (act) => {
    const result = last ? last.then(act) : act();
    if (isPromise(result)) {
      const release = (): void => {
        if (last === settled) last = undefined;
      };
      const settled: Promise<unknown> = result.then(release, release);
      last = settled;
    }
    return result;
  };
}

/** `runAsync` for the public calls of one reader or writer, which run one after another. */
export function tasksInOrder(): <T>(task: Task<T>) => Promise<T> {
  const schedule = inOrder();
  return async (task) => catching(() => schedule(() => start(task)), rejectFromCaller);
}
