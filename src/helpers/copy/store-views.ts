// How a store that charges by the request takes part in a copy or a move. The helper keeps its own rules, and runs
// them on views that last for the one call.
import type { FileInfo, SignalOptions } from "../../core/contracts.js";
import type { End } from "../../core/errors.js";
import { copyViewOf } from "../../core/facts.js";
import type { CopyEnd, CopyMkdirOptions, CopyView } from "../../core/fast-paths.js";
import type { Job } from "../../runtime/job.js";
import { labelled, type Task } from "../../runtime/task.js";
import { type ChunkReader, summed } from "../support/chunk-reader.js";
import { parentOf } from "../support/native-paths.js";
import { factAt } from "../support/probe.js";
import type { Ends } from "./ends.js";

interface ViewOptions extends SignalOptions, Pick<CopyEnd, "onInvalidKey"> {
  skip?: unknown;
}

/** `ends` with a view in place of each FS that offers one. */
export function withStoreViews(ends: Ends, { signal, skip, onInvalidKey }: ViewOptions): Ends {
  const { fromFs, from, toFs, to } = ends;
  return {
    ...ends,
    fromFs: copyViewOf(fromFs, { path: from, role: skip ? "source" : "tree", signal, onInvalidKey }) ?? fromFs,
    toFs: copyViewOf(toFs, { path: to, role: "target", signal }) ?? toFs,
  };
}

/** The options for making a directory that its entries may imply. Only a view is told. */
export function implying(toFs: CopyView, isImplied: boolean | undefined): CopyMkdirOptions | undefined {
  return isImplied && toFs.copyPicked ? { isImplied } : undefined;
}

/** Describes the source if its store has made the copy. */
export function* copiedByStore({ fromFs, from, toFs, to }: Ends): Task<FileInfo | undefined> {
  const picked = toFs.copyPicked && (yield* labelled(() => fromFs.pick?.(from), "copyFile", from, to));
  return picked && (yield* labelled(() => toFs.copyPicked?.(to, picked), "copyFile", from, to));
}

/**
 * Puts into the info of `source` the checksum that a large upload must start with. That takes a reading of its own,
 * unless a store has it, and so is done only for a file that is near at hand.
 */
export function* addChecksum({ fromFs, from, toFs }: Ends, source: ChunkReader, job: Job, end?: End): Task<void> {
  const { info } = source;
  if (!toFs.checksums || info.size <= toFs.checksums.neededAbove) return;
  const kind = yield* factAt(fromFs, parentOf(from), "kind");
  const digest = (kind === "disk" || kind === "memory") && toFs.checksums.start();
  const checksum = digest
    ? (yield* summed(digest, fromFs, from, job, end)).value()
    : yield* labelled(() => fromFs.storedChecksum?.(from), "stat", from);
  source.info = { ...info, checksum };
}
