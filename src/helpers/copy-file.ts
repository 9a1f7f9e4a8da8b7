import type { OpenFileFS, SyncFS } from "../abilities.js";
import type { FileInfo, FS, SignalOptions } from "../contracts.js";
import { PathError } from "../errors.js";
import { identityOf, sameFile } from "../info.js";
import { copyTask } from "../io/copy.js";
import { CHUNK_SIZE } from "../io/read.js";
import { type Face, type FileFace, has, need, needOfFile, syncOf } from "../kit/face.js";
import { closing, ignoring, runAsync, runSync, type Task, wait } from "../kit/task.js";
import { basename, childPath, dirname } from "../paths.js";
import { realPathTask } from "./real-path.js";
import { NO_SHORTCUT, shortcut, withOpen } from "./shortcut.js";
import { statTask, UNREACHABLE, unlessMissing } from "./stat.js";
import { randomName } from "./temp.js";
import { openFileTask, writeFileTask } from "./write-file.js";

/** The two ends of a copy or a move. */
export interface Route {
  fromFs: Face;
  from: string;
  toFs: Face;
  to: string;
}

/** Reads `(fs, from, to, options?)` or `(fromFs, from, toFs, to, options?)`. With `syncOp`, takes the sync views. */
export function routeOf<O>(args: unknown[], syncOp?: string): [Route, O | undefined] {
  const full = typeof args[2] === "string" ? [args[0], args[1], args[0], args[2], args[3]] : args;
  const [fromFs, from, toFs, to, options] = full as [Face & SyncFS, string, Face & SyncFS, string, O | undefined];
  if (!syncOp) return [{ fromFs, from, toFs, to }, options];
  return [{ fromFs: syncOf(fromFs, syncOp, from), from, toFs: syncOf(toFs, syncOp, to), to }, options];
}

export function refuseRoute(code: string, op: string, { from, to }: Route, reason?: string): never {
  throw new PathError(code, op, from, { dest: to, reason });
}

/** A copy belongs to whoever made it, so it must not run as them. */
export function modeOfCopy({ type, mode }: FileInfo): number {
  return type === "directory" ? mode : mode & 0o1777;
}

/** Sets a mode where the FS and the user can. A file that is not ours takes the bytes all the same. */
export function keepMode(fs: Face, path: string, info: FileInfo): Task<unknown> {
  return ignoring(["EPERM"], shortcut(fs, "chmod", path, modeOfCopy(info)));
}

/** Whether both ends, which exist, are one file. */
export function* isOneFile(route: Route, source: FileInfo, target: FileInfo): Task<boolean> {
  const { fromFs, from, toFs, to } = route;
  if (identityOf(source) || identityOf(target)) return sameFile(source, target);
  if (fromFs === toFs) return (yield* realPathTask(fromFs, from)) === (yield* realPathTask(toFs, to));
  const looksAlike = source.type === target.type && source.size === target.size && source.mtimeMs === target.mtimeMs;
  if (!looksAlike || !has(toFs, "remove")) return false;
  if (source.type === "directory") return yield* isOneDirectory(route);
  return basename(from) === basename(to) && (yield* isOneDirectory({ ...route, from: dirname(from), to: dirname(to) }));
}

/** The last resort, for two adapters that give no identities: does a file made in one show in the other? */
function* isOneDirectory({ fromFs, from, toFs, to }: Route): Task<boolean> {
  const name = `.tmp-${randomName()}`;
  yield* writeFileTask(toFs, childPath(to, name), "");
  const probe = { close: () => toFs.remove?.(childPath(to, name)) };
  return (yield* closing(probe, unlessMissing(statTask(fromFs, childPath(from, name))))) !== undefined;
}

export interface StreamOptions extends SignalOptions {
  onBytes?: ((count: number) => void) | undefined;
}

export function* pump(
  source: FileFace,
  target: FileFace,
  route: Route,
  size: number,
  options?: StreamOptions,
): Task<void> {
  needOfFile(source, "read", route.from);
  needOfFile(target, "write", route.to);
  yield* copyTask(source, target, options?.signal, options?.onBytes, Math.min(Math.max(size + 1, 1024), CHUNK_SIZE));
}

function streamFileTask(route: Route, options?: StreamOptions): Task<void> {
  return withOpen(route.fromFs, route.from, function* (source) {
    const info = yield* wait(source.stat());
    const target = yield* openFileTask(route.toFs, route.to, "w", modeOfCopy(info));
    yield* closing(target, pump(source, target, route, info.size, options));
  });
}

export function* copyFileTask(route: Route, options?: SignalOptions): Task<void> {
  const { fromFs, from, toFs, to } = route;
  options?.signal?.throwIfAborted();
  need(toFs, "openFile", "copyFile", to);
  const source = yield* statTask(fromFs, from);
  if (source.type === "directory") refuseRoute("EISDIR", "copyFile", route);
  // Whatever is wrong with the way there, the open says it best.
  const target = yield* ignoring(UNREACHABLE, statTask(toFs, to));
  if (target && (yield* isOneFile(route, source, target)))
    refuseRoute("EINVAL", "copyFile", route, "both are the same file");

  // The shortcut cannot be stopped, and would keep a set-id bit.
  const isPlain = fromFs === toFs && !options?.signal && source.type === "file" && source.mode === modeOfCopy(source);
  if (isPlain && (yield* shortcut(toFs, "copyFile", from, to)) !== NO_SHORTCUT) return;
  yield* streamFileTask(route, options);
  if (source.type === "file" && target?.type !== "other") yield* keepMode(toFs, to, source);
}

/** Copies a file's bytes and mode, within one FS or between two. Links are followed, and `to` is overwritten. */
export function copyFile(fs: OpenFileFS, from: string, to: string, options?: SignalOptions): Promise<void>;
export function copyFile(
  fromFs: FS,
  from: string,
  toFs: OpenFileFS,
  to: string,
  options?: SignalOptions,
): Promise<void>;
export function copyFile(...args: unknown[]): Promise<void> {
  return runAsync(copyFileTask(...routeOf<SignalOptions>(args)));
}

export function copyFileSync(fs: SyncFS<OpenFileFS>, from: string, to: string, options?: SignalOptions): void;
export function copyFileSync(
  fromFs: SyncFS,
  from: string,
  toFs: SyncFS<OpenFileFS>,
  to: string,
  options?: SignalOptions,
): void;
export function copyFileSync(...args: unknown[]): void {
  runSync(copyFileTask(...routeOf<SignalOptions>(args, "copyFile")));
}
