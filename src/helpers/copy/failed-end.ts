// Says in each error of a copy which end failed. Calls on the source say so, and what is left is the target's.
import { amended, type End, PathError } from "../../core/errors.js";
import type { Task } from "../../runtime/task.js";

/** What the caller's own functions have thrown. It comes from neither end, and goes back as it is. */
const callersErrors = /* @__PURE__ */ new WeakSet<object>();

export function callBack<T>(theirs: () => T): T {
  try {
    return theirs();
  } catch (error) {
    if (error instanceof PathError) callersErrors.add(error);
    throw error;
  }
}

/** Leaves an error as it is if it names its end already. */
export function atEnd(end: End | undefined, error: unknown): unknown {
  return end && error instanceof PathError && !error.end && !callersErrors.has(error) ? amended(error, { end }) : error;
}

export function* inEnd<T>(end: End, task: Task<T>): Task<T> {
  try {
    return yield* task;
  } catch (error) {
    throw atEnd(end, error);
  }
}
