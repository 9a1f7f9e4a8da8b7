import { runAsync, runSync, type Task } from "./task.js";

/** One body for a lazy sequence: each call gives the next items, and undefined at the end. */
export type Batches<T> = () => Task<readonly T[] | undefined>;

export function* iterateSync<T>(nextBatch: Batches<T>): IterableIterator<T> {
  for (let batch = runSync(nextBatch()); batch; batch = runSync(nextBatch())) yield* batch;
}

/** Written by hand: an async generator would take several turns of the microtask queue for each item. */
export function iterateAsync<T>(nextBatch: Batches<T>): AsyncIterableIterator<T> {
  let batch: readonly T[] | undefined = [];
  let at = 0;
  let filling: Promise<void> | undefined;

  const fill = async (): Promise<void> => {
    try {
      const next = await runAsync(nextBatch());
      batch &&= next;
      at = 0;
    } catch (error) {
      batch = undefined;
      throw error;
    } finally {
      filling = undefined;
    }
  };
  const next = (): Promise<IteratorResult<T>> => {
    if (!batch) return Promise.resolve({ done: true, value: undefined });
    if (at < batch.length) return Promise.resolve({ done: false, value: batch[at++] as T });
    filling ??= fill();
    return filling.then(next);
  };

  return {
    next,
    async return() {
      batch = undefined;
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
