// The refusals that concern the two ends as a whole.
import type { AnyFS } from "../core/any-fs.js";
import type { FileInfo } from "../core/contracts.js";
import { PathError } from "../core/errors.js";
import { factsOf } from "../core/facts.js";
import { hasTime, identityOf } from "../core/info.js";
import { isWithin } from "../core/paths.js";
import { type Ends, refuseBetween } from "../helpers/copy/ends.js";
import { type CopyStep, describe, type Plan } from "../helpers/copy/plan.js";
import { isOneFile, mayBeOne } from "../helpers/copy/same-file.js";
import { listTask } from "../helpers/read-dir.js";
import { realPathTask } from "../helpers/real-path.js";
import { unlessMissing } from "../helpers/stat.js";
import { factAt } from "../helpers/support/probe.js";
import type { Job } from "../runtime/job.js";
import { type Task, wait } from "../runtime/task.js";

function* isTop(fs: AnyFS, dir: string): Task<boolean> {
  const real = yield* realPathTask(fs, dir);
  return real === "/" || ((yield* wait(factsOf(fs).mounts?.())) ?? []).some(({ point }) => point === real);
}

/** The root of an `s3FS` is there whatever its prefix. A mistyped one must not empty the target. */
export function* refuseEmptyPrefix(fromFs: AnyFS, from: string): Task<void> {
  if (!(yield* isTop(fromFs, from))) return;
  throw new PathError("ENOENT", "mirror", from, { reason: "the bucket holds nothing under this prefix" });
}

/** The same where entries are to be `removed`, for a bucket that is mounted in the source or lies behind a wrapper. */
export function* refuseUnprovenEmptiness(whole: Plan, removed: CopyStep[], job: Job): Task<void> {
  if (removed.length === 0) return;
  const emptied = new Set(removed.map(({ parent }) => parent));
  for (const { parent } of whole.directories.concat(whole.files, whole.links)) emptied.delete(parent);
  for (const step of whole.directories.filter((dir) => emptied.has(dir))) {
    const { fromFs, from } = step;
    const info = yield* describe(step, whole, job);
    if (hasTime(info)) continue;
    const kind = yield* factAt(fromFs, from, "kind");
    // A bucket's directory has an identity, and no time.
    const mayHideBucket = (!kind || (yield* factAt(fromFs, from, "borrowsFiles"))) && identityOf(info);
    if (!(kind === "bucket" || mayHideBucket) || !(yield* isTop(fromFs, from))) continue;
    if ((yield* listTask(fromFs, from, job)).length > 0) continue;
    const reason = "it is empty and may not be there at all, as a bucket's mistyped prefix, so nothing is removed";
    throw new PathError("ENOENT", "mirror", from, { reason });
  }
}

function refuseInside(ends: Ends): never {
  return refuseBetween("EINVAL", "mirror", ends, "the source lies in the target");
}

/** In one FS the paths tell, even below a directory that is skipped. */
export function* refuseSourceBelowTarget(ends: Ends): Task<void> {
  const { fromFs, from, toFs, to } = ends;
  const top = fromFs === toFs && (yield* unlessMissing(realPathTask(toFs, to)));
  if (top && isWithin(top, yield* realPathTask(fromFs, from))) refuseInside(ends);
}

/** For two adapters. Where they give no identities it takes a file that is made and removed, which needs `mayWrite`. */
export function* refuseSourceAmong({ root }: Plan, directories: CopyStep[], mayWrite: boolean): Task<void> {
  const source = root.info as FileInfo;
  for (const { to, old } of directories) {
    if (!old || !(mayWrite || mayBeOne(source, old))) continue;
    if (yield* isOneFile({ ...root, to }, source, old)) refuseInside(root);
  }
}
