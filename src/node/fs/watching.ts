import { EventEmitter } from "node:events";
import type { WatchEvent } from "../../abilities.js";
import { statTask } from "../../helpers/stat.js";
import { type Method, need } from "../../kit/face.js";
import { call, runAsync, runSync, type Task, wait } from "../../kit/task.js";
import { basename, relative } from "../../paths.js";
import { callbackArgument, encodeName, type Options, optionsArgument, pathArgument } from "./arguments.js";
import type { Context } from "./context.js";
import { checkAborted, sys } from "./errors.js";
import { onPath } from "./path-calls.js";
import { resolveText } from "./realpath.js";
import { type Stats, toStats } from "./stats.js";

interface Change {
  eventType: WatchEvent["kind"];
  filename: string | Buffer;
}

/** Starts watching at once. With `blocking`, a missing path is thrown here, as Node does. */
function changesOf(
  context: Context,
  blocking: Context | undefined,
  given: unknown,
  options: Options,
): AsyncIterable<Change> {
  const path = pathArgument(given, "filename");
  if (blocking) runSync(onPath(blocking, "watch", path, statTask));
  const [at, events] = runSync(
    onPath(context, "watch", path, (fs, located) =>
      call(() => {
        need(fs, "watch", "watch", located);
        return [located, fs.watch(located, { recursive: options.recursive === true, signal: options.signal })] as const;
      }),
    ),
  );
  return (async function* () {
    try {
      for (;;) {
        const { done, value } = await runAsync(sys(() => wait(events.next()), "watch", path));
        if (done) return;
        const below = relative(at, value.path);
        yield { eventType: value.kind, filename: encodeName(below === "." ? basename(at) : below, options.encoding) };
      }
    } finally {
      await events.return?.();
    }
  })();
}

class FSWatcher extends EventEmitter {
  readonly #stop = new AbortController();

  constructor(start: (signal: AbortSignal) => AsyncIterable<Change>) {
    super();
    const changes = start(this.#stop.signal);
    const emit = (...args: [string, ...unknown[]]): void =>
      process.nextTick(() => this.#stop.signal.aborted || this.emit(...args));
    (async () => {
      for await (const { eventType, filename } of changes) emit("change", eventType, filename);
    })().catch((error) => emit("error", error));
  }

  close(): void {
    if (!this.#stop.signal.aborted) process.nextTick(() => this.emit("close"));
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

class StatWatcher extends EventEmitter {
  readonly timer: NodeJS.Timeout;

  constructor(look: () => Promise<Stats>, interval: number) {
    super();
    let last = look();
    last.then((stats) => Number(stats.nlink) === 0 && process.nextTick(() => this.emit("change", stats, stats)));
    const fingerprint = ({ ino, size, mode, mtimeMs, ctimeMs }: Stats): string =>
      [ino, size, mode, mtimeMs, ctimeMs].join();
    this.timer = setInterval(() => {
      last = last.then(async (previous) => {
        const current = await look();
        if (fingerprint(current) !== fingerprint(previous))
          process.nextTick(() => this.emit("change", current, previous));
        return current;
      });
    }, interval);
  }

  ref(): this {
    this.timer.ref();
    return this;
  }
  unref(): this {
    this.timer.unref();
    return this;
  }
}

export function watching(context: Context, blocking: Context | undefined): Record<string, Method> {
  const polled = new Map<string, StatWatcher>();
  const keyOf = (path: unknown): string => resolveText(context.cwd(), pathArgument(path));

  function* statOrZeros(path: string, options: Options): Task<Stats> {
    try {
      return toStats(yield* statTask(context.fs, path), options);
    } catch {
      return toStats(undefined, options);
    }
  }

  return {
    watch(path, given, listener = given) {
      const options = optionsArgument(given);
      const watcher = new FSWatcher((signal) => changesOf(context, blocking, path, { ...options, signal }));
      if (typeof listener === "function") watcher.on("change", listener as Method);
      if (options.signal?.aborted) watcher.close();
      options.signal?.addEventListener("abort", () => watcher.close(), { once: true });
      return watcher;
    },

    async *watchAsIterator(path, given) {
      const options = optionsArgument(given);
      checkAborted(options.signal);
      yield* changesOf(context, blocking, path, options);
      checkAborted(options.signal);
    },

    watchFile(path, given, listener = given) {
      const key = keyOf(path);
      const options = optionsArgument(given);
      const onChange = callbackArgument(listener, "listener");
      const watcher =
        polled.get(key) ?? new StatWatcher(() => runAsync(statOrZeros(key, options)), Number(options.interval ?? 5007));
      polled.set(key, watcher);
      if (options.persistent === false) watcher.unref();
      return watcher.on("change", onChange);
    },

    unwatchFile(path, listener) {
      const watcher = polled.get(keyOf(path));
      if (typeof listener === "function") watcher?.off("change", listener as Method);
      else watcher?.removeAllListeners("change");
      if (!watcher || watcher.listenerCount("change") > 0) return;
      clearInterval(watcher.timer);
      polled.delete(keyOf(path));
    },
  };
}
