// Looks at what a copy would land on, and refuses whatever would cost a file.

import { has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { identityOf, sameFile } from "../../core/info.js";
import { foldCase, isWithin } from "../../core/paths.js";
import type { Pace } from "../../runtime/job.js";
import { forEachLimited, ignoring, type Task } from "../../runtime/task.js";
import { realPathTask } from "../real-path.js";
import { lookTask, statTask, unlessMissing } from "../stat.js";
import { sameBytes } from "../support/chunk-reader.js";
import { parentOf } from "../support/native-paths.js";
import { type Route, refuseRoute } from "./ends.js";
import { refuseCutWay, refuseLinksToTargets } from "./link-guards.js";
import { isStore } from "./overwrite.js";
import { describe, type Plan, type Step } from "./plan.js";
import { isOneFile, looksAlike, mayBeOne } from "./same-file.js";

function refuseItself(route: Route): never {
  return refuseRoute("EINVAL", "copyTree", route, "cannot copy onto or into itself");
}

export function refuseClash(step: Step): never {
  return refuseRoute("EEXIST", "copyTree", step, "the target takes this name for another of the source's");
}

/** Refuses a target that is not for this entry to replace. */
export function checkKinds(step: Step, old: FileInfo): void {
  if (old.type === "symlink" || old.type === step.type) return;
  if (step.type === "directory") refuseRoute("ENOTDIR", "copyTree", step);
  if (old.type === "directory") refuseRoute(step.type === "file" ? "EISDIR" : "EEXIST", "copyTree", step);
  if (old.type === "other") refuseRoute("ENOTSUP", "copyTree", step, "a device, a pipe or a socket is in the way");
}

function* look(step: Step, pace: Pace): Task<void> {
  // Nothing can be in the way below a directory that the copy makes.
  if (step.parent && step.parent.old?.type !== "directory") return yield* pace.step();
  step.old = yield* ignoring(["ENOENT"], lookTask(step.toFs, step.to, pace));
  if (step.old) checkKinds(step, step.old);
}

function* nearestExisting({ toFs, to }: Route): Task<[string, FileInfo]> {
  for (let path = to; ; path = parentOf(path)) {
    const info = path === parentOf(path) ? yield* statTask(toFs, path) : yield* unlessMissing(statTask(toFs, path));
    if (info) return [path, info];
  }
}

function* surveyDirectories({ root, directories }: Plan, pace: Pace): Task<void> {
  const { fromFs, from, toFs, to } = root;
  const source = root.info as FileInfo;
  const [anchorPath, anchor] = yield* nearestExisting(root);
  if (fromFs === toFs && isWithin(yield* realPathTask(fromFs, from), yield* realPathTask(toFs, anchorPath)))
    refuseItself(root);
  // Identity finds the target inside the source even when they are reached through two adapters.
  for (const step of directories) {
    const isSuspect = step.info && mayBeOne(step.info, anchor);
    if (isSuspect && (yield* isOneFile({ ...step, to: anchorPath }, step.info as FileInfo, anchor))) refuseItself(root);
  }
  if (anchorPath !== to) return;

  checkKinds(root, anchor);
  root.old = anchor;
  for (const step of directories) {
    if (step.parent) yield* look(step, pace);
    // A target above the source can lead back into it, as when `p/p` holds a `p` and is copied to `p`.
    if (step.old && (yield* isOneFile({ ...root, to: step.to }, source, step.old))) refuseItself(root);
  }
}

/** The files that will be overwritten, by identity. */
function* overwrittenBy(steps: Step[], pace: Pace): Task<Map<string, Step[]>> {
  const targets = new Map<string, Step[]>();
  for (const step of steps) {
    yield* pace.step();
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
function* refuseIfTarget(step: Step, targets: Map<string, Step[]>, plan: Plan, pace: Pace): Task<void> {
  const info = yield* describe(step, plan, pace);
  const suspects = targets.get(`${identityOf(info)} ${info.size} ${info.mtimeMs}`);
  if (!suspects) return;
  // A target with several names is replaced, so a source that has a name of its own is safe.
  const isSafe = (info.nlink ?? 1) > 1 && !plan.follows;
  for (const suspect of suspects) {
    // A store puts an object back onto itself unharmed.
    if (suspect === step ? isStore(step.toFs) : isSafe) continue;
    const { toFs, to, old } = suspect;
    const route = { ...step, toFs, to };
    if ((yield* isOneFile(route, info, old as FileInfo)) && (yield* sameBytes(route, pace)))
      refuseRoute("EINVAL", "copyTree", route, "both are the same file");
  }
}

/** Where case does not count, `a` and `A` find the same old file. */
function* refuseTwins(steps: Step[], pace: Pace): Task<void> {
  const seen = new Map<string, FileInfo>();
  for (const step of steps) {
    yield* pace.step();
    if (step.old?.nlink !== 1) continue;
    const key = foldCase(step.to);
    const twin = seen.get(key);
    if (twin && sameFile(twin, step.old) && looksAlike(twin, step.old)) refuseClash(step);
    seen.set(key, step.old);
  }
}

/** Whether a source file lies on the target's device under a path that tells nothing, as a renamed one of an overlay. */
function* readsFromTarget(plan: Plan, pace: Pace): Task<boolean> {
  const { root, files, concurrency } = plan;
  const dev = root.old?.dev;
  // Between plain stores, the survey of the directories has found any overlap.
  if (dev === undefined || !has(root.fromFs, "lstat")) return false;
  yield* forEachLimited(files, concurrency, (step) => describe(step, plan, pace));
  return files.some(({ info }) => info?.dev === dev);
}

/** Fills in each step's `old`. */
export function* surveyTargets(plan: Plan, pace: Pace): Task<void> {
  const { root, files, links, concurrency } = plan;
  let leaves: Step[] = [root];
  if (root.type === "directory") {
    yield* surveyDirectories(plan, pace);
    if (!root.old) return;
    // A store replaces each object whole, so only a directory can be in a file's way.
    if (isStore(root.toFs) && !(yield* readsFromTarget(plan, pace)))
      return yield* forEachLimited(files, concurrency, (step) => ignoring(["EACCES"], look({ ...step }, pace)));
    leaves = files.concat(links);
  } else if (root.type === "file") {
    const target = yield* unlessMissing(statTask(root.toFs, root.to));
    if (target && (yield* isOneFile(root, root.info as FileInfo, target))) refuseItself(root);
  }
  yield* forEachLimited(leaves, concurrency, (step) => look(step, pace));
  yield* refuseLinksToTargets(plan, pace);
  yield* refuseCutWay(plan);
  yield* refuseTwins(leaves, pace);
  const targets = yield* overwrittenBy(leaves, pace);
  if (targets.size > 0) yield* forEachLimited(files, concurrency, (step) => refuseIfTarget(step, targets, plan, pace));
}
