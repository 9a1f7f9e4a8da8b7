// How a store that charges by the request takes part in a copy or a move. The helper keeps its own rules, and runs
// them on views that last for the one call.
import type { ModeOptions } from "../core/abilities.js";
import type { AnyFS } from "../core/any-fs.js";
import { isIntact } from "../core/any-fs.js";
import type { FileInfo, SignalOptions } from "../core/contracts.js";
import { type Task, wait } from "../runtime/task.js";

/** What a copy gives to `openFile`, so that a store can choose its part size and keep the headers. */
export interface CopyOpenOptions extends ModeOptions {
  original?: FileInfo | undefined;
}

/** The source of one call. */
export interface SourceView extends AnyFS {
  /** Has the store copy a file, and describes what it copied. Undefined, with nothing done, if it cannot. */
  copyTo?(from: string, toFs: AnyFS, to: string): Promise<FileInfo | undefined>;
  /** Removes those of `paths` that are still as the view showed them, and returns the rest. */
  removeUnchanged?(paths: readonly string[]): Promise<string[]>;
}

/** Views that ask for nothing twice, and whose every request ends with the signal. */
export interface Bulk {
  /** `isWhole`: all that lies below `from` will be read. */
  source(from: string, isWhole: boolean, signal: AbortSignal | undefined): SourceView;
  target(to: string, signal: AbortSignal | undefined): AnyFS;
}

interface Ends {
  fromFs: SourceView;
  from: string;
  toFs: AnyFS;
  to: string;
}

/** By identity, so that a wrapper is never passed by. */
const offers = /* @__PURE__ */ new WeakMap<object, [Bulk, methods: [string, unknown][]]>();

export function offerBulk(fs: object, bulk: Bulk): void {
  offers.set(fs, [bulk, Object.entries(fs)]);
}

function bulkOf(fs: object): Bulk | undefined {
  const offer = offers.get(fs);
  return offer && isIntact(fs, offer[1]) ? offer[0] : undefined;
}

/** The ends with a view in place of each end that offers one. */
export function inBulk<R extends Ends>(ends: R, options?: SignalOptions & { skip?: unknown }): R {
  const fromFs = bulkOf(ends.fromFs)?.source(ends.from, !options?.skip, options?.signal) ?? ends.fromFs;
  const toFs = bulkOf(ends.toFs)?.target(ends.to, options?.signal) ?? ends.toFs;
  return { ...ends, fromFs, toFs };
}

/** Describes the source if its store has made the copy. */
export function* copiedByStore({ fromFs, from, toFs, to }: Ends): Task<FileInfo | undefined> {
  return yield* wait(fromFs.copyTo?.(from, toFs, to));
}

/** Removes a move's sources in batches where the store can. Returns those that are left for the long way, in order. */
export function* leftByStore(fromFs: SourceView, paths: readonly string[]): Task<readonly string[]> {
  return (yield* wait(fromFs.removeUnchanged?.(paths))) ?? paths;
}
