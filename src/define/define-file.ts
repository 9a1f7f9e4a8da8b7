import type { FullFile, Precompressed } from "../core/abilities.js";
import {
  type AnyFile,
  FILE_DEADLINES,
  FILE_READING,
  FILE_WRITING,
  type Maybe,
  type Method,
  REFUSES,
} from "../core/any-fs.js";
import { FILE_CHECKS } from "../core/arguments.js";
import type { Deadlines, FileInfo } from "../core/contracts.js";
import { PathError, toPathError } from "../core/errors.js";
import { basename } from "../core/paths.js";
import { fromCaller, rejectFromCaller, withoutStack } from "../core/stacks.js";
import { inOrder } from "../runtime/lock.js";
import { after, isPromise } from "../runtime/task.js";

// The fallbacks are the symbols that compilers use for `using` where the platform has none.
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose =
  Symbol.asyncDispose ?? /* @__PURE__ */ Symbol.for("Symbol.asyncDispose");
export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? /* @__PURE__ */ Symbol.for("Symbol.dispose");

const PATH = /* @__PURE__ */ Symbol.for("everyfs.path");

/** The path that one of our files was opened by, for messages. Empty for any other reader. */
export function pathOf(source: object): string {
  return (source as { [PATH]?: string })[PATH] ?? "";
}

/** Whether `defineFile` made it, so that it keeps the contracts. */
export function isDefinedFile(file: object): boolean {
  return PATH in file;
}

/** Lets a wrapper of `source` name the same path. */
export function namedLike<T extends object>(source: object, wrapper: T): T {
  return Object.assign(wrapper, { [PATH]: pathOf(source) });
}

/** A file is named as the caller named it, even when a link led to it. */
export function namedAfter(path: string, info: FileInfo): FileInfo {
  const name = basename(path) || ".";
  if (path === "" || info.name === name) return info;
  // A Windows disk has named it already, after the last backslash.
  return info.name && `${name}\\`.includes(`\\${info.name}\\`) ? info : { ...info, name };
}

type EveryFileMethod = FullFile & Precompressed & Deadlines & { abort(): Promise<void> };

/** What `defineFile` makes of the bare methods `B`: the same ones, as users know them. */
export type DefinedFile<B> = {
  [K in keyof B as K & keyof EveryFileMethod]: EveryFileMethod[K & keyof EveryFileMethod];
} & AsyncDisposable;

/**
 * Makes one of our files from bare methods, which may block, wait or `fail`. It adds what all of them promise:
 * checked arguments, calls in order, `EBADF` after close, errors that name `path`, and disposal.
 */
export function defineFile<B extends Partial<AnyFile>>(path: string, bare: B): DefinedFile<B>;
export function defineFile(path: string, bare: AnyFile, form: "async" | "sync"): AnyFile;
export function defineFile(path: string, bare: Partial<AnyFile>, form: "async" | "sync" = "async"): object {
  const methods = bare as Record<string, Method | undefined>;
  const file: Record<string | symbol, unknown> = { [PATH]: path };
  // A file with deadlines orders its own calls: its close must overtake a read that may wait for ever.
  const schedule = form === "async" && !methods.setDeadline && !methods.setReadDeadline ? inOrder() : undefined;
  let closed = false;
  let closing: unknown;

  const run = (op: string, a?: unknown, b?: unknown): unknown => {
    const act = (): unknown => {
      // A file that can abort must see a signal that has fired, or it would go on to publish what came before.
      FILE_CHECKS[op]?.(a, op === "write" && methods.abort ? undefined : b, undefined);
      const result = (methods[op] as Method)(a, b);
      return op === "stat" ? after(result as Maybe<FileInfo>, (info) => namedAfter(path, info)) : result;
    };
    const restated = (error: unknown): unknown => withoutStack(() => toPathError(error, op, path));
    try {
      const result = schedule ? schedule(act) : act();
      return isPromise(result) ? result.then(undefined, (error) => rejectFromCaller(restated(error))) : result;
    } catch (error) {
      throw fromCaller(restated(error), run);
    }
  };
  const use = (op: string, a: unknown, b: unknown): unknown => {
    if (closed) throw new PathError("EBADF", op, path, { reason: "the file is closed" });
    return run(op, a, b);
  };
  const finish = (op: string): unknown => {
    // Only the first close reports a failure; a later one just waits for it.
    if (closed) return isPromise(closing) ? closing.then(undefined, () => {}) : undefined;
    closed = true;
    closing = run(op);
    return closing;
  };
  const expose = (op: string, body: typeof use, blocks = form === "sync"): void => {
    const method = methods[op];
    if (!method) return;
    const exposed: Method = blocks ? (a, b) => body(op, a, b) : async (a, b) => body(op, a, b);
    file[op] = REFUSES in method ? Object.assign(exposed, { [REFUSES]: true }) : exposed;
  };

  for (const op of FILE_READING) expose(op, use);
  for (const op of FILE_WRITING) expose(op, use);
  for (const op of FILE_DEADLINES) expose(op, use, true);
  expose("close", finish);
  expose("abort", finish);
  if (file.close) file[form === "sync" ? DISPOSE : ASYNC_DISPOSE] = file.close;
  return file;
}
