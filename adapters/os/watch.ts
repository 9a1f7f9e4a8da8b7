import type { WatchEvent, WatchOptions } from "../../src/core/abilities.js";
import type { DirEntry, FileInfo } from "../../src/core/contracts.js";
import { codeOf } from "../../src/core/errors.js";
import { identityOf } from "../../src/core/info.js";
import { basename, childPath } from "../../src/core/paths.js";
import { watchEvents } from "../../src/define/watch-events.js";
import { describe, listDirectory, type NodeStats } from "./info.js";
import type { System } from "./system.js";

export interface NodeWatcher {
  close(): void;
  on(event: "error", listener: (error: unknown) => void): unknown;
}

/**
 * One native watcher for each directory. Node's own recursive mode on Linux watches every file and follows links,
 * which would report changes outside a confined root. `system` must block, so that no change slips between calls.
 */
export function watchTree(system: System, path: string, options?: WatchOptions): AsyncIterableIterator<WatchEvent> {
  return watchEvents(path, options, (sink) => {
    const watchers = new Map<string, NodeWatcher>();
    const isDirectory = (name: string, at: string): boolean => (system<NodeStats>(name, at) as NodeStats).isDirectory();
    const identityAt = (dir: string): string | undefined => identityOf(describe(system, "stat", dir) as FileInfo);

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
      const watcher = system<NodeWatcher>("watch", at, onEvent) as NodeWatcher;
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
          () => identityAt(dir) === identity && isDirectory("lstat", changed) && watchDirectory(changed, true),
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
      if (isDirectory("stat", path)) watchDirectory(path, false);
      else watchOne(path, (kind) => sink.emit({ kind, path }));
    } catch (error) {
      sink.fail(error);
    }
    return () => forget(path);
  });
}

export function exists(system: System, path: string): boolean {
  try {
    system("lstat", path);
    return true;
  } catch {
    return false;
  }
}
