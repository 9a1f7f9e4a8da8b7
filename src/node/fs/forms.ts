import timers from "node:timers";
import type { Method } from "../../kit/face.js";
import { runAsync, runSync, type Task } from "../../kit/task.js";
import { callbackArgument } from "./arguments.js";
import type { Context, Operation } from "./context.js";

// Taken now, before a test's fake timers can replace it.
const { setImmediate } = timers;
const CALLS_PER_TURN = 256;
let calls = 0;

/** Memory answers within the microtask queue. Now and then a call waits a turn, or polling would starve timers. */
function runFairly(task: Task<unknown>): Promise<unknown> {
  const pending = runAsync(task);
  return ++calls % CALLS_PER_TURN === 0
    ? pending.finally(() => new Promise((resolve) => setImmediate(resolve)))
    : pending;
}

/** Calls back outside the promise, so that what the callback throws is an uncaught exception, as in Node. */
export function callBack(pending: Promise<unknown>, callback: Method, ...extra: unknown[]): void {
  pending.then(
    (value) => process.nextTick(callback, null, ...(value === undefined ? [] : [value, ...extra])),
    (error) => process.nextTick(callback, error),
  );
}

export function syncForm(context: Context, operation: Operation): Method {
  return (...args) => runSync(operation(context, ...args));
}

export function promiseForm(context: Context, operation: Operation): (...args: unknown[]) => Promise<unknown> {
  // Not `async`, which would wrap one promise in another.
  return (...args) => {
    try {
      return runFairly(operation(context, ...args));
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

/** With `echoes`, the callback also gets the second argument back, as those of `read` and `write` do. */
export function callbackForm(context: Context, operation: Operation, echoes = false): Method {
  return (...args) => {
    while (args.length > 0 && args.at(-1) === undefined) args.pop();
    const callback = callbackArgument(args.length > 1 ? args.pop() : undefined);
    callBack(runFairly(operation(context, ...args)), callback, ...(echoes ? [args[1]] : []));
  };
}

/** `read` may leave out its buffer, or name it among its options. */
export function withReadBuffer(args: unknown[]): unknown[] {
  if (ArrayBuffer.isView(args[0]) || (args[0] !== undefined && typeof args[0] !== "object")) return args;
  const options = (args[0] ?? {}) as { buffer?: unknown };
  return [options.buffer ?? Buffer.alloc(16384), options];
}
