import type { Maybe } from "../../src/core/any-fs.js";
import { fail } from "../../src/core/errors.js";
import { type Access, parseFlags } from "../../src/core/flags.js";
import { lastLinkOfOpen } from "../../src/core/resolver.js";
import { forwardWatch } from "../../src/define/forward-watch.js";
import { readFileTask } from "../../src/helpers/read-file.js";
import { NO_SHORTCUT, shortcut } from "../../src/helpers/support/calls.js";
import { Job } from "../../src/runtime/job.js";
import type { Lock } from "../../src/runtime/lock.js";
import { after, mapped, onFailure, start, type Task, wait } from "../../src/runtime/task.js";
import { engine, readWhole } from "../memory/engine.js";
import { open, removeAll } from "../memory/name-calls.js";
import { showsNoChange } from "./conflicts.js";
import type { Fetcher } from "./fetcher.js";
import { OverlayFile, type Run } from "./file.js";
import { IN_BASE, Miss } from "./layer.js";

const READING = /* @__PURE__ */ parseFlags("r");

/**
 * Throws a Miss until the layer has the bytes that such an open needs: to change them, or to know them again. With
 * `"r+"`, which is how a file is truncated, the open file asks for them once it needs them.
 */
function copyUp({ layer, base }: Fetcher, path: string, access: Access): void {
  if (access.exclusive || access.truncate) return;
  const { node } = layer.resolve(path, lastLinkOfOpen(access));
  const lower = node && layer.lowerOf(node);
  if (!lower || !(access.write || showsNoChange(base, lower))) return;
  // A device may never end.
  if (node.type !== "file") layer.edit(node).pages = undefined;
  else if (access.create || !access.write) layer.requireBytes(node);
}

/** What comes before the engine's open. */
function prepareOpen(fetcher: Fetcher, path: string, access: Access): void {
  const { layer } = fetcher;
  layer.requireRoot();
  if (layer.isOnWindows && access.write && !access.exclusive) {
    const { node } = layer.resolve(path, lastLinkOfOpen(access));
    if (node?.type === "file" && !(node.mode & 0o200)) fail("EACCES");
  }
  copyUp(fetcher, path, access);
}

function openFile(fetcher: Fetcher, run: Run, path: string, access: Access, mode?: number): Maybe<OverlayFile> {
  prepareOpen(fetcher, path, access);
  const file = new OverlayFile(fetcher, run, open(fetcher.layer, path, access, mode), access);
  if (file.node.pages !== IN_BASE || access.write) return file;
  return start(
    mapped(
      onFailure(file.connect(), () => file.close()),
      () => file,
    ),
  );
}

/** At the first miss it fetches the whole tree, or the engine would start over at each entry. */
function* removeTree(fetcher: Fetcher, path: string, job: Job): Task<void> {
  const { layer } = fetcher;
  try {
    return yield* removeAll(layer, path, job);
  } catch (error) {
    if (!(error instanceof Miss)) throw error;
  }
  const { node } = yield* fetcher.settle(() => layer.resolve(path, "parent"));
  if (node?.type === "directory") yield* fetcher.fetchTree(node.ino, job, ["EACCES"]);
  yield* fetcher.settle(() => start(removeAll(layer, path, job)));
}

/** The bare methods of one view. The async one shares `lock`, and watches through `blocking`, so as to start at once. */
export function overlayMethods(fetcher: Fetcher, lock?: Lock, blocking?: Fetcher): ReturnType<typeof engine> {
  const { layer } = fetcher;
  const upper = engine(layer);
  const run: Run = lock
    ? (act, signal) => lock.shared(() => fetcher.attempt(act), signal)
    : (act) => fetcher.attempt(act);

  const at = <T>(path: string, act: () => Maybe<T>, signal?: AbortSignal): Maybe<T> =>
    run(() => {
      layer.actAt(path);
      return act();
    }, signal);
  const unlinking = (paths: [string, ...string[]], act: () => Maybe<void>, signal?: AbortSignal): Maybe<void> =>
    run(() => {
      layer.actAt(paths[0]);
      layer.refuseFixed(...paths);
      return act();
    }, signal);

  return {
    open: (path) => at(path, () => openFile(fetcher, run, path, READING)),
    openFile: (path, flags, options) => at(path, () => openFile(fetcher, run, path, parseFlags(flags), options?.mode)),
    stat: (path) => at(path, () => upper.stat(path)),
    lstat: (path) => at(path, () => upper.lstat(path)),
    readDir: (path) => at(path, () => upper.readDir(path)),
    readlink: (path) => at(path, () => upper.readlink(path)),
    realPath: (path) => at(path, () => after(upper.realPath(path), layer.spelling.toBase)),
    access: (path, bits) => at(path, () => upper.access(path, bits)),
    mkdir: (path, options) => at(path, () => upper.mkdir(path, options)),
    remove: (path) => unlinking([path], () => upper.remove(path)),
    rename: (from, to) => unlinking([from, to], () => upper.rename(from, to)),
    symlink: (target, path) => at(path, () => upper.symlink(target, path)),
    link: (existing, path) => at(path, () => upper.link(existing, path)),
    chmod: (path, mode) => at(path, () => upper.chmod(path, mode)),
    chown: (path, uid, gid, options) => at(path, () => upper.chown(path, uid, gid, options)),
    utimes: (path, atimeMs, mtimeMs, options) => at(path, () => upper.utimes(path, atimeMs, mtimeMs, options)),

    readFile: (path, options) =>
      at(
        path,
        () => {
          const { node } = open(layer, path, READING);
          const lower = layer.lowerOf(node);
          if (!lower) return readWhole(layer, node);
          copyUp(fetcher, path, READING);
          return start(fetcher.at(lower, undefined, (base, inner) => readFileTask(base, inner, options)));
        },
        options?.signal,
      ),

    writeFile: (path, bytes, options) =>
      at(
        path,
        () => {
          options?.signal?.throwIfAborted();
          const access = parseFlags(options?.flags ?? "w");
          prepareOpen(fetcher, path, access);
          if (access.write && !access.create) layer.requireBytes(open(layer, path, access).node);
          return upper.writeFile(path, bytes, options);
        },
        options?.signal,
      ),

    removeAll: (path, options) =>
      unlinking(
        [path],
        () => start(removeTree(fetcher, path, new Job(lock ? "async" : "either", options?.signal))),
        options?.signal,
      ),

    statfs: (path) =>
      at(path, () => {
        const own = upper.statfs(path);
        const space = start(shortcut(fetcher.base, "statfs", "."));
        return after(space, (theirs) => (theirs === NO_SHORTCUT ? own : theirs));
      }),

    watch: (path, options) =>
      forwardWatch(path, options, function* () {
        const find = (): unknown => layer.resolve(path, "follow");
        yield* wait(blocking ? blocking.attempt(find) : run(find));
        return [{ fs: upper, inner: path, outer: path }];
      }),
  };
}
