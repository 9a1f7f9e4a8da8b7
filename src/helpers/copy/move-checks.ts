// What a move that has to copy makes sure of, so that it loses nothing.

import type { AnyFS } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { looksAlike, sameFile } from "../../core/info.js";
import { basename, normalize } from "../../core/paths.js";
import type { Job } from "../../runtime/job.js";
import { sharedAcrossCopies } from "../../runtime/shared.js";
import { forEachLimited, ignoring, type Task, wait } from "../../runtime/task.js";
import { listTask, readDirTask } from "../read-dir.js";
import { lookTask, unlessMissing } from "../stat.js";
import { sameBytes } from "../support/chunk-reader.js";
import { parentOf } from "../support/native-paths.js";
import { isInKeyValueStore } from "../support/probe.js";
import { sumOf } from "./checksum.js";
import { type Ends, refuseBetween } from "./ends.js";
import { type CopyStep, type Plan, refuseStep } from "./plan.js";
import { seemDistinct } from "./same-file.js";

/** Whether the source, which is now at `path`, is still what was copied. */
export function* isAsCopied(step: CopyStep, path: string, now: FileInfo, job: Job): Task<boolean> {
  const { fromFs, contents } = step;
  const then = step.info as FileInfo;
  if (now.type !== step.type) return false;
  if (typeof contents === "string") return contents === (yield* wait(fromFs.readlink?.(path)));
  if (contents) return contents.value === (yield* sumOf(fromFs, path, job, "source"));
  if (then.etag !== undefined) return then.etag === now.etag;
  // Renaming a file, or removing another of its names, sets its ctime too.
  const keepsCtime = step.parent && then.nlink === 1;
  return looksAlike(then, now) && (keepsCtime ? then.ctimeMs === now.ctimeMs : !seemDistinct(then, now));
}

/** For steps whose `end` lies in one directory. The store's other keys may make that impossible to list. */
function* checkListed(fs: AnyFS, steps: CopyStep[], end: "from" | "to", job: Job): Task<void> {
  yield* job.step();
  const listing = steps[0] && (yield* ignoring(["EACCES", "EINVAL"], listTask(fs, parentOf(steps[0][end]), job)));
  const names = new Set(listing?.map(({ name }) => name));
  const lost = listing && steps.find((step) => !names.has(basename(step[end])));
  if (lost) refuseStep("EIO", lost, "the store does not list this name as it was given, so the source stays");
}

function* checkBytes(step: CopyStep, job: Job): Task<void> {
  if (yield* unlessMissing(sameBytes(step, job, "source"))) return;
  const now = yield* unlessMissing(lookTask(step.fromFs, step.from, job));
  // A source that has changed is not removed anyway.
  if (now && (yield* isAsCopied(step, step.from, now, job)))
    refuseStep("EIO", step, "the store does not give back what it was given, so the source stays");
}

/** A key-value store may drop or change a value in silence, or take two keys for one, so a copy in it is read back. */
export function* confirmCopy({ fromFs, toFs }: Ends, plan: Plan, job: Job): Task<void> {
  const { root, directories, files, concurrency } = plan;
  if (!(yield* ignoring(["EACCES"], isInKeyValueStore(toFs, (files[0] ?? root).to)))) return;
  yield* forEachLimited(files, concurrency, (step) => checkBytes(step, job));
  const entries = new Map(directories.map((dir): [CopyStep | undefined, CopyStep[]] => [dir, []]));
  for (const step of directories.concat(files)) entries.get(step.parent)?.push(step);
  yield* forEachLimited(directories, concurrency, (dir) => checkListed(toFs, entries.get(dir) ?? [], "to", job));
  // What was there already may have been the source, under another spelling.
  if (!root.old || !root.info || !looksAlike(root.old, root.info) || root.old.etag !== root.info.etag) return;
  yield* checkListed(toFs, [root], "to", job);
  yield* checkListed(fromFs, [root], "from", job);
}

/** The moves that are filling a directory now, each with that directory's parent. */
const movesUnderWay = () => sharedAcrossCopies("moves", () => new Set<[Ends, FileInfo]>());

/**
 * Runs `copy` as the only move of this process into the directory `ends.to`, which must be empty or missing still.
 * Without a rename, two directories that are moved there at once would be merged, and files of one name lost.
 */
export function* claiming<T>(ends: Ends, parent: FileInfo, copy: Task<T>): Task<T> {
  const { toFs, to } = ends;
  const underWay = movesUnderWay();
  for (const [other, otherParent] of underWay) {
    const isSamePath = other.toFs === toFs && normalize(other.to) === normalize(to);
    if (isSamePath || (sameFile(parent, otherParent) && basename(other.to) === basename(to)))
      refuseBetween("ENOTEMPTY", "move", ends, "another move is filling it");
  }
  const claim: [Ends, FileInfo] = [ends, parent];
  underWay.add(claim);
  try {
    if ((yield* ignoring(["ENOENT"], readDirTask(toFs, to)))?.length) refuseBetween("ENOTEMPTY", "move", ends);
    return yield* copy;
  } finally {
    underWay.delete(claim);
  }
}
