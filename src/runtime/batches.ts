import { rejectFromCaller } from "../core/stacks.js";
import { isPromise, runSync, start, type Task } from "./task.js";

/** One body for a lazy sequence: each call gives the next items, and undefined at the end. */
export type Batches<T> = () => Task<readonly T[] | undefined>;

export function* iterateSync<T>(nextBatch: Batches<T>): IterableIterator<T> {
  for (let batch = runSync(nextBatch()); batch; batch = runSync(nextBatch())) yield* batch;
}

/**
 * `onReturn` runs if the loop is left early. Written by hand: an async generator would take several turns of the
 * microtask queue for each item.
 */
export function iterateAsync<T>(nextBatch: Batches<T>, onReturn?: () => unknown): AsyncIterableIterator<T> {
  let batch: readonly T[] | undefined = [];
  let at = 0;
  let filling: Promise<void> | undefined;

  const take = (next: readonly T[] | undefined): void => {
    filling = undefined;
    batch &&= next;
    at = 0;
  };
  const stop = (error: unknown): Promise<never> => {
    take(undefined);
    return rejectFromCaller(error);
  };
  const next = (): Promise<IteratorResult<T>> => {
    while (batch && at === batch.length && !filling) {
      try {
        const more = start(nextBatch());
        if (isPromise(more)) filling = more.then(take, stop);
        else take(more);
      } catch (error) {
        return stop(error);
      }
    }
    if (!batch) return Promise.resolve({ done: true, value: undefined });
    return filling ? filling.then(next) : Promise.resolve({ done: false, value: batch[at++] as T });
  };

  return {
    next,
    async return() {
      batch = undefined;
      await onReturn?.();
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

export function* collect<T>(nextBatch: Batches<T>): Task<T[]> {
  const all: T[] = [];
  for (let batch = yield* nextBatch(); batch; batch = yield* nextBatch()) for (const item of batch) all.push(item);
  return all;
}
