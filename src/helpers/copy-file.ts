import type { OpenFileFS, SyncFS } from "../abilities.js";
import type { FileInfo, FS, SignalOptions } from "../contracts.js";
import { type CopyOpenOptions, copiedByStore, inBulk } from "../kit/bulk.js";
import { type Face, type FileFace, has, need, needOfFile } from "../kit/face.js";
import { Pace, runPaced, runUnpaced } from "../kit/pace.js";
import { call, closing, ignoring, type Task, wait } from "../kit/task.js";
import { keepMode, modeOfCopy } from "./attributes.js";
import { asWritten, spellingOf } from "./native-paths.js";
import { type Route, refuseRoute, routeOf } from "./route.js";
import { isOneFile } from "./same-file.js";
import { NO_SHORTCUT, shortcut } from "./shortcut.js";
import { type OnChunk, Source } from "./source.js";
import { lstatTask, statTask, UNREACHABLE } from "./stat.js";

export { isOneFile };

/** Whether files appear there whole or not at all, as in a bucket. It has no links, and nothing to truncate. */
export function isStore(fs: Face): boolean {
  return has(fs, "replaceFile") && !has(fs, "lstat");
}

/** A target that is open to be written from its start. */
export interface Opened {
  file: FileFace;
  /** How many of its old bytes it still has. */
  size: number;
}

/**
 * A target that has the source's size might be the source, whatever the identities say. So it is not emptied first:
 * then each byte would only be written onto itself.
 */
export function* openOver(fs: Face, path: string, source: FileInfo, old?: FileInfo): Task<Opened> {
  need(fs, "openFile", "open", path);
  const options: CopyOpenOptions = { mode: modeOfCopy(source), original: source };
  if (old?.type === "file" && old.size === source.size && old.size > 0 && !isStore(fs)) {
    const keeping = call(() => fs.openFile(path, "r+", options));
    const file = yield* ignoring(["ENOTSUP", "EACCES", "EINVAL", "ENOENT"], keeping);
    if (file) return { file, size: old.size };
  }
  return { file: yield* wait(fs.openFile(path, "w", options)), size: 0 };
}

/** Writes all of `source` to what `openOver` gave. */
export function* pourOver(source: Source, { file, size }: Opened, to: string, onChunk?: OnChunk): Task<void> {
  yield* source.pour(file, to, onChunk);
  if (source.count >= size) return;
  needOfFile(file, "truncate", to);
  yield* wait(file.truncate(source.count));
}

function* stream(source: Source, { toFs, to }: Route, old: FileInfo | undefined): Task<void> {
  // A source that cannot be read must not cost the target.
  yield* source.next();
  const opened = yield* openOver(toFs, to, source.info, old);
  yield* closing(opened.file, pourOver(source, opened, to));
}

/**
 * A native copy cannot be stopped. Some keep a set-id bit, trust a size of 0 as /proc gives it, or remove a target
 * that they fail to write. So it gets only plain files, and no target but a store's object.
 */
function* mayTakeShortcut({ fromFs, toFs, to }: Route, source: FileInfo, target: FileInfo | undefined): Task<boolean> {
  if (fromFs !== toFs || !has(toFs, "copyFile")) return false;
  if (source.type !== "file" || source.size === 0 || source.mode !== modeOfCopy(source)) return false;
  if (target) return target.etag !== undefined && target.uid === undefined;
  return !has(toFs, "lstat") || !(yield* ignoring(UNREACHABLE, lstatTask(toFs, to)));
}

export function* copyFileTask(given: Route, pace = new Pace("either")): Task<void> {
  need(given.toFs, "openFile", "copyFile", given.to);
  const route = inBulk(given, { signal: pace.signal });
  const { fromFs, from, toFs, to } = route;
  const info = yield* statTask(fromFs, from);
  if (info.type === "directory") refuseRoute("EISDIR", "copyFile", route);
  // Whatever is wrong with the way there, the open says it best.
  const target = yield* ignoring(UNREACHABLE, statTask(toFs, to));
  if (target && (yield* isOneFile(given, info, target)))
    refuseRoute("EINVAL", "copyFile", route, "both are the same file");

  if (yield* copiedByStore(route)) return;
  const isNative = !pace.signal && (yield* mayTakeShortcut(route, info, target));
  if (isNative && (yield* shortcut(toFs, "copyFile", from, to)) !== NO_SHORTCUT) return;
  const source = yield* Source.open(fromFs, from, pace, false);
  yield* closing(source, stream(source, route, target));
  if (info.type === "file" && target?.type !== "other") yield* keepMode(toFs, to, info);
}

function* copyAsWritten(route: Route, pace: Pace): Task<void> {
  const [from, to] = [yield* spellingOf(route.fromFs, route.from), yield* spellingOf(route.toFs, route.to)];
  yield* asWritten(copyFileTask({ ...route, from: from.path, to: to.path }, pace), from, to);
}

/** Copies a file's bytes and mode. Links are followed, and `to` is overwritten in place. */
export function copyFile(fs: OpenFileFS, from: string, to: string, options?: SignalOptions): Promise<void>;
/** Copies a file's bytes and mode to another FS. Links are followed, and `to` is overwritten in place. */
export function copyFile(
  fromFs: FS,
  from: string,
  toFs: OpenFileFS,
  to: string,
  options?: SignalOptions,
): Promise<void>;
export async function copyFile(...args: unknown[]): Promise<void> {
  const [route, options] = routeOf<SignalOptions>("copyFile", args, "async");
  await runPaced(options?.signal, (pace) => copyAsWritten(route, pace));
}

/** The blocking form of `copyFile`. */
export function copyFileSync(fs: SyncFS<OpenFileFS>, from: string, to: string, options?: SignalOptions): void;
/** The blocking form of `copyFile`, to another FS. */
export function copyFileSync(
  fromFs: SyncFS,
  from: string,
  toFs: SyncFS<OpenFileFS>,
  to: string,
  options?: SignalOptions,
): void;
export function copyFileSync(...args: unknown[]): void {
  const [route, options] = routeOf<SignalOptions>("copyFile", args, "sync");
  runUnpaced(options?.signal, (pace) => copyAsWritten(route, pace));
}
