import type { MkdirFS, OpenFileFS, RemoveFS, SyncFS } from "../abilities.js";
import type { FileInfo } from "../contracts.js";
import { codeOf } from "../errors.js";
import { type Face, has, need } from "../kit/face.js";
import {
  forEachLimited,
  ignoring,
  labelled,
  onFailure,
  runAsync,
  runSync,
  start,
  type Task,
  wait,
} from "../kit/task.js";
import { basename, childPath, dirname } from "../paths.js";
import { isOneFile, type Route, refuseRoute, routeOf } from "./copy-file.js";
import type { CopyTreeOptions, Plan } from "./copy-plan.js";
import { copyTreeTask } from "./copy-tree.js";
import { readDirTask } from "./read-dir.js";
import { refuseDots, removeAllTask, removeIfThere } from "./remove-all.js";
import { lstatTask, statTask } from "./stat.js";
import { randomName } from "./temp.js";
import { syncPath } from "./write-atomic.js";

export type MoveOptions = Pick<CopyTreeOptions, "signal" | "concurrency" | "onProgress">;

/** Refuses what rename(2) would. False if there is nothing to do. */
function* mayReplace(route: Route, source: FileInfo): Task<boolean> {
  const { toFs, to } = route;
  const refuse = (code: string): never => refuseRoute(code, "move", route);
  const isDirectory = source.type === "directory";
  if ((yield* statTask(toFs, dirname(to))).type !== "directory" || (!isDirectory && to.endsWith("/")))
    refuse("ENOTDIR");
  const target = yield* ignoring(["ENOENT"], lstatTask(toFs, to));
  if (!target) return true;
  if (yield* isOneFile(route, source, target)) return false;
  if (isDirectory !== (target.type === "directory")) refuse(isDirectory ? "ENOTDIR" : "EISDIR");
  if (isDirectory && (yield* readDirTask(toFs, to)).length > 0) refuse("ENOTEMPTY");
  return true;
}

/** Asked with a path that is not there, a real `rename` says ENOENT. A mount over a bucket says ENOTSUP. */
function* canRename(fs: Face, missing: string, to: string): Task<boolean> {
  try {
    yield* wait(fs.rename?.(missing, to));
  } catch (error) {
    if (codeOf(error) === "ENOENT") return true;
    if (!["ENOTSUP", "EXDEV", "EROFS"].includes(codeOf(error) ?? "")) throw error;
  }
  return false;
}

/** Where the target can rename, the copy appears there whole or not at all, and would survive a power cut. */
function* copyOver(route: Route, source: FileInfo, options: MoveOptions): Task<Plan> {
  const { toFs, to } = route;
  const copyOptions: CopyTreeOptions = { ...options, skip: undefined, links: "keep" };
  const temporary = childPath(dirname(to), `.tmp-${randomName()}`);
  if (!(yield* canRename(toFs, temporary, to))) return yield* copyTreeTask(route, copyOptions, source);
  function* publish(): Task<Plan> {
    const plan = yield* copyTreeTask({ ...route, to: temporary }, copyOptions, source);
    yield* forEachLimited([...plan.files, ...plan.directories], options.concurrency ?? 16, (step) =>
      syncPath(toFs, step.to),
    );
    yield* wait(toFs.rename?.(temporary, to));
    yield* syncPath(toFs, dirname(to));
    return plan;
  }
  return yield* onFailure(labelled(publish(), "move", route.from, to), () => start(removeAllTask(toFs, temporary)));
}

function* moveTask(route: Route, options: MoveOptions = {}): Task<void> {
  const { fromFs, from, toFs, to } = route;
  options.signal?.throwIfAborted();
  refuseDots("move", from);
  refuseDots("move", to);
  if (fromFs === toFs && has(fromFs, "rename")) {
    try {
      return yield* wait(fromFs.rename(from, to));
    } catch (error) {
      if (codeOf(error) !== "EXDEV" && codeOf(error) !== "ENOTSUP") throw error;
    }
  }
  need(fromFs, "remove", "move", from);
  need(toFs, "openFile", "move", to);
  // Without its trailing slash, so that a link is not followed.
  const source = yield* lstatTask(fromFs, childPath(dirname(from), basename(from)));
  if (from.endsWith("/") && source.type !== "directory") refuseRoute("ENOTDIR", "move", route);
  if (!(yield* mayReplace(route, source))) return;
  const { directories, files, links } = yield* copyOver(route, source, options);
  // Only what was copied. Anything that came since stays, and its directory is ENOTEMPTY.
  yield* forEachLimited([...files, ...links], options.concurrency ?? 16, (step) => removeIfThere(fromFs, step.from));
  for (const step of directories.toReversed()) yield* removeIfThere(fromFs, step.from);
}

type Target = OpenFileFS & MkdirFS & RemoveFS;

/** Renames where it can. Elsewhere it copies, by the rules of rename, and removes the source once the copy is whole. */
export function move(fs: Target, from: string, to: string, options?: MoveOptions): Promise<void>;
export function move(fromFs: RemoveFS, from: string, toFs: Target, to: string, options?: MoveOptions): Promise<void>;
export function move(...args: unknown[]): Promise<void> {
  return runAsync(moveTask(...routeOf<MoveOptions>(args)));
}

export function moveSync(fs: SyncFS<Target>, from: string, to: string, options?: MoveOptions): void;
export function moveSync(
  fromFs: SyncFS<RemoveFS>,
  from: string,
  toFs: SyncFS<Target>,
  to: string,
  options?: MoveOptions,
): void;
export function moveSync(...args: unknown[]): void {
  runSync(moveTask(...routeOf<MoveOptions>(args, "move")));
}
