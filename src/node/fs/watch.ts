import { EventEmitter } from "node:events";
import { isRegExp } from "node:util/types";
import type { WatchEvent } from "../../core/abilities.js";
import { type AnyFS, type Method, need } from "../../core/any-fs.js";
import { codeOf } from "../../core/errors.js";
import { basename, relative } from "../../core/paths.js";
import { serialOf } from "../../define/watch-events.js";
import { statTask } from "../../helpers/stat.js";
import { call, runSync } from "../../runtime/task.js";
import {
  booleanOption,
  callbackArgument,
  encodeName,
  integerArgument,
  type Options,
  objectArgument,
  oneOfArgument,
  optionsArgument,
  pathArgument,
} from "./arguments.js";
import type { Context } from "./context.js";
import { asSystemError, checkAborted, nodeError, wrongType, wrongValue } from "./errors.js";
import { emitInOrder, paceWhileWatching, soon } from "./schedule.js";
import { onPath } from "./steps.js";

export interface Change {
  eventType: WatchEvent["kind"];
  filename: string | Buffer;
}

/** The two forms that a watch uses. With a blocking one, a missing path is thrown by the call, as Node does. */
export interface Watching {
  waiting: Context;
  blocking: Context | undefined;
}

/** Whether a path below the watched one is left out, for its own sake or for that of a directory above it. */
function ignoreArgument({ style: { path } }: Context, value: unknown): (below: string) => boolean {
  const rules = Array.isArray(value) ? value : value === undefined || value === null ? [] : [value];
  const tests = rules.map((rule: unknown, at): ((below: string) => unknown) => {
    const name = Array.isArray(value) ? `options.ignore[${at}]` : "options.ignore";
    if (typeof rule === "function") return (below) => rule(below);
    if (isRegExp(rule)) return (below) => rule.test(below);
    if (typeof rule !== "string") wrongType(name, "of type string or function or an instance of RegExp", rule);
    if (rule === "") wrongValue(name, rule, "must be a non-empty string");
    return (below) => path.matchesGlob(/[\\/]/.test(rule) ? below : path.basename(below), rule);
  });
  const isIgnored = (below: string): boolean =>
    below !== "." && (tests.some((test) => test(below)) || isIgnored(path.dirname(below)));
  return isIgnored;
}

export class FSWatcher extends EventEmitter {
  readonly #stop = new AbortController();

  constructor({ waiting, blocking }: Watching, path: string, options: Options) {
    super();
    const recursive = booleanOption(options, "recursive");
    booleanOption(options, "persistent");
    const isIgnored = ignoreArgument(waiting, options.ignore);
    const mayBeMissing = !booleanOption(options, "throwIfNoEntry", true);
    const report = (error: unknown): void => {
      if (mayBeMissing && codeOf(error) === "ENOENT") return;
      throw Object.assign(asSystemError(error, "watch", path) as Error, { filename: path });
    };
    const { signal } = this.#stop;
    const emit = (...args: [string, ...unknown[]]): unknown => signal.aborted || this.emit(...args);
    const forward = async (at: string, events: AsyncIterable<WatchEvent>): Promise<void> => {
      for await (const event of events) {
        const below = relative(at, event.path);
        const name = below === "." ? basename(at) : waiting.style.toNative(below);
        if (isIgnored(name)) continue;
        const filename = encodeName(name, options.encoding);
        emitInOrder(serialOf(event), () => emit("change", event.kind, filename));
      }
    };
    try {
      if (blocking) runSync(onPath(blocking, "watch", path, statTask));
      const begin = (fs: AnyFS, at: string): void => {
        need(fs, "watch", "watch", at);
        const forwarding = forward(at, fs.watch(at, { recursive, signal })).catch(report);
        forwarding.catch((error) => soon(() => emit("error", error)));
      };
      runSync(onPath(waiting, "watch", path, (fs, at) => call(() => begin(fs, at))));
      paceWhileWatching(signal);
    } catch (error) {
      report(error);
    }
  }

  close(): void {
    if (!this.#stop.signal.aborted) soon(() => this.emit("close"));
    this.#stop.abort();
  }

  // Whether a watch holds the process is up to the adapter.
  ref(): this {
    return this;
  }
  unref(): this {
    return this;
  }
}

export function watch(watching: Watching, path: unknown, given: unknown, listener: unknown): FSWatcher {
  const options = optionsArgument(given);
  const onChange = typeof given === "function" ? (given as Method) : listener && callbackArgument(listener, "listener");
  const watcher = new FSWatcher(watching, pathArgument(path, "filename"), options);
  if (onChange) watcher.on("change", onChange as Method);
  const { signal } = options;
  const close = (): void => watcher.close();
  if (signal?.aborted) close();
  signal?.addEventListener("abort", close);
  return watcher.once("close", () => signal?.removeEventListener("abort", close));
}

/** The promise form. Changes that wait for the loop are bounded by `maxQueue`. */
export async function* watchChanges(
  watching: Watching,
  path: unknown,
  given: unknown,
): AsyncGenerator<Change, void, undefined> {
  const options = optionsArgument(typeof given === "string" ? given : objectArgument(given));
  const maxQueue = integerArgument(options.maxQueue ?? 2048, "options.maxQueue", Number.MIN_SAFE_INTEGER);
  const overflow = oneOfArgument(options.overflow ?? "ignore", "options.overflow", ["ignore", "error"]);
  checkAborted(options.signal);
  let queue: (Change | { error: unknown })[] = [];
  let wake = (): void => {};
  const onChange = (eventType: Change["eventType"], filename: Change["filename"]): void => {
    if (queue.length < maxQueue) queue.push({ eventType, filename });
    else if (overflow === "ignore") process.emitWarning("fs.watch maxQueue exceeded");
    else {
      const message = `fs.watch() queued more than ${maxQueue} events`;
      queue = [{ error: nodeError(Error, "ERR_FS_WATCH_QUEUE_OVERFLOW", message) }];
    }
    wake();
  };
  const watcher = watch(watching, path, options, onChange).on("close", () => wake());
  watcher.on("error", (error) => {
    queue.push({ error });
    wake();
  });
  try {
    for (;;) {
      checkAborted(options.signal);
      const next = queue.shift();
      if (!next)
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      else if ("error" in next) throw next.error;
      else yield next;
    }
  } finally {
    watcher.close();
  }
}
