import { runAsync, type Task } from "./task.js";

/** How long an aborted call may wait for an adapter that does not answer. */
const GRACE_MS = 500;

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
    else signal.addEventListener("abort", watch);
    void work.then(resolve, reject).then(() => {
      clearTimeout(timer);
      signal.removeEventListener("abort", watch);
    });
  });
}

/** `runAsync` for a call that a signal must end. */
export function runAbortable<T>(task: Task<T>, signal: AbortSignal | undefined): Promise<T> {
  return untilAborted(runAsync(task), signal);
}
