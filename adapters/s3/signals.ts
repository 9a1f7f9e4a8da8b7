import { onAbort } from "../../src/runtime/abort.js";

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
  const listening = given.map((signal) => onAbort(signal, stop));
  try {
    return await new Promise<T>((resolve, reject) => {
      own.signal.addEventListener("abort", () => reject(own.signal.reason));
      act(own.signal).then(resolve, reject);
    });
  } finally {
    for (const stopListening of listening) stopListening();
  }
}
