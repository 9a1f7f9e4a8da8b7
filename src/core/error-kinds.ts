import { codeOf } from "./errors.js";

/** The cause of an `ETIMEDOUT` that comes from a file's deadline has this code. */
export const DEADLINE_CODE = "ERR_DEADLINE_EXCEEDED";

/** The cause of a refusal by `portable` has this code. */
export const UNPORTABLE_CODE = "ERR_UNPORTABLE_NAME";

/** The error, its causes and the members of its aggregates: nearest first, each once. */
function related(error: unknown): unknown[] {
  const found = new Set([error]);
  for (const each of found) {
    if (typeof each !== "object" || each === null) continue;
    const { cause, errors } = each as { cause?: unknown; errors?: unknown };
    if (cause !== undefined) found.add(cause);
    if (Array.isArray(errors)) for (const member of errors) found.add(member);
  }
  return [...found];
}

function hasCode(error: unknown, ...codes: string[]): boolean {
  return related(error).some((each) => codes.includes(codeOf(each) ?? ""));
}

/** The nearest instance of `type` among an error, its causes and its aggregates. */
export function findError<E>(error: unknown, type: abstract new (...args: never[]) => E): E | undefined {
  return related(error).find((each): each is E => each instanceof type);
}

/** Nothing is at the path: `ENOENT`. Like its siblings, it looks through causes and aggregates. */
export function isNotExist(error: unknown): boolean {
  return hasCode(error, "ENOENT");
}

/** Something is in the way: `EEXIST` or `ENOTEMPTY`. */
export function isExist(error: unknown): boolean {
  return hasCode(error, "EEXIST", "ENOTEMPTY");
}

/** The caller may not: `EACCES`, `EPERM` or `EROFS`. */
export function isPermission(error: unknown): boolean {
  return hasCode(error, "EACCES", "EPERM", "EROFS");
}

/** The file was closed, or was not opened for this call: `EBADF`. */
export function isClosed(error: unknown): boolean {
  return hasCode(error, "EBADF", "ERR_DIR_CLOSED", "ERR_STREAM_DESTROYED");
}

/** The file system cannot do this: `ENOTSUP`, `EOPNOTSUPP` or `ENOSYS`. */
export function isUnsupported(error: unknown): boolean {
  return hasCode(error, "ENOTSUP", "EOPNOTSUPP", "ENOSYS");
}

/** A deadline passed, or the other side timed out: `ETIMEDOUT`. */
export function isTimeout(error: unknown): boolean {
  return hasCode(error, "ETIMEDOUT", DEADLINE_CODE);
}

/** A deadline set on one of our files passed. */
export function isDeadlineExceeded(error: unknown): boolean {
  return hasCode(error, DEADLINE_CODE);
}

/**
 * The same call may succeed later: a timeout, `EAGAIN`, `EBUSY`, `EINTR`, `EMFILE`, `ENFILE`, `ECONNRESET` or
 * `ECONNABORTED`.
 */
export function isTemporary(error: unknown): boolean {
  return (
    isTimeout(error) ||
    hasCode(error, "EAGAIN", "EAI_AGAIN", "EBUSY", "EINTR", "EMFILE", "ENFILE", "ECONNRESET", "ECONNABORTED")
  );
}
