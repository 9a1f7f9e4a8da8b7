// What the calls are made of.

import { type AnyFS, has, type Method, need, WRITING } from "../../core/any-fs.js";
import { fail } from "../../core/errors.js";
import { lstatTask, statTask } from "../../helpers/stat.js";
import { NO_SHORTCUT, shortcut } from "../../helpers/support/calls.js";
import { isPromise, type Task } from "../../runtime/task.js";
import { fdArgument, type Options, optionsArgument, pathArgument } from "./arguments.js";
import type { Context } from "./context.js";
import type { Descriptor } from "./descriptors.js";
import { asSystemError, checkAborted, sys } from "./errors.js";
import { nextTurn } from "./schedule.js";

type Use<T, A> = (fs: AnyFS, at: string, argument: A) => Task<T>;

function* atPath<T, A>(context: Context, syscall: string, path: string, at: string, use: Use<T, A>, argument: A) {
  try {
    return yield* use(context.fs, at || fail("ENOENT"), argument);
  } catch (error) {
    throw asSystemError(error, syscall, path);
  }
}

/** Locates the path now. The task runs `use` there, and restates its failure as that of `syscall`. */
export function onPath<T>(context: Context, syscall: string, given: unknown, use: Use<T, undefined>): Task<T>;
export function onPath<T, A>(context: Context, syscall: string, given: unknown, use: Use<T, A>, argument: A): Task<T>;
export function onPath<T, A>(
  context: Context,
  syscall: string,
  given: unknown,
  use: Use<T, A | undefined>,
  argument?: A,
): Task<T> {
  const path = pathArgument(given);
  return atPath(context, syscall, path, context.locate(path), use, argument);
}

export function onPaths<T>(
  context: Context,
  syscall: string,
  path: string,
  dest: string,
  use: Use<T, string>,
): Task<T> {
  const [from, to] = [context.locate(path), context.locate(dest)];
  return sys(() => use(context.fs, from || fail("ENOENT"), to || fail("ENOENT")), syscall, path, dest);
}

export function onDescriptor<T>(
  context: Context,
  syscall: string,
  given: unknown,
  use: (descriptor: Descriptor) => Task<T>,
): Task<T> {
  const fd = fdArgument(given);
  return sys(() => context.inTurn(syscall, context.descriptor(fd).path, () => use(context.descriptor(fd))), syscall);
}

type Methods = Required<AnyFS>;

/** Calls an ability that the FS may lack. */
export function invoke<K extends keyof AnyFS>(
  fs: AnyFS,
  ability: K,
  ...args: Parameters<Methods[K]>
): Task<Awaited<ReturnType<Methods[K]>>>;
export function* invoke(fs: AnyFS, ability: keyof AnyFS, ...args: unknown[]): Task<unknown> {
  need(fs, ability, ability, "");
  const result = (fs[ability] as Method)(...args);
  return isPromise(result) ? yield result : result;
}

export function* accessTask(fs: AnyFS, path: string, bits: number): Task<void> {
  if ((yield* shortcut(fs, "access", path, bits)) !== NO_SHORTCUT) return;
  const { mode, type } = yield* statTask(fs, path);
  if (bits & 2 && !WRITING.some((ability) => has(fs, ability))) fail("EROFS");
  if (bits & 1 && type !== "directory" && !(mode & 0o111)) fail("EACCES");
}

/** The link's target, as the platform spells it. */
export function readlinkAt(context: Context, path: unknown): Task<string> {
  return onPath(context, "readlink", path, function* (fs, at) {
    if (has(fs, "readlink")) return context.style.toNative(yield* invoke(fs, "readlink", at));
    yield* lstatTask(fs, at);
    return fail("EINVAL");
  });
}

export function symlinkAt(context: Context, target: string, path: string): Task<void> {
  const stored = context.style.targetToFs(target, context.cwd);
  return onPaths(context, "symlink", target, path, (fs, _, at) => invoke(fs, "symlink", stored, at));
}

/** Node takes turns of the event loop to open a file and get to its bytes. An abort during those must win. */
export function* giveTimeToAbort(signal: AbortSignal): Task<void> {
  for (let turns = 0; turns < 2 && !signal.aborted; turns++) yield nextTurn();
  checkAborted(signal);
}

function* abortable<T>(signal: AbortSignal, task: Task<T>): Task<T> {
  yield* giveTimeToAbort(signal);
  const result = yield* task;
  checkAborted(signal);
  return result;
}

/** The sync form ignores a signal, as Node's does. */
export function unlessAborted<T>(context: Context, signal: AbortSignal | undefined, task: Task<T>): Task<T> {
  return signal && !context.blocks ? abortable(signal, task) : task;
}

/** `unlessAborted` for the options of a `stat`, which Node checks only if they hold a signal. */
export function withStatSignal<T>(context: Context, options: unknown, task: Task<T>): Task<T> {
  const { signal } = (options ?? {}) as Options;
  return signal === undefined || context.blocks
    ? task
    : unlessAborted(context, optionsArgument({ signal }).signal, task);
}
