import type { Maybe } from "../../src/core/any-fs.js";
import type { SignalOptions } from "../../src/core/contracts.js";
import { fail } from "../../src/core/errors.js";
import { type Access, parseFlags } from "../../src/core/flags.js";
import { lastLinkOfOpen } from "../../src/core/resolver.js";
import { forward, type Intercept } from "../../src/define/forward.js";
import { forwardWatch } from "../../src/define/forward-watch.js";
import { readFileTask } from "../../src/helpers/read-file.js";
import { NO_SHORTCUT, shortcut } from "../../src/helpers/support/calls.js";
import { Job } from "../../src/runtime/job.js";
import type { Lock } from "../../src/runtime/lock.js";
import { after, onFailure, start, type Task, wait } from "../../src/runtime/task.js";
import { engine, readWhole } from "../memory/engine.js";
import { open, removeAll } from "../memory/name-calls.js";
import { showsNoChange } from "./conflicts.js";
import type { Fetcher } from "./fetcher.js";
import { OverlayFile, type RunCall } from "./file.js";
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

function openFile(fetcher: Fetcher, run: RunCall, path: string, access: Access, mode?: number): Maybe<OverlayFile> {
  prepareOpen(fetcher, path, access);
  const file = new OverlayFile(fetcher, run, open(fetcher.layer, path, access, mode), access);
  if (file.node.pages !== IN_BASE || access.write) return file;
  return after(start(onFailure(file.connect(), () => file.close())), () => file);
}

function readFile(fetcher: Fetcher, path: string, options?: SignalOptions): Maybe<Uint8Array> {
  const { layer } = fetcher;
  const { node } = open(layer, path, READING);
  const lower = layer.lowerOf(node);
  if (!lower) return readWhole(layer, node);
  copyUp(fetcher, path, READING);
  return start(fetcher.at(lower, undefined, (base, inner) => readFileTask(base, inner, options)));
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
  const run: RunCall = lock
    ? (act, signal) => lock.shared(() => fetcher.attempt(act), signal)
    : (act) => fetcher.attempt(act);

  /** The engine's methods, and those that need more than it asks for. Each is made again until it misses nothing. */
  const attempts: typeof upper = {
    ...upper,
    open: (path) => openFile(fetcher, run, path, READING),
    openFile: (path, flags, options) => openFile(fetcher, run, path, parseFlags(flags), options?.mode),
    realPath: (path) => after(upper.realPath(path), layer.paths.toBase),
    readFile: (path, options) => readFile(fetcher, path, options),
    writeFile(path, bytes, options) {
      options?.signal?.throwIfAborted();
      const access = parseFlags(options?.flags ?? "w");
      prepareOpen(fetcher, path, access);
      if (access.write && !access.create) layer.requireBytes(open(layer, path, access).node);
      return upper.writeFile(path, bytes, options);
    },
    removeAll: (path, options) => start(removeTree(fetcher, path, new Job(lock ? "async" : "either", options?.signal))),
    statfs(path) {
      const own = upper.statfs(path);
      return after(start(shortcut(fetcher.base, "statfs", ".")), (theirs) => (theirs === NO_SHORTCUT ? own : theirs));
    },
  };
  const inTurn: Intercept = (ability, args, next) => {
    const attempt = (): unknown => {
      layer.actAt(args[ability === "symlink" || ability === "link" ? 1 : 0] as string);
      if (ability === "remove" || ability === "removeAll" || ability === "rename") layer.refuseFixed(args[0] as string);
      if (ability === "rename") layer.refuseFixed(args[1] as string);
      return next(args);
    };
    return run(attempt, (args[ability === "writeFile" ? 2 : 1] as SignalOptions | undefined)?.signal);
  };
  return {
    ...(forward(attempts, inTurn) as typeof upper),
    watch: (path, options) =>
      forwardWatch(path, options, function* () {
        const find = (): unknown => layer.resolve(path, "follow");
        yield* wait(blocking ? blocking.attempt(find) : run(find));
        return [{ fs: upper, inner: path, outer: path }];
      }),
  };
}
