// Looks at what a copy would land on, and refuses whatever would cost a file.

import { has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { identityOf, looksAlike, sameFile } from "../../core/info.js";
import { foldCase } from "../../core/paths.js";
import type { Job } from "../../runtime/job.js";
import { forEachLimited, ignoring, type Task } from "../../runtime/task.js";
import { lookTask, statTask, unlessMissing } from "../stat.js";
import { sameBytes } from "../support/chunk-reader.js";
import { refuseCutWay, refuseLinksToTargets } from "./link-guards.js";
import { refuseItself, refuseTargetInSource } from "./overlap.js";
import { type CopyStep, describe, type Plan, refuseStep } from "./plan.js";
import { isOneFile } from "./same-file.js";

export function refuseClash(step: CopyStep): never {
  return refuseStep("EEXIST", step, "the target takes this name for another of the source's");
}

/** Refuses a target that is not for this entry to replace. */
export function checkKinds(step: CopyStep, old: FileInfo): void {
  if (old.type === "symlink" || old.type === step.type) return;
  if (step.type === "directory") refuseStep("ENOTDIR", step);
  if (old.type === "directory") refuseStep(step.type === "file" ? "EISDIR" : "EEXIST", step);
  if (old.type === "other") refuseStep("ENOTSUP", step, "a device, a pipe or a socket is in the way");
}

function* look(step: CopyStep, job: Job): Task<void> {
  // Nothing can be in the way below a directory that the copy makes.
  if (step.parent && step.parent.old?.type !== "directory") return yield* job.step();
  step.old = yield* ignoring(["ENOENT"], lookTask(step.toFs, step.to, job));
  if (step.old) checkKinds(step, step.old);
}

function* surveyDirectories(plan: Plan, job: Job): Task<void> {
  const { root, directories } = plan;
  const source = root.info as FileInfo;
  root.old = yield* refuseTargetInSource(plan);
  if (!root.old) return;
  checkKinds(root, root.old);
  for (const step of directories) {
    if (step.parent) yield* look(step, job);
    // A target above the source can lead back into it, as when `p/p` holds a `p` and is copied to `p`.
    if (step.old && (yield* isOneFile({ ...root, to: step.to }, source, step.old))) refuseItself(root);
  }
}

/** The files that will be overwritten, by identity. */
function* overwrittenBy(steps: CopyStep[], job: Job): Task<Map<string, CopyStep[]>> {
  const targets = new Map<string, CopyStep[]>();
  for (const step of steps) {
    yield* job.step();
    if (step.old?.type !== "file") continue;
    const identity = identityOf(step.old);
    const key = identity && `${identity} ${step.old.size} ${step.old.mtimeMs}`;
    const others = key && targets.get(key);
    if (others) others.push(step);
    else if (key) targets.set(key, [step]);
  }
  return targets;
}

/** A source may be a target as well: through a link, an overlay or a second adapter. */
function* refuseIfTarget(step: CopyStep, targets: Map<string, CopyStep[]>, plan: Plan, job: Job): Task<void> {
  const info = yield* describe(step, plan, job);
  const suspects = targets.get(`${identityOf(info)} ${info.size} ${info.mtimeMs}`);
  if (!suspects) return;
  // A target with several names is replaced, so a source that has a name of its own is safe.
  const isSafe = (info.nlink ?? 1) > 1 && !plan.follows;
  for (const suspect of suspects) {
    // A store puts an object back onto itself unharmed.
    if (suspect === step ? plan.target.writesWhole : isSafe) continue;
    const { toFs, to, old } = suspect;
    const ends = { ...step, toFs, to };
    if ((yield* isOneFile(ends, info, old as FileInfo)) && (yield* sameBytes(ends, job, "source")))
      refuseStep("EINVAL", ends, "both are the same file");
  }
}

/** Where case does not count, `a` and `A` find the same old file. */
function* refuseTwins(steps: CopyStep[], job: Job): Task<void> {
  const seen = new Map<string, FileInfo>();
  for (const step of steps) {
    yield* job.step();
    if (step.old?.nlink !== 1) continue;
    const key = foldCase(step.to);
    const twin = seen.get(key);
    if (twin && sameFile(twin, step.old) && looksAlike(twin, step.old)) refuseClash(step);
    seen.set(key, step.old);
  }
}

/** Whether a source file lies on the target's device under a path that tells nothing, as a renamed one of an overlay. */
function* readsFromTarget(plan: Plan, job: Job): Task<boolean> {
  const { root, files, concurrency } = plan;
  const dev = root.old?.dev;
  // Between plain stores, the survey of the directories has found any overlap.
  if (dev === undefined || !has(root.fromFs, "lstat")) return false;
  yield* forEachLimited(files, concurrency, (step) => describe(step, plan, job));
  return files.some(({ info }) => info?.dev === dev);
}

/** Fills in each step's `old`. */
export function* surveyTargets(plan: Plan, job: Job): Task<void> {
  const { root, files, links, concurrency } = plan;
  let leaves: CopyStep[] = [root];
  if (root.type === "directory") {
    yield* surveyDirectories(plan, job);
    if (!root.old) return;
    // A store replaces each object whole, so only a directory can be in a file's way.
    if (plan.target.writesWhole && !(yield* readsFromTarget(plan, job)))
      return yield* forEachLimited(files, concurrency, (step) => ignoring(["EACCES"], look({ ...step }, job)));
    leaves = files.concat(links);
  } else if (root.type === "file") {
    const target = yield* unlessMissing(statTask(root.toFs, root.to));
    if (target && (yield* isOneFile(root, root.info as FileInfo, target))) refuseItself(root);
  }
  yield* forEachLimited(leaves, concurrency, (step) => look(step, job));
  yield* refuseLinksToTargets(plan, job);
  yield* refuseCutWay(plan);
  yield* refuseTwins(leaves, job);
  const targets = yield* overwrittenBy(leaves, job);
  if (targets.size > 0) yield* forEachLimited(files, concurrency, (step) => refuseIfTarget(step, targets, plan, job));
}
