import { win32 } from "node:path";
import type { WatchEvent, WatchOptions } from "../../../src/core/abilities.js";
import { childPath } from "../../../src/core/paths.js";
import { watchEvents } from "../../../src/define/watch-events.js";
import type { BlockingSystem } from "../system.js";
import { exists } from "../watch.js";

/**
 * Windows watches a tree with one handle, and follows no link. A handle on each directory would keep its parents
 * from being renamed.
 */
export function watchNatively(
  system: BlockingSystem,
  path: string,
  options?: WatchOptions,
): AsyncIterableIterator<WatchEvent> {
  return watchEvents(path, options, (sink) => {
    const isDirectory = system.stat(path).isDirectory();
    // libuv compares long names with the path that it was given, and aborts if that holds a short one.
    const real = system.realpath(path);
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
    const watcher = system.watch(real, { recursive }, onEvent);
    watcher.on("error", (error) => (exists(system, real) ? sink.fail(error) : reportRemoval()));
    return () => watcher.close();
  });
}
