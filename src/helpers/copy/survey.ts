// Looks at what a copy would land on, and refuses whatever would cost a file.

import type { FileInfo } from "../../core/contracts.js";
import { looksAlike, sameFile } from "../../core/info.js";
import { foldCase } from "../../core/paths.js";
import type { Job } from "../../runtime/job.js";
import { forEachLimited, ignoring, type Task } from "../../runtime/task.js";
import { lookTask, statTask, unlessMissing } from "../stat.js";
import { refuseLosses } from "./guards.js";
import { refuseItself, refuseTargetInSource } from "./overlap.js";
import { type CopyStep, type Plan, refuseStep } from "./plan.js";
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

/** Fills in each step's `old`. */
export function* surveyTargets(plan: Plan, job: Job): Task<void> {
  const { root, files, links, concurrency } = plan;
  let leaves: CopyStep[] = [root];
  if (root.type === "directory") {
    yield* surveyDirectories(plan, job);
    if (!root.old) return;
    if (plan.target.writesWhole) {
      // A store replaces each object whole, so the steps need not know what is there, and its user need not be able to.
      const seen = files.map((step) => ({ ...step }));
      yield* forEachLimited(seen, concurrency, (step) => ignoring(["EACCES"], look(step, job)));
      return yield* refuseLosses({ ...plan, files: seen }, job);
    }
    leaves = files.concat(links);
  } else if (root.type === "file") {
    const target = yield* unlessMissing(statTask(root.toFs, root.to));
    if (target && (yield* isOneFile(root, root.info as FileInfo, target))) refuseItself(root);
  }
  yield* forEachLimited(leaves, concurrency, (step) => look(step, job));
  yield* refuseTwins(leaves, job);
  yield* refuseLosses(plan, job);
}
