import type { WatchEvent, WatchFS, WatchOptions } from "../core/abilities.js";
import { childPath, relative } from "../core/paths.js";
import { after, start, type Task } from "../runtime/task.js";
import { watchEvents } from "./watch-events.js";

/** Watch `inner` in `fs`, and report its events under `outer`. */
export interface Forward {
  fs: Pick<WatchFS, "watch">;
  inner: string;
  outer: string;
}

/** A wrapper's `watch`. It starts within the call, unless `locate` has to wait. */
export function forwardWatch(
  path: string,
  options: WatchOptions | undefined,
  locate: (innerOptions: WatchOptions) => Task<Forward[]>,
): AsyncIterableIterator<WatchEvent> {
  return watchEvents(path, options, (sink) => {
    const stop = new AbortController();
    const innerOptions = { ...options, signal: stop.signal };
    const forward = async ({ fs, inner, outer }: Forward): Promise<void> => {
      for await (const event of fs.watch(inner, innerOptions)) {
        const below = relative(inner, event.path);
        sink.emit({ kind: event.kind, path: below === "." ? outer : childPath(outer, below) }, event);
      }
    };
    Promise.resolve(after(start(locate(innerOptions)), (forwards) => Promise.all(forwards.map(forward)))).catch(
      sink.fail,
    );
    return () => stop.abort();
  });
}
