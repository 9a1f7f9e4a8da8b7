import { EventEmitter } from "node:events";
import type { Method } from "../../core/any-fs.js";
import { statTask } from "../../helpers/stat.js";
import { runAsync, type Task } from "../../runtime/task.js";
import { callbackArgument, integerArgument, type Options, pathArgument } from "./arguments.js";
import type { Context } from "./context.js";
import { identified } from "./identity.js";
import { soon } from "./schedule.js";
import { Stats, toStats, withBigInts } from "./stats.js";

function fingerprint({ ino, size, mode, mtimeMs, ctimeMs }: Stats): string {
  return [ino, size, mode, mtimeMs, ctimeMs].join();
}

export class StatWatcher extends EventEmitter {
  readonly #timer: NodeJS.Timeout;
  #isStopped = false;

  constructor(look: () => Promise<Stats>, interval: number) {
    super();
    const emit = (current: Stats, previous: Stats): unknown =>
      soon(() => this.#isStopped || this.emit("change", current, previous));
    let last = look();
    last.then((stats) => Number(stats.nlink) === 0 && emit(stats, stats));
    this.#timer = setInterval(() => {
      last = last.then(async (previous) => {
        const current = await look();
        if (fingerprint(current) !== fingerprint(previous)) emit(current, previous);
        return current;
      });
    }, interval);
  }

  stop(): void {
    if (!this.#isStopped) soon(() => this.emit("stop"));
    this.#isStopped = true;
    clearInterval(this.#timer);
  }

  ref(): this {
    this.#timer.ref();
    return this;
  }
  unref(): this {
    this.#timer.unref();
    return this;
  }
}

/** A missing file shows as all zeros. */
function* statOrZeros(context: Context, at: string, options: Options): Task<Stats> {
  try {
    return toStats(yield* identified(context, at, yield* statTask(context.fs, at)), options);
  } catch {
    return withBigInts(new Stats(), options);
  }
}

export interface Polling {
  watchFile(path: unknown, options?: unknown, listener?: unknown): StatWatcher;
  unwatchFile(path: unknown, listener?: unknown): void;
}

export function polling(context: Context): Polling {
  const watchers = new Map<string, StatWatcher>();
  const locate = (path: unknown): string => context.locate(context.resolve(pathArgument(path)));
  return {
    watchFile(path, given, listener) {
      const at = locate(path);
      const hasOptions = typeof given === "object" && given !== null;
      const options: Options = hasOptions ? { ...given } : {};
      const onChange = callbackArgument(hasOptions ? listener : (given ?? listener), "listener");
      const interval = integerArgument(options.interval ?? 5007, "interval", 0, 2 ** 32 - 1);
      const watcher = watchers.get(at) ?? new StatWatcher(() => runAsync(statOrZeros(context, at, options)), interval);
      watchers.set(at, watcher);
      if (options.persistent === false) watcher.unref();
      return watcher.on("change", onChange);
    },

    unwatchFile(path, listener) {
      const at = locate(path);
      const watcher = watchers.get(at);
      if (typeof listener === "function") watcher?.off("change", listener as Method);
      else watcher?.removeAllListeners("change");
      if (!watcher || watcher.listenerCount("change") > 0) return;
      watcher.stop();
      watchers.delete(at);
    },
  };
}
