/** One listener a signal, however many requests share it: Node warns of a leak at eleven. */
const waiting = new WeakMap<AbortSignal, Set<() => void>>();

function waitersOf(signal: AbortSignal): Set<() => void> {
  let waiters = waiting.get(signal);
  if (!waiters) {
    const added = new Set<() => void>();
    signal.addEventListener("abort", () => [...added].map((stop) => stop()), { once: true });
    waiting.set(signal, added);
    waiters = added;
  }
  return waiters;
}

/**
 * Ends at once with the reason of any of `signals`, whether or not `act` heeds the one that it is given. That one
 * never fires after `act` has settled.
 */
export async function raceSignals<T>(
  signals: readonly (AbortSignal | undefined)[],
  act: (signal: AbortSignal | undefined) => Promise<T>,
): Promise<T> {
  const given = signals.filter((signal) => signal !== undefined);
  if (given.length === 0) return act(undefined);
  for (const signal of given) signal.throwIfAborted();
  const own = new AbortController();
  const stop = (): void => own.abort(given.find(({ aborted }) => aborted)?.reason);
  for (const signal of given) waitersOf(signal).add(stop);
  try {
    return await new Promise<T>((resolve, reject) => {
      own.signal.addEventListener("abort", () => reject(own.signal.reason));
      act(own.signal).then(resolve, reject);
    });
  } finally {
    for (const signal of given) waitersOf(signal).delete(stop);
  }
}
