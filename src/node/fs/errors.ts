import { getSystemErrorMap, inspect } from "node:util";
import { UNPORTABLE_CODE } from "../../core/error-kinds.js";
import { codeOf, isErrnoName, type PathError } from "../../core/errors.js";
import { raised } from "../../core/stacks.js";
import type { Task } from "../../runtime/task.js";

let errnos: Map<string, [errno: number, text: string]> | undefined;

function errnoOf(code: string): [errno: number, text: string] | undefined {
  errnos ??= new Map(Array.from(getSystemErrorMap(), ([errno, [name, text]]) => [name, [errno, text]]));
  return errnos.get(code);
}

type Origin = { reason?: string | undefined; cause?: unknown };

/** An error as libuv's calls give it: `ENOENT: no such file or directory, open 'x'`. */
function systemError(code: string, syscall: string, path?: string, dest?: string, origin: Origin = {}): Error {
  const { reason, cause } = origin;
  const [errno, text] = errnoOf(code) ?? [-4094, reason ?? "unknown error"];
  const paths = (path === undefined ? "" : ` '${path}'`) + (dest === undefined ? "" : ` -> '${dest}'`);
  // Node never lacks an ability or judges a name, so here there is no wording of its own to keep to.
  const why = code === "ENOTSUP" || codeOf(cause) === UNPORTABLE_CODE ? (reason ?? text) : text;
  const error = Object.assign(new Error(`${code}: ${why}, ${syscall}${paths}`), { errno, code, syscall });
  return Object.assign(error, path !== undefined && { path }, dest !== undefined && { dest });
}

const restated = new WeakSet<object>();

/** Restates a failure as that of a system call. One that was restated further in stays as it is. */
export function asSystemError(error: unknown, syscall: string, path?: string, dest?: string): unknown {
  const code = codeOf(error);
  if (!isErrnoName(code) || restated.has(error as object)) return error;
  // By name, since it may come from another copy of this package.
  const { name, op } = error as PathError;
  const origin = name === "PathError" || name === "Refusal" ? (error as Origin) : undefined;
  // The whole-file calls are several system calls, and those on a descriptor name no path.
  const isOnDescriptor = origin && syscall === "open" && (op === "read" || op === "write" || op === "close");
  const result = isOnDescriptor
    ? systemError(code, op, undefined, undefined, origin)
    : systemError(code, syscall, path, dest, origin);
  restated.add(result);
  return result;
}

/** Makes and runs a task, and restates the failure of either step. */
export function* sys<T>(make: () => Task<T>, syscall: string, path?: string, dest?: string): Task<T> {
  try {
    return yield* make();
  } catch (error) {
    throw asSystemError(error, syscall, path, dest);
  }
}

function withCode(this: Error & { code: string }): string {
  return `${this.name} [${this.code}]: ${this.message}`;
}

/** An error of the kind that Node raises itself. It prints as `TypeError [ERR_INVALID_ARG_TYPE]: ...`. */
export function nodeError(type: new (message: string) => Error, code: string, message: string): Error {
  const error = Object.defineProperty(new type(message), "toString", { value: withCode, configurable: true });
  return raised(Object.assign(error, { code }));
}

export function notImplemented(what: string): Error {
  return nodeError(Error, "ERR_METHOD_NOT_IMPLEMENTED", `The ${what} method is not implemented`);
}

const warned = new Set<string>();

/** Node gives each of these warnings once for a process. */
export function warnOnce(message: string, options?: { type: string; code: string }): void {
  if (!warned.has(message)) process.emitWarning(message, options);
  warned.add(message);
}

/** The errors of `rm` and `cp`, which Node raises itself. */
export function composedError(
  name: string,
  title: string,
  code: string,
  syscall: string,
  message: string,
  path: string,
): Error {
  const errno = -(errnoOf(code)?.[0] ?? 0);
  const error = nodeError(Error, name, `${title}: ${syscall} returned ${code} (${message}) ${path}`);
  const info = { code, message, path, syscall, errno };
  return Object.assign(error, { name: "SystemError", info, errno, syscall, path });
}

function received(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value === "function") return `function ${value.name}`;
  if (typeof value === "object") return value.constructor ? `an instance of ${value.constructor.name}` : inspect(value);
  const short = typeof value === "string" && value.length > 28 ? `${value.slice(0, 25)}...` : value;
  return `type ${typeof value} (${inspect(short)})`;
}

function role(name: string): string {
  return name.includes(".") ? "property" : "argument";
}

export function wrongType(name: string, expected: string, value: unknown): never {
  const message = `The "${name}" ${role(name)} must be ${expected}. Received ${received(value)}`;
  throw nodeError(TypeError, "ERR_INVALID_ARG_TYPE", message);
}

export function wrongValue(name: string, value: unknown, problem = "is invalid"): never {
  const message = `The ${role(name)} '${name}' ${problem}. Received ${inspect(value)}`;
  throw nodeError(TypeError, "ERR_INVALID_ARG_VALUE", message);
}

export function outOfRange(name: string, range: string, value: unknown): never {
  const isLong = (Number.isInteger(value) || typeof value === "bigint") && Math.abs(Number(value)) > 2 ** 32;
  const shown = inspect(value, { numericSeparator: isLong });
  const message = `The value of "${name}" is out of range. It must be ${range}. Received ${shown}`;
  throw nodeError(RangeError, "ERR_OUT_OF_RANGE", message);
}

export function checkAborted(signal: AbortSignal | undefined): void {
  if (!signal?.aborted) return;
  const error = new Error("The operation was aborted", { cause: signal.reason });
  throw raised(Object.assign(error, { code: "ABORT_ERR", name: "AbortError" }));
}
