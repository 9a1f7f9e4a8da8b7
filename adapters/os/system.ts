import type { Method } from "../../src/core/any-fs.js";
import type { DirEntry } from "../../src/core/contracts.js";
import { fail } from "../../src/core/errors.js";
import { deviceOf } from "../../src/core/info.js";
import { after, type Maybe } from "../../src/runtime/task.js";
import type { NodeStats } from "./info.js";

/** Calls a `node:fs` function by its callback name, in the blocking or the waiting form. */
export type System = <T = void>(name: string, ...args: unknown[]) => Maybe<T>;

/** What Node can do by path only, on a system where a descriptor has a path. */
export interface ByDescriptor {
  list(fd: number): Maybe<DirEntry[]>;
  /** Makes `to` share the blocks of `from`, or fails. */
  clone(from: number, to: number): Maybe<void>;
}

/** What the real disk has on some systems, beyond the functions of `node:fs`. */
export interface Platform {
  byDescriptor?: ByDescriptor;
  /** The last name of a path, where a slash is not the only separator. */
  nameOf?(path: string): string;
}

type Functions = Record<string, (Method & { native?: Method }) | undefined>;

function functionOf(module: object, name: string): Method {
  const found = (module as Functions)[name] ?? fail("ENOTSUP", `the module has no ${name}`);
  return found.native ?? found;
}

export function blockingSystem(module: object): System {
  // Joining the name anew would cost a hash and a table look-up at each call.
  const names: Record<string, string> = { watch: "watch" };
  return <T>(name: string, ...args: unknown[]) => {
    names[name] ??= `${name}Sync`;
    return functionOf(module, names[name]).apply(module, args) as T;
  };
}

export function waitingSystem(module: object): System {
  return <T>(name: string, ...args: unknown[]) =>
    new Promise<T>((resolve, reject) => {
      args.push((error: unknown, value: T) => (error ? reject(error) : resolve(value)));
      functionOf(module, name).apply(module, args);
    });
}

/** Fakes such as memfs put every volume on device 0, which would make files of two volumes seem the same. */
export function withOwnDevice(system: System, module: object): System {
  const volume = (module as { __vol?: object }).__vol ?? module;
  const dev = deviceOf(volume);
  const placed = (stats: NodeStats): NodeStats => (stats.dev ? stats : Object.assign(stats, { dev }));
  return <T>(name: string, ...args: unknown[]) =>
    /^[lf]?stat$/.test(name) ? (after(system<NodeStats>(name, ...args), placed) as Maybe<T>) : system<T>(name, ...args);
}

/** On Windows a module shaped like `node:fs` answers with backslashes. */
export function withSlashedAnswers(system: System): System {
  const slashed = (path: string): string => path.replaceAll("\\", "/");
  return <T>(name: string, ...args: unknown[]) =>
    name === "readlink" || name === "realpath"
      ? (after(system<string>(name, ...args), slashed) as Maybe<T>)
      : system<T>(name, ...args);
}
