import { AsyncResource } from "node:async_hooks";
import timers from "node:timers";
import type { Method } from "../../core/any-fs.js";
import { rejectFromCaller } from "../../core/stacks.js";
import { call, catching, sleep, start, type Task } from "../../runtime/task.js";

// Taken now, before a test's fake timers can replace them. Real I/O goes on under fake timers, and so must ours.
const { setImmediate, setTimeout } = timers;
export const { setInterval, clearInterval } = timers;

const SETTLED = Promise.resolve();
const CALLS_PER_TURN = 1024;
let calls = 0;
let watches = 0;

/** Resolves in a later turn of the event loop. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Waits, or holds the thread, for `ms`. */
export function pause(ms: number, blocks: boolean): Task<void> {
  return call(() => sleep(ms, blocks, setTimeout));
}

/**
 * Starts a task once the caller's synchronous code has run, so that a missing `await` shows. Tasks start in the
 * order of their calls. Memory answers within the microtask queue, so now and then an answer waits a turn, or
 * polling would starve timers.
 */
export function runLater<T>(task: Task<T>): Promise<T> {
  const pending = SETTLED.then(() => catching(() => start(task), rejectFromCaller));
  return ++calls % CALLS_PER_TURN === 0 || watches > 0 ? pending.finally(nextTurn) : pending;
}

/** Until `signal` aborts, every answer waits a turn. As on a disk, none then overtakes an event or a `nextTick`. */
export function paceWhileWatching(signal: AbortSignal): void {
  watches++;
  signal.addEventListener("abort", () => watches--);
}

/** Calls back in a turn of its own, so that what the callback throws is an uncaught exception, as in Node. */
export function soon(callback: Method, ...args: unknown[]): void {
  setImmediate(() => callback(...args));
}

/** Gives a promise's outcome to a callback, as `soon` does. */
export function callBack(pending: Promise<unknown>, callback: Method): void {
  pending.then(
    (value) => (value === undefined ? soon(callback, null) : soon(callback, null, value)),
    (error) => soon(callback, error),
  );
}

const arrived: { serial: number; emit(): void }[] = [];
let batch: typeof arrived = [];

/** `soon` for a watch event. Each watcher's come by a way of their own, but inotify has one queue for all. */
export function emitInOrder(serial: number, emit: () => void): void {
  arrived.push({ serial, emit: AsyncResource.bind(emit) });
  soon(() => {
    if (batch.length === 0) batch = arrived.splice(0).sort((a, b) => b.serial - a.serial);
    batch.pop()?.emit();
  });
}
