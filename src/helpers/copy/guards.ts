// What every plan passes before its first step, whoever made it.
import type { Job } from "../../runtime/job.js";
import type { Task } from "../../runtime/task.js";
import { refuseCutWay, refuseLinksToTargets } from "./link-guards.js";
import type { CopyStep, Plan, Steps } from "./plan.js";
import { refuseLostSources, refuseRemovedSources } from "./shared-files.js";

/** What a plan removes from the target besides what it replaces. */
export interface Removals {
  all: CopyStep[];
  /** Those that go before the files of `late` are read. */
  early: CopyStep[];
  late: CopyStep[];
  /** All of the source, whether or not it has to be copied. */
  source: Steps;
}

/** Refuses a plan that would destroy what it needs. Each step has its `old`. */
export function* refuseLosses(plan: Plan, job: Job, removals?: Removals): Task<void> {
  const { directories, files, links } = plan;
  yield* refuseLinksToTargets(plan, job);
  // Unless removals follow, nothing is read after the last link is made.
  yield* refuseCutWay(plan.root, directories.concat(files, removals ? links : links.slice(0, -1)));
  yield* refuseLostSources(files, files.concat(links), plan, job);
  if (!removals) return;
  yield* refuseLostSources(removals.late, removals.early, plan, job);
  yield* refuseRemovedSources(removals.source, removals.all, plan);
}
