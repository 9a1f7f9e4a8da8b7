// Makes the sync, callback and promise forms of a table of operations, with their types.
import { promisify } from "node:util";
import type { Method } from "../../core/any-fs.js";
import { calledAs, fromCaller } from "../../core/stacks.js";
import { runSync, type Task } from "../../runtime/task.js";
import { callbackArgument, fdArgument } from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { callBack, runLater, soon } from "./schedule.js";

type Table = Record<string, Operation>;
type ResultOf<O> = O extends (...args: never[]) => Task<infer T> ? T : never;

export type SyncForm<T> = (...args: unknown[]) => T;
export type CallbackForm = (...args: unknown[]) => void;
export type PromiseForm<T> = (...args: unknown[]) => Promise<T>;

export type SyncForms<T> = { [K in keyof T & string as `${K}Sync`]: SyncForm<ResultOf<T[K]>> };
export type CallbackForms<T> = { [K in keyof T]: CallbackForm };
export type PromiseForms<T> = { [K in keyof T]: PromiseForm<ResultOf<T[K]>> };

/** No operation takes more than five arguments. Naming them spares each call an array. */
export function syncForm<T>(context: Context, operation: Operation<T>): SyncForm<T> {
  return function form(a, b, c, d, e) {
    try {
      return runSync(operation(context, a, b, c, d, e));
    } catch (error) {
      throw fromCaller(error, form);
    }
  };
}

export function promiseForm<T>(context: Context, operation: Operation<T>): PromiseForm<T> {
  // Not `async`, which would wrap one promise in another.
  return function form(a, b, c, d, e) {
    try {
      return runLater(operation(context, a, b, c, d, e));
    } catch (error) {
      return Promise.reject(fromCaller(error, form));
    }
  };
}

/** `act`, with what it throws at once given the caller's stack. */
export function throwingAtCaller<T>(act: (...args: unknown[]) => T): (...args: unknown[]) => T {
  return function form(...args) {
    return calledAs(form, () => act(...args));
  };
}

/** Node looks at the callback of these after their other arguments. */
const CALLBACK_CHECKED_LAST = new Set(["truncate", "ftruncate", "chmod", "fchmod", "fchown", "futimes"]);

/** Takes the callback off the end of `args`. */
function takeCallback(args: unknown[], name: string): Method {
  while (args.length > 0 && args.at(-1) === undefined) args.pop();
  return callbackArgument(args.length > 1 ? args.pop() : undefined, name === "opendir" ? "callback" : "cb");
}

export function callbackForm(context: Context, operation: Operation, name = ""): CallbackForm {
  return throwingAtCaller((...args) => {
    if (CALLBACK_CHECKED_LAST.has(name) && !args.some((arg) => typeof arg === "function")) operation(context, ...args);
    const callback = takeCallback(args, name);
    callBack(runLater(operation(context, ...args)), callback);
  });
}

/** The callback form of `read`, `write` and their twins, which gives a count and the buffer even after a failure. */
export function echoingForm(
  context: Context,
  operation: Operation<number>,
  complete = (args: unknown[]) => args,
): CallbackForm {
  return throwingAtCaller((...args) => {
    fdArgument(args[0]);
    const callback = takeCallback(args, "");
    const rest = args.length > 3 ? args.slice(1) : complete(args.slice(1));
    runLater(operation(context, args[0], ...rest)).then(
      (count) => soon(callback, null, count, rest[0]),
      (error) => soon(callback, error, 0, rest[0]),
    );
  });
}

/** Tells `util.promisify` the names of what an echoing form calls back with. */
export function echoing(form: CallbackForm, count: string, buffer: string): CallbackForm {
  const promised: Method = (...args) =>
    new Promise((resolve, reject) => {
      form(...args, (error: unknown, a: unknown, b: unknown) =>
        error ? reject(error) : resolve({ [count]: a, [buffer]: b }),
      );
    });
  return Object.assign(form, { [promisify.custom]: promised });
}

function formsOf(table: Table, suffix: string, make: (operation: Operation, name: string) => unknown): object {
  const forms: Record<string, unknown> = {};
  for (const [name, operation] of Object.entries(table)) forms[name + suffix] = make(operation, name);
  return forms;
}

export function syncForms<T extends Table>(context: Context, table: T): SyncForms<T>;
export function syncForms(context: Context, table: Table): object {
  return formsOf(table, "Sync", (operation) => syncForm(context, operation));
}

export function callbackForms<T extends Table>(context: Context, table: T): CallbackForms<T>;
export function callbackForms(context: Context, table: Table): object {
  return formsOf(table, "", (operation, name) => callbackForm(context, operation, name));
}

export function promiseForms<T extends Table>(context: Context, table: T): PromiseForms<T>;
export function promiseForms(context: Context, table: Table): object {
  return formsOf(table, "", (operation) => promiseForm(context, operation));
}
