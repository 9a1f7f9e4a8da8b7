import { win32 } from "node:path";
import type { WatchEvent, WatchOptions } from "../../../src/core/abilities.js";
import { childPath } from "../../../src/core/paths.js";
import { watchEvents } from "../../../src/define/watch-events.js";
import type { NodeStats } from "../info.js";
import type { System } from "../system.js";
import { exists, type NodeWatcher } from "../watch.js";

/**
 * Windows watches a tree with one handle, and follows no link. A handle on each directory would keep its parents
 * from being renamed. `system` must block.
 */
export function watchNatively(system: System, path: string, options?: WatchOptions): AsyncIterableIterator<WatchEvent> {
  return watchEvents(path, options, (sink) => {
    const isDirectory = (system<NodeStats>("stat", path) as NodeStats).isDirectory();
    // libuv compares long names with the path that it was given, and aborts if that holds a short one.
    const real = system<string>("realpath", path) as string;
    const reportRemoval = (): void => {
      // libuv would repeat it without end.
      watcher.close();
      sink.emit({ kind: "rename", path });
    };
    const onEvent = (kind: WatchEvent["kind"], name: string | null): void => {
      if (name && win32.isAbsolute(name)) reportRemoval();
      else sink.emit({ kind, path: isDirectory && name ? childPath(path, name.replaceAll("\\", "/")) : path });
    };
    const recursive = isDirectory && options?.recursive === true;
    const watcher = system<NodeWatcher>("watch", real, { recursive }, onEvent) as NodeWatcher;
    watcher.on("error", (error) => (exists(system, real) ? sink.fail(error) : reportRemoval()));
    return () => watcher.close();
  });
}
