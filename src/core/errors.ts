export const REASONS: Record<string, string> = {
  EACCES: "permission denied",
  EAGAIN: "resource temporarily unavailable",
  EBADF: "bad file descriptor",
  EBUSY: "resource busy or locked",
  ECONNRESET: "connection reset by peer",
  EDQUOT: "disk quota exceeded",
  EEXIST: "file already exists",
  EFBIG: "file too large",
  EILSEQ: "illegal byte sequence",
  EINVAL: "invalid argument",
  EIO: "i/o error",
  EISDIR: "illegal operation on a directory",
  ELOOP: "too many symbolic links encountered",
  EMFILE: "too many open files",
  ENAMETOOLONG: "name too long",
  ENOENT: "no such file or directory",
  ENOSPC: "no space left on device",
  ENOTDIR: "not a directory",
  ENOTEMPTY: "directory not empty",
  ENOTSUP: "operation not supported",
  EPERM: "operation not permitted",
  EPIPE: "broken pipe",
  EROFS: "read-only file system",
  ETIMEDOUT: "timed out",
  EXDEV: "cross-device link not permitted",
};

export type End = "source" | "target" | "both";

/** What a `PathError` may carry besides its code, operation and path. */
export interface PathErrorOptions {
  dest?: string | undefined;
  cause?: unknown;
  /** Replaces the code's usual wording. Wrappers repeat it, so keep paths out of it. */
  reason?: string | undefined;
  written?: number | undefined;
  end?: End | undefined;
}

/** A path alone does not tell the ends of a copy apart, and both may be `.`. */
function messageOf(op: string, path: string, dest: string | undefined, reason: string, end?: End): string {
  const named = (each: string, as: string): string => (end && each === "." ? `the ${as}` : each);
  const [first, second] = [
    named(path, end === "target" && dest === undefined ? end : "source"),
    named(dest ?? "", "target"),
  ];
  const start = `${op}${first && ` ${first}`}${dest === undefined ? "" : ` -> ${second}`}`;
  const isSaid = !end || end === "both" || reason.includes(`the ${end}`) || (path === "." && dest === undefined);
  // Advice stays last.
  return `${start}: ${isSaid ? reason : reason.replace(/;|$/, ` (in the ${end})$&`)}`;
}

/**
 * A failed call. It reads `open config.json: no such file or directory`.
 *
 * If a clean-up fails as well, you get the first error, with the others in its `suppressed` array.
 *
 * As in `node:fs`, the stack starts at the call that you made. An async call shows the functions that await it, and a
 * callback's error shows none. An error with no errno code, such as a bug in your callback, keeps its own stack.
 */
export class PathError extends Error {
  override name = "PathError";
  /** An errno name, as in Node. */
  readonly code: string;
  readonly op: string;
  /** As the caller wrote it. */
  readonly path: string;
  /** The message after the colon. */
  readonly reason: string;
  /** The second path of a two-path call. */
  declare readonly dest?: string;
  /** How many bytes a failed write did write. */
  declare readonly written?: number;
  /** Where a `copyTree`, a `move` or a `mirror` failed. It is `"both"` if the ends clash, or one call took both. */
  declare readonly end?: End;

  constructor(code: string, op: string, path: string, options: PathErrorOptions = {}) {
    const { dest, cause, written, end, reason = REASONS[code] ?? code } = options;
    super(messageOf(op, path, dest, reason, end), cause === undefined ? undefined : { cause });
    this.code = code;
    this.op = op;
    this.path = path;
    this.reason = reason;
    if (dest !== undefined) this.dest = dest;
    if (written !== undefined) this.written = written;
    if (end) this.end = end;
  }
}

/** Thrown by code that does not know the caller's path. It has no stack; `toPathError` completes it. */
export class Refusal {
  readonly name = "Refusal";

  constructor(
    readonly code: string,
    readonly reason?: string,
    readonly op?: string,
    readonly written?: number,
  ) {}
}

export function fail(code: string, reason?: string): never {
  throw new Refusal(code, reason);
}

export function rethrow(error: unknown): never {
  throw error;
}

const LEAVES_ROOT = "the path leaves the root of this file system";

/** Refuses a path that leaves a confined root. It says nothing of what lies outside. */
export function refuseToLeave(): never {
  return fail("EACCES", LEAVES_ROOT);
}

export function leavesRoot(error: unknown): boolean {
  return error instanceof PathError && error.reason === LEAVES_ROOT;
}

/** The error's own code. Control flow goes by this, since a cause may tell another story. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

/** `ENOENT`, say, and not `ERR_INVALID_ARG_TYPE`. */
export function isErrnoName(code: string | undefined): code is string {
  return code !== undefined && /^E[A-Z0-9]+$/.test(code);
}

/** Restates an errno failure in the caller's terms. Anything else, such as an abort or a bug, passes unchanged. */
export function toPathError(error: unknown, op: string, path: string, dest?: string): unknown {
  const code = codeOf(error);
  if (!isErrnoName(code)) return error;
  // By name, since it may come from another copy of this package.
  const ours = error as PathError;
  if (ours.name !== "PathError" && ours.name !== "Refusal")
    return new PathError(code, op, path, { dest, cause: error });
  if (error instanceof PathError && error.op === op && error.path === path && error.dest === dest) return error;
  // Not a spread, for which V8 would turn the stack into text.
  const { reason, written, end, cause } = ours;
  return new PathError(code, op, path, { reason, written, end, dest, cause });
}

/** The same failure, with some of its details changed. */
export function amended(error: PathError, changes: PathErrorOptions & { path?: string }): PathError {
  const { suppressed = [] } = error as { suppressed?: unknown[] };
  const options = { ...error, cause: error.cause, ...changes };
  return suppressed.reduce(suppress, new PathError(error.code, error.op, options.path, options)) as PathError;
}

/** Keeps `first` as the error that the caller sees, with a failure of the clean-up in its `suppressed` list. */
export function suppress(first: unknown, later: unknown): unknown {
  if (first !== later && typeof first === "object" && first !== null) {
    const earlier = (first as { suppressed?: unknown }).suppressed;
    Reflect.set(first, "suppressed", Array.isArray(earlier) ? [...earlier, later] : [later]);
  }
  return first;
}

/** A value's type for a message, such as `Null` or `Uint8Array`. It holds across realms. */
export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/** Refuses an argument. It names an instance by its class, where `kindOf` would only say `Object`. */
export function failExpecting(expected: string, value: unknown): never {
  const kind = kindOf(value);
  return fail(
    "EINVAL",
    `expected ${expected}, got ${(kind === "Object" && (value as object).constructor?.name) || kind}`,
  );
}

/** Runs code that may `fail`, and restates its errors with `op` and `path`. */
export function checked<T>(op: string, path: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw toPathError(error, op, String(path));
  }
}
