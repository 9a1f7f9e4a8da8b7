import { runAsync, type Task } from "./task.js";

/** How long an aborted call may wait for an adapter that does not answer. */
const GRACE_MS = 500;

/** By signal, the listeners and the one that tells them. */
const listening = /* @__PURE__ */ new WeakMap<AbortSignal, [Set<() => void>, () => void]>();

/** Listens until the result is called. All share one listener on the signal, since Node warns of a leak at eleven. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (!signal) return () => {};
  const [all, tell] = listening.get(signal) ?? [new Set(), (): void => all.forEach((each) => void each())];
  listening.set(signal, [all.add(listener), tell]);
  if (all.size === 1) signal.addEventListener("abort", tell);
  return () => {
    if (all.delete(listener) && all.size === 0) signal.removeEventListener("abort", tell);
  };
}

/**
 * Waits for `work`. After an abort it rejects once the work has cleaned up, or once `progress` has stood still for
 * `graceMs`. The work then cleans up when its adapter answers.
 */
export function untilAborted<T>(
  work: Promise<T>,
  signal: AbortSignal | undefined,
  progress = (): number => 0,
  graceMs = GRACE_MS,
): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const watch = (): void => {
      const before = progress();
      timer = setTimeout(() => (progress() === before ? reject(signal.reason) : watch()), graceMs);
    };
    if (signal.aborted) watch();
    const stopListening = onAbort(signal, watch);
    void work.then(resolve, reject).then(() => {
      clearTimeout(timer);
      stopListening();
    });
  });
}

/** `runAsync` for a call that a signal must end. */
export function runAbortable<T>(task: Task<T>, signal: AbortSignal | undefined): Promise<T> {
  return untilAborted(runAsync(task), signal);
}
