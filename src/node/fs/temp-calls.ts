import { ASYNC_DISPOSE, DISPOSE } from "../../define/define-file.js";
import { withFreshPath } from "../../helpers/support/temporary.js";
import { mapped, runSync, type Task } from "../../runtime/task.js";
import { type Encoding, encodeName, optionsArgument, pathArgument } from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { openAt } from "./descriptor-calls.js";
import { sys, warnOnce } from "./errors.js";
import { flagsArgument } from "./open.js";
import { rmAt } from "./remove-calls.js";
import { runLater } from "./schedule.js";
import { invoke } from "./steps.js";

interface Made<T> {
  /** As the caller spelt the prefix, in the encoding that was asked for. */
  path: string | Buffer;
  absolute: string;
  value: T;
}

function makeFresh<T>(
  context: Context,
  syscall: string,
  given: unknown,
  encoding: Encoding,
  make: (at: string) => Task<T>,
): Task<Made<T>> {
  const prefix = pathArgument(given, "prefix");
  if (prefix.endsWith("X"))
    warnOnce("mkdtemp() templates ending with X are not portable. For details see: https://nodejs.org/api/fs.html");
  const making = withFreshPath(context.locate(`${prefix}*`), make, 6);
  const describe = ([at, value]: [string, T]): Made<T> => ({
    path: encodeName(prefix + at.slice(-6), encoding),
    absolute: context.style.toNative(at),
    value,
  });
  return sys(() => mapped(making, describe), syscall, `${prefix}XXXXXX`);
}

function makeDirectory(context: Context, prefix: unknown, options: unknown): Task<Made<void>> {
  const make = (at: string): Task<void> => invoke(context.fs, "mkdir", at, { mode: 0o700 });
  return makeFresh(context, "mkdtemp", prefix, optionsArgument(options).encoding, make);
}

export const mkdtemp: Operation<string | Buffer> = (context, prefix, options) =>
  mapped(makeDirectory(context, prefix, options), ({ path }) => path);

export const mkdtempDisposable: Operation<{ path: string | Buffer; remove(): unknown }> = (context, prefix, options) =>
  mapped(makeDirectory(context, prefix, options), ({ path, absolute }) => {
    const remove = (): unknown =>
      (context.blocks ? runSync : runLater)(rmAt(context, absolute, { recursive: true, force: true }));
    return { path, remove, [context.blocks ? DISPOSE : ASYNC_DISPOSE]: remove };
  });

export const mkstemp: Operation<{ path: string | Buffer; fd: number }> = (context, prefix, options) => {
  const { encoding } = optionsArgument(options);
  const make = (at: string): Task<number> => openAt(context, at, flagsArgument("wx+", "wx+"), 0o600);
  const making = makeFresh(context, "mkstemp", prefix, Buffer.isBuffer(prefix) ? "buffer" : encoding, make);
  return mapped(making, ({ path, value }) => ({ path, fd: value }));
};
