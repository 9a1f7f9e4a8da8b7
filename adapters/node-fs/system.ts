import type { FileInfo, FileType } from "../../src/contracts.js";
import { fail } from "../../src/errors.js";
import { newDevice } from "../../src/info.js";
import type { Method } from "../../src/kit/face.js";
import { after, type Maybe } from "../../src/kit/task.js";

/** Calls a `node:fs` function by its callback name, in the blocking or the waiting form. */
export type System = <T = void>(name: string, ...args: unknown[]) => Maybe<T>;

type Functions = Record<string, (Method & { native?: Method }) | undefined>;

function functionOf(module: object, name: string): Method {
  const found = (module as Functions)[name] ?? fail("ENOTSUP", `the module has no ${name}`);
  return found.native ?? found;
}

export function blockingSystem(module: object): System {
  return <T>(name: string, ...args: unknown[]) =>
    functionOf(module, name === "watch" ? name : `${name}Sync`).apply(module, args) as T;
}

export function waitingSystem(module: object): System {
  return <T>(name: string, ...args: unknown[]) =>
    new Promise<T>((resolve, reject) => {
      args.push((error: unknown, value: T) => (error ? reject(error) : resolve(value)));
      functionOf(module, name).apply(module, args);
    });
}

const devices = new WeakMap<object, number>();

/** Fakes such as memfs put every volume on device 0, which would make files of two volumes seem the same. */
export function withOwnDevice(system: System, module: object): System {
  const volume = (module as { __vol?: object }).__vol ?? module;
  const dev = devices.get(volume) ?? newDevice();
  devices.set(volume, dev);
  const placed = (stats: NodeStats): NodeStats => (stats.dev ? stats : Object.assign(stats, { dev }));
  return <T>(name: string, ...args: unknown[]) =>
    /^[lf]?stat$/.test(name) ? (after(system<NodeStats>(name, ...args), placed) as Maybe<T>) : system<T>(name, ...args);
}

export interface Typed {
  isFile(): boolean;
  isDirectory(): boolean;
  isSymbolicLink(): boolean;
}

export type NodeStats = Typed & Required<Omit<FileInfo, "name" | "type" | "etag">>;

export function typeOf(entry: Typed): FileType {
  return entry.isFile() ? "file" : entry.isDirectory() ? "directory" : entry.isSymbolicLink() ? "symlink" : "other";
}

// Node takes seconds as a float, which cannot hold most milliseconds. Aiming a fraction of a microsecond high and
// reading back whole microseconds makes a time survive the trip.
export function toNodeTime(ms: number): number | Date {
  return ms < 0 ? new Date(ms) : (ms + (ms % 1000 === 0 ? 0 : 0.0003)) / 1000;
}

function fromNodeTime(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}

export function toInfo(stats: NodeStats): FileInfo {
  return {
    name: "",
    type: typeOf(stats),
    size: stats.size,
    mode: stats.mode & 0o7777,
    mtimeMs: fromNodeTime(stats.mtimeMs),
    atimeMs: fromNodeTime(stats.atimeMs),
    ctimeMs: fromNodeTime(stats.ctimeMs),
    birthtimeMs: fromNodeTime(stats.birthtimeMs),
    dev: stats.dev,
    ino: stats.ino,
    nlink: stats.nlink,
    uid: stats.uid,
    gid: stats.gid,
  };
}
