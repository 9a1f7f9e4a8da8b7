import type { ModeOptions } from "../abilities.js";
import type { FileInfo, SignalOptions } from "../contracts.js";
import { isIntact } from "./direct.js";

/** What the copying helpers give `openFile`. Wrappers pass it on. */
export interface CopyOpenOptions extends ModeOptions, SignalOptions {
  /** What the source's `stat` said. Only a hint: the source may give more or less. */
  size?: number | undefined;
}

export interface BulkEntry {
  /** As `childPath` would make it from the directory that was listed. */
  path: string;
  info: FileInfo;
}

/** What a store can do in fewer requests than its public methods take. Errors are `PathError`s. */
export interface Bulk {
  /** All that a walk of the directory would find, in any order, with implied directories. A file has its `etag`. */
  list(dir: string, signal?: AbortSignal): Promise<BulkEntry[]>;
  /** Makes directories where nothing is, parents first. The parent of the first exists. */
  makeDirectories(dirs: { path: string; isEmpty: boolean }[], signal?: AbortSignal): Promise<void>;
  /**
   * Has the server copy the file that `info` describes, and fails with `ESTALE` if it has changed since. False, with
   * nothing done, if the server cannot reach `fromFs`.
   */
  copy(fromFs: object, from: string, info: FileInfo, to: string, signal?: AbortSignal): Promise<boolean>;
  /** Removes files, and directories that hold nothing else. One that is missing is fine. */
  remove(entries: BulkEntry[], signal?: AbortSignal): Promise<void>;
}

const offers = /* @__PURE__ */ new WeakMap<object, [Bulk, methods: object]>();

export function offerBulk(fs: object, bulk: Bulk): void {
  offers.set(fs, [bulk, { ...fs }]);
}

/** What `fs` itself offered. A wrapper or a copy of it has nothing. */
export function bulkOf(fs: object): Bulk | undefined {
  const offer = offers.get(fs);
  return offer && isIntact(fs, offer[1]) ? offer[0] : undefined;
}
