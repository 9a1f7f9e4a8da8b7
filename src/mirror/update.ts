import { has } from "../core/any-fs.js";
import {
  attempt,
  type CopyProgress,
  type CopyStep,
  describe,
  forEachStep,
  type Plan,
  type Steps,
  wantedOf,
} from "../helpers/copy/plan.js";
import { refuseClash } from "../helpers/copy/survey.js";
import { TreeCopy } from "../helpers/copy/tree-copy.js";
import { type Change, sortChanges } from "../helpers/diff.js";
import { lookTask, unlessMissing } from "../helpers/stat.js";
import { keepMode, keepTimes } from "../helpers/support/attributes.js";
import { shortcut } from "../helpers/support/calls.js";
import { withChunks } from "../helpers/support/chunk-reader.js";
import { hasRealDevice } from "../helpers/support/probe.js";
import type { Job } from "../runtime/job.js";
import type { Task } from "../runtime/task.js";
import type { Caller } from "./caller.js";
import { endOfTick } from "./clocks.js";
import type { MirrorOptions } from "./options.js";
import { Removal } from "./removal.js";
import type { Survey } from "./survey.js";

function partOf({ directories, files, links }: Plan, keep: (step: CopyStep) => boolean): Steps {
  return { directories: directories.filter(keep), files: files.filter(keep), links: links.filter(keep) };
}

/**
 * Carries out a survey, in the order that risks least: first what only adds or replaces, then the names that change
 * type, and last the removals.
 */
export class Update {
  private readonly plan: Plan;
  private readonly removal: Removal;

  constructor(
    private readonly survey: Survey,
    private readonly options: MirrorOptions,
    private readonly caller: Caller,
    private readonly job: Job,
  ) {
    this.plan = survey.plan;
    this.removal = new Removal(survey.plan, survey.pairing.extras, job);
  }

  /** What `run` would give if nothing more failed. */
  predict(): Change[] {
    this.holdBackAfterFailure();
    return this.changesWith(this.doomed());
  }

  /** `startedAt` is when the mirror began. */
  *run(startedAt: number): Task<Change[]> {
    const { plan, survey, caller, job } = this;
    const { root, files, follows } = plan;
    const totalBytes = this.options.onProgress && (yield* this.measure());
    const onProgress = totalBytes === undefined ? undefined : (now: CopyProgress) => caller.report(now, totalBytes);
    if (files.length + survey.retouched.length > 0 && has(root.toFs, "utimes"))
      yield* job.until(endOfTick(startedAt, !root.old || [root.info ?? {}, root.old].some(hasRealDevice)));
    const copy = new TreeCopy(plan, { links: follows ? "follow" : "keep", onProgress }, job);
    return yield* copy.run(this.write(copy));
  }

  private *measure(): Task<number> {
    const { plan, caller, job } = this;
    yield* forEachStep(this.plan, plan.files, (step) => describe(step, plan, job));
    return plan.files.reduce((sum, step) => sum + (caller.has(step) ? 0 : (step.info?.size ?? 0)), 0);
  }

  private *write(copy: TreeCopy): Task<Change[]> {
    const { plan, removal } = this;
    const { pairing, retouched } = this.survey;
    const { twins, respelt, leftovers } = pairing;
    yield* copy.write(partOf(plan, (step) => !pairing.isLate(step)));
    yield* forEachStep(this.plan, retouched, (step) => this.retouch(step));
    for (const [step, path] of respelt) yield* attempt(plan, step, shortcut(step.toFs, "rename", path, step.to));
    yield* removal.remove(leftovers);

    yield* forEachStep(this.plan, [...twins], (step) => this.refuseIfTaken(step));
    yield* this.clearObstacles();
    yield* copy.write(partOf(plan, (step) => pairing.isLate(step)));

    const rest = this.doomed().filter((step) => !removal.removed.has(step));
    yield* removal.remove(rest, this.survey.listed);
    return this.changesWith([...pairing.extras].filter((step) => removal.removed.has(step)));
  }

  private *retouch(step: CopyStep): Task<void> {
    const { toFs, to, type } = step;
    const wanted = wantedOf(this.plan, step);
    yield* this.job.step();
    yield* keepTimes(toFs, to, wanted, false);
    if (type === "file") yield* keepMode(toFs, to, wanted);
  }

  private *refuseIfTaken(step: CopyStep): Task<void> {
    if (yield* unlessMissing(lookTask(step.toFs, step.to, this.job))) refuseClash(step);
  }

  private holdBackAfterFailure(): void {
    const { caller } = this;
    const reason = "this name changes type, and after a failure nothing is removed";
    for (const step of caller.hasFailures ? this.survey.pairing.obstacles.keys() : [])
      caller.refuse(step, step.type === "directory" ? "ENOTDIR" : "EISDIR", reason);
  }

  private *clearObstacles(): Task<void> {
    const { caller, removal, job } = this;
    const { obstacles, inTheWay } = this.survey.pairing;
    // A file that cannot be read must not cost the directory in its place.
    const files = [...obstacles.keys()].filter(({ type }) => type === "file");
    yield* forEachStep(this.plan, files, ({ fromFs, from }) =>
      withChunks(fromFs, from, job, (reader) => reader.next(), "source"),
    );
    this.holdBackAfterFailure();
    if (obstacles.size === 0 || caller.hasFailures) return;
    yield* removal.remove([...inTheWay]);
    for (const [step, obstacle] of obstacles) {
      if (removal.removed.has(obstacle)) step.old = undefined;
      else caller.refuse(step, "EEXIST", "what the target has of this name could not be removed");
    }
  }

  /** The extras that are to go. Without `remove` those are the obstacles alone, which count as changed. */
  private doomed(): CopyStep[] {
    const { extras, kept } = this.survey.pairing;
    return this.options.remove && !this.caller.hasFailures ? [...extras].filter((step) => !kept.has(step)) : [];
  }

  private changesWith(removed: CopyStep[]): Change[] {
    const { caller, survey } = this;
    const changes: Change[] = [];
    for (const [step, kind] of survey.changes) if (!caller.has(step)) changes.push({ path: caller.pathOf(step), kind });
    const replaced = new Set([...survey.pairing.obstacles].map(([step, obstacle]) => !caller.has(step) && obstacle));
    for (const step of removed) if (!replaced.has(step)) changes.push({ path: caller.pathOf(step), kind: "removed" });
    return sortChanges(changes);
  }
}
