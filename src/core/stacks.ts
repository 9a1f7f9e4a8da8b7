// A failure arises many frames below the public call, so its stack would show nothing but our code. It is taken anew
// on the way out. Only a call that fails pays for that.
import { codeOf, isErrnoName } from "./errors.js";

const raisedHere = /* @__PURE__ */ new WeakSet<object>();

/** Has `fromCaller` treat an error of ours that has no errno name as it treats those that have. */
export function raised<E extends Error>(error: E): E {
  raisedHere.add(error);
  return error;
}

/**
 * Starts a failure's stack at the caller of `entry`, which must be running. Any other error, such as a bug, an
 * assertion in a callback or an abort's reason, keeps the stack that tells where it came from.
 */
export function fromCaller(error: unknown, entry: object): unknown {
  const isFailure = isErrnoName(codeOf(error)) || raisedHere.has(error as object);
  if (isFailure && Object.isExtensible(error) && "stack" in (error as object))
    (Error as Engine).captureStackTrace?.(error as object, entry);
  return error;
}

/** `fromCaller` for a call that has waited: the stack is then of those who await it. */
export async function rejectFromCaller(error: unknown): Promise<never> {
  // An async function that returns a promise subscribes to it a microtask later, and only then can it be found.
  await undefined;
  await undefined;
  throw fromCaller(error, rejectFromCaller);
}

/** Runs the body of the public function `entry`. */
export function calledAs<T>(entry: object, body: () => T): T {
  try {
    return body();
  } catch (error) {
    throw fromCaller(error, entry);
  }
}

/** For making an error that `fromCaller` gets next. Taking a stack is most of an error's cost. */
export function withoutStack<T>(make: () => T): T {
  const { stackTraceLimit } = Error as Engine;
  if (!(Error as Engine).captureStackTrace || !Reflect.set(Error, "stackTraceLimit", 0)) return make();
  try {
    return make();
  } finally {
    (Error as Engine).stackTraceLimit = stackTraceLimit;
  }
}

/** Some browsers have neither. */
interface Engine {
  captureStackTrace?(error: object, entry: object): void;
  stackTraceLimit?: number | undefined;
}
