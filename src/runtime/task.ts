import { codeOf, suppress, toPathError } from "../core/errors.js";

export type Maybe<T> = T | Promise<T>;

/**
 * One body for the blocking and the waiting form of an algorithm. It calls whichever view it was given and passes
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
  return step.done ? step.value : resume(task, step);
}

async function resume<T>(task: Task<T>, paused?: IteratorResult<Promise<unknown>, T>): Promise<T> {
  let step = paused ?? task.next();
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
  return step.value;
}

export function runAsync<T>(task: Task<T>): Promise<T> {
  return resume(task);
}

/** How long an aborted call may wait for an adapter that does not answer. */
export const GRACE_MS = 500;

/** `runAsync` for a call that a signal must end. If it is given up, the task cleans up when its adapter answers. */
export function runAbortable<T>(task: Task<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return resume(task);
  return new Promise((resolve, reject) => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const giveUp = (): void => {
      timer = setTimeout(reject, GRACE_MS, signal.reason);
    };
    signal.addEventListener("abort", giveUp);
    void resume(task)
      .then(resolve, reject)
      .then(() => {
        clearTimeout(timer);
        signal.removeEventListener("abort", giveUp);
      });
  });
}

export function runSync<T>(task: Task<T>): T {
  let step = task.next();
  while (!step.done) step = task.throw(new TypeError("a synchronous call got a promise from its adapter"));
  return step.value;
}

/** `then` for a value that may not be a promise. */
export function after<T, U>(value: Maybe<T>, next: (value: T) => Maybe<U>): Maybe<U> {
  return isPromise(value) ? value.then(next) : next(value);
}

/** `then` for a task. */
export function* mapped<T, U>(task: Task<T>, map: (value: T) => U): Task<U> {
  return map(yield* task);
}

/** Undefined in place of a failure with one of `codes`. */
export function* ignoring<T>(codes: readonly string[], task: Task<T>): Task<T | undefined> {
  try {
    return yield* task;
  } catch (error) {
    if (codes.includes(codeOf(error) ?? "")) return undefined;
    throw error;
  }
}

/** A call as a task, so that a blocking view throws inside `ignoring` and not before it. */
export function* call<T>(make: () => Maybe<T>): Task<T> {
  return yield* wait(make());
}

/** Restates the task's errors with the caller's operation and paths. */
export function* labelled<T>(task: Task<T>, op: string, path: string, dest?: string): Task<T> {
  try {
    return yield* task;
  } catch (error) {
    throw toPathError(error, op, path, dest);
  }
}

/** Runs `undo` if the task fails. The first error stays the one that is thrown. */
export function* onFailure<T>(task: Task<T>, undo: () => Maybe<unknown>): Task<T> {
  try {
    return yield* task;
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
export function* closing<T>(file: { close(): Maybe<void>; abort?(): Maybe<void> }, task: Task<T>): Task<T> {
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

/** Starts each call once the ones before it have settled, and at once if there are none. */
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
