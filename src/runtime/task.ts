import type { Maybe } from "../core/any-fs.js";
import { codeOf, rethrow, suppress, toPathError } from "../core/errors.js";
import { fromCaller, rejectFromCaller } from "../core/stacks.js";

/**
 * One body for the blocking and the waiting form of an algorithm. It calls an FS or its `sync` view and passes
 * each result through `wait`, so it pauses only on a promise. On a hot path, declare the generator at the top level:
 * V8 takes microseconds to make and first call a nested one.
 */
export type Task<T> = Generator<Promise<unknown>, T, unknown>;

export function isPromise<T>(value: Maybe<T>): value is Promise<T> {
  return typeof (value as Promise<T> | null | undefined)?.then === "function";
}

/** The `await` of a task: `yield* wait(fs.stat(path))`. */
export function* wait<T>(value: Maybe<T>): Task<T> {
  return isPromise(value) ? ((yield value) as T) : value;
}

/** Runs a task as far as it goes. Returns a promise only if it had to pause. */
export function start<T>(task: Task<T>): Maybe<T> {
  const step = task.next();
  return step.done ? step.value : resume(task, step, rethrow);
}

async function resume<T>(
  task: Task<T>,
  paused: IteratorResult<Promise<unknown>, T>,
  onError: (error: unknown) => Promise<never>,
): Promise<T> {
  let step = paused;
  try {
    while (!step.done) {
      let value: unknown;
      try {
        value = await step.value;
      } catch (error) {
        step = task.throw(error);
        continue;
      }
      step = task.next(value);
    }
  } catch (error) {
    return onError(error);
  }
  return step.value;
}

/** Runs the task of a public call, so a failure gets the caller's stack. */
export function runAsync<T>(task: Task<T>): Promise<T> {
  try {
    return resume(task, task.next(), rejectFromCaller);
  } catch (error) {
    return Promise.reject(fromCaller(error, runAsync));
  }
}

/** The blocking twin of `runAsync`. */
export function runSync<T>(task: Task<T>): T {
  try {
    let step = task.next();
    while (!step.done) step = task.throw(new TypeError("a synchronous call got a promise from its adapter"));
    return step.value;
  } catch (error) {
    throw fromCaller(error, runSync);
  }
}

/** `then` for a value that may not be a promise. */
export function after<T, U>(value: Maybe<T>, next: (value: T) => Maybe<U>): Maybe<U> {
  return isPromise(value) ? value.then(next) : next(value);
}

/** `catch` for a call that may throw or reject. */
export function catching<T>(act: () => Maybe<T>, recover: (error: unknown) => Maybe<T>): Maybe<T> {
  try {
    const result = act();
    return isPromise(result) ? result.then(undefined, recover) : result;
  } catch (error) {
    return recover(error);
  }
}

/** `finally` for a call that may return a promise. */
export function always<T>(act: () => Maybe<T>, end: () => void): Maybe<T> {
  let result: Maybe<T> | undefined;
  try {
    result = act();
    return isPromise(result) ? Promise.resolve(result).finally(end) : result;
  } finally {
    if (!isPromise(result)) end();
  }
}

/** Waits, or with `blocks` holds the thread. */
export function sleep(ms: number, blocks: boolean, timer: (wake: () => void, ms: number) => unknown): Maybe<void> {
  if (!blocks) return new Promise((resolve) => timer(resolve, ms));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** A call as a task. It is made when the task starts. */
export function* call<T>(make: () => Maybe<T>): Task<T> {
  return yield* wait(make());
}

/** A task, or a single call in place of one. */
type Work<T> = Task<T> | (() => Maybe<T>);

function asTask<T>(work: Work<T>): Task<T> {
  return typeof work === "function" ? call(work) : work;
}

/** `then` for a task. */
export function* mapped<T, U>(task: Work<T>, map: (value: T) => U): Task<U> {
  return map(yield* asTask(task));
}

/** Undefined in place of a failure with one of `codes`. */
export function* ignoring<T>(codes: readonly string[], task: Work<T>): Task<T | undefined> {
  try {
    return yield* asTask(task);
  } catch (error) {
    if (codes.includes(codeOf(error) ?? "")) return undefined;
    throw error;
  }
}

/** False in place of a failure with one of `codes`. */
export function* succeeds(codes: readonly string[], task: Work<unknown>): Task<boolean> {
  const attempt = mapped(task, () => true);
  return (yield* ignoring(codes, attempt)) ?? false;
}

/** Restates the task's errors with the caller's operation and paths. */
export function* labelled<T>(task: Work<T>, op: string, path: string, dest?: string): Task<T> {
  try {
    return yield* asTask(task);
  } catch (error) {
    throw toPathError(error, op, path, dest);
  }
}

/** Runs `undo` if the task fails. The first error stays the one that is thrown. */
export function* onFailure<T>(task: Work<T>, undo: () => Maybe<unknown>): Task<T> {
  try {
    return yield* asTask(task);
  } catch (error) {
    try {
      yield* wait(undo());
    } catch (later) {
      suppress(error, later);
    }
    throw error;
  }
}

/** Runs the task, then closes `file`. After a failure it aborts the file, if it can, so nothing partial appears. */
export function* closing<T>(file: { close(): Maybe<void>; abort?(): Maybe<void> }, task: Work<T>): Task<T> {
  const result = yield* onFailure(task, () => (file.abort ? file.abort() : file.close()));
  yield* wait(file.close());
  return result;
}

interface Pool<T> {
  items: readonly T[];
  work: (item: T) => Task<unknown>;
  next: number;
  errors: unknown[];
}

function* worker<T>(pool: Pool<T>): Task<void> {
  try {
    while (pool.next < pool.items.length && pool.errors.length === 0) yield* pool.work(pool.items[pool.next++] as T);
  } catch (error) {
    pool.errors.push(error);
  }
}

/** Works on at most `limit` items at a time. A failure starts no more, and is thrown once the rest have settled. */
export function* forEachLimited<T>(items: readonly T[], limit: number, work: (item: T) => Task<unknown>): Task<void> {
  const pool: Pool<T> = { items, work, next: 0, errors: [] };
  const workers: Maybe<void>[] = [];
  while (workers.length < limit && pool.next < items.length && pool.errors.length === 0)
    workers.push(start(worker(pool)));
  for (const each of workers) yield* wait(each);
  if (pool.errors.length > 0) throw pool.errors.reduce(suppress);
}
