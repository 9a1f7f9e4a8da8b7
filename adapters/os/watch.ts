import type { WatchEvent, WatchOptions } from "../../src/core/abilities.js";
import type { DirEntry, FileInfo } from "../../src/core/contracts.js";
import { codeOf } from "../../src/core/errors.js";
import { identityOf } from "../../src/core/info.js";
import { basename, childPath } from "../../src/core/paths.js";
import { watchEvents } from "../../src/define/watch-events.js";
import { describe, listDirectory } from "./info.js";
import type { BlockingSystem, NodeWatcher } from "./system.js";

export type WatchingSystem = Pick<BlockingSystem, "stat" | "lstat" | "readdir" | "watch">;

/**
 * One native watcher for each directory. Node's own recursive mode on Linux watches every file and follows links,
 * which would report changes outside a confined root. Its calls block, so that no change slips between calls.
 */
export function watchTree(
  system: WatchingSystem,
  path: string,
  options?: WatchOptions,
): AsyncIterableIterator<WatchEvent> {
  return watchEvents(path, options, (sink) => {
    const watchers = new Map<string, NodeWatcher>();
    const identityAt = (dir: string): string | undefined => identityOf(describe(system.stat, dir) as FileInfo);

    const forget = (top: string): void => {
      if (top !== path && !watchers.has(top)) return;
      for (const [dir, watcher] of watchers) {
        if (top !== path && dir !== top && !dir.startsWith(`${top}/`)) continue;
        watcher.close();
        watchers.delete(dir);
      }
    };

    /** What vanishes while we look has its own event on the way. */
    const unlessGone = (act: () => void): void => {
      try {
        act();
      } catch (error) {
        if (!["ENOENT", "ENOTDIR", "ELOOP"].includes(codeOf(error) ?? "")) sink.fail(error);
      }
    };

    const watchOne = (at: string, onEvent: (kind: WatchEvent["kind"], name: string | null) => void): void => {
      const watcher = system.watch(at, {}, onEvent);
      watcher.on("error", sink.fail);
      watchers.set(at, watcher);
    };

    const watchDirectory = (dir: string, isNew: boolean): void => {
      const identity = identityAt(dir);
      watchOne(dir, (kind, name) => {
        const changed = name ? childPath(dir, name) : dir;
        // A directory's own removal arrives under its own name, as if it were an entry.
        if (name === "." || (name === basename(dir) && !exists(system, dir))) return sink.emit({ kind, path: dir });
        sink.emit({ kind, path: changed });
        if (!options?.recursive || kind !== "rename" || !name) return;
        forget(changed);
        // If `dir` was moved, its old path may lead anywhere by now.
        unlessGone(
          () => identityAt(dir) === identity && system.lstat(changed).isDirectory() && watchDirectory(changed, true),
        );
      });
      if (!options?.recursive) return;
      for (const entry of listDirectory(system, dir) as DirEntry[]) {
        const child = childPath(dir, entry.name);
        // These were made before the new directory's watcher could see them.
        if (isNew) sink.emit({ kind: "rename", path: child });
        if (entry.type === "directory") unlessGone(() => watchDirectory(child, isNew));
      }
    };

    try {
      if (system.stat(path).isDirectory()) watchDirectory(path, false);
      else watchOne(path, (kind) => sink.emit({ kind, path }));
    } catch (error) {
      sink.fail(error);
    }
    return () => forget(path);
  });
}

export function exists(system: WatchingSystem, path: string): boolean {
  try {
    system.lstat(path);
    return true;
  } catch {
    return false;
  }
}
