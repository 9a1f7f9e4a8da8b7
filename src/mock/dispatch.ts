import type { Method } from "../core/any-fs.js";
import { calledAs, fromCaller } from "../core/stacks.js";
import { soon } from "../node/fs/schedule.js";
import { isToolsWrite } from "./callers.js";
import type { Functions, Switchboard } from "./switchboard.js";

/** The descriptor that a call is made on, if it is not made on a path. */
function descriptorOf(name: string, args: unknown[]): number | undefined {
  const given = name.endsWith("Stream") ? ((args[1] as { fd?: unknown } | undefined)?.fd ?? args[0]) : args[0];
  const fd = typeof given === "object" ? (given as { fd?: unknown } | null)?.fd : given;
  return typeof fd === "number" ? fd : undefined;
}

/** Gives `standIn` the name, length and other properties of `original`, such as those that `promisify` reads. */
function disguised<F extends object>(standIn: F, original: object, own: PropertyDescriptorMap = {}): F {
  const { prototype, ...properties } = Object.getOwnPropertyDescriptors(original) as PropertyDescriptorMap;
  return Object.defineProperties(standIn, { ...properties, ...own });
}

/** Fails a call in the way of its form. */
function failWith(error: unknown, name: string, args: unknown[], promises: boolean): unknown {
  if (promises) return Promise.reject(error);
  const callback = args.at(-1);
  if (name.endsWith("Sync") || typeof callback !== "function") throw error;
  return soon(callback as Method, error);
}

/** `isNative` ends the descent, since Yarn makes `realpath` its own `native`. */
function dispatcher(
  board: Switchboard,
  name: string,
  original: Method,
  find: (module: object) => unknown,
  promises: boolean,
  isNative = false,
): Method {
  const forward = (module: object, args: unknown[]): unknown => {
    const fake = find(module) as Method | undefined;
    if (fake) return fake(...args);
    throw Object.assign(new Error(`ENOTSUP: everyfs/mock has no fs.${name}`), { code: "ENOTSUP" });
  };
  function dispatch(this: unknown, ...args: unknown[]): unknown {
    try {
      return board.isIdle ? original.apply(this, args) : route.call(this, args);
    } catch (error) {
      // For the real disk too, or a runner would show this line as the place of the failure.
      throw fromCaller(error, dispatch);
    }
  }
  function route(this: unknown, args: unknown[]): unknown {
    const fd = descriptorOf(name, args);
    if (fd !== undefined) {
      const owner = board.owners.get(fd);
      return owner ? forward(owner, args) : original.apply(this, args);
    }
    const fake = board.current();
    if (fake?.serves(name, args, dispatch)) return forward(fake.module, args);
    if (!fake) {
      const refusal = board.currentGuard()?.refusalOf(name, args);
      if (!refusal) return original.apply(this, args);
      if (!isToolsWrite(dispatch)) {
        // A stream fails by its own call of `open`.
        if (name.endsWith("Stream")) return original.apply(this, args);
        return failWith(fromCaller(refusal, dispatch), name, args, promises);
      }
    }
    if (typeof args.at(-1) === "function") args.push(board.keepScope(args.pop() as Method));
    return board.unmocked(() => original.apply(this, args));
  }

  const { native } = original as { native?: Method };
  if (!native || isNative) return disguised(dispatch, original);
  const value = dispatcher(
    board,
    name,
    native,
    (module) => (find(module) as { native?: Method }).native,
    promises,
    true,
  );
  return disguised(dispatch, original, { native: { value, writable: true, enumerable: true, configurable: true } });
}

/** Puts a dispatcher in the place of each function of `real`, and gives the originals' replacements. */
export function divertFunctions(
  board: Switchboard,
  real: object,
  partOf: (module: object) => object,
  promises = false,
): Map<unknown, Method> {
  const functions = real as Functions;
  const replaced = new Map<unknown, Method>();
  // The classes stay: Node's streams do their work through the module, and the fake's objects inherit from them.
  for (const name of Object.keys(real).filter((key) => /^[a-z]/.test(key))) {
    const original = functions[name];
    if (typeof original !== "function") continue;
    const standIn = dispatcher(board, name, original, (module) => (partOf(module) as Functions)[name], promises);
    functions[name] = standIn;
    replaced.set(original, standIn);
  }
  return replaced;
}

/**
 * Makes `cwd` and `chdir` follow the mock. It does so again if `cwd` has since been wrapped, because graceful-fs's
 * wrapper keeps one answer for the whole process.
 */
export function divertDirectory(board: Switchboard, target: NodeJS.Process): void {
  if (board.ours.has(target.cwd)) return;
  const { cwd, chdir } = target;
  target.cwd = disguised(() => (board.isIdle ? undefined : board.current()?.cwd) ?? cwd.call(target), cwd);
  const change = (directory: string): void => {
    const fake = board.current();
    calledAs(change, () => (fake ? fake.chdir(directory) : chdir.call(target, directory)));
  };
  target.chdir = disguised(change, chdir);
  board.ours.add(target.cwd);
}
