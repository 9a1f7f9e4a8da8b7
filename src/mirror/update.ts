import { has } from "../core/any-fs.js";
import {
  attempt,
  type CopyProgress,
  type CopyStep,
  describe,
  forEachStep,
  isAmong,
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

function partOf({ directories, files, links }: Steps, keep: (step: CopyStep) => boolean): Steps {
  return { directories: directories.filter(keep), files: files.filter(keep), links: links.filter(keep) };
}

function split(steps: Steps, test: (step: CopyStep) => boolean): [passing: Steps, failing: Steps] {
  return [partOf(steps, test), partOf(steps, (step) => !test(step))];
}

/**
 * Carries out a survey, in the order that risks least: first what only adds or replaces, then the names that change
 * type, then both again for what is to come `last`, and then the removals.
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
    this.caller.holdBackLast();
    this.holdBackAfterFailure(this.survey.pairing.obstacles.keys());
    return this.changesWith(this.doomed());
  }

  /** `startedAt` is when the mirror began. */
  *run(startedAt: number): Task<Change[]> {
    const { plan, survey, caller, job } = this;
    const { root, files, follows } = plan;
    const totalBytes = this.options.onProgress && (yield* this.measure());
    const onProgress = totalBytes === undefined ? undefined : (now: CopyProgress) => caller.report(now, totalBytes);
    const step = Math.max(plan.source.timeStepMs ?? 0, plan.target.timeStepMs ?? 0);
    if (files.length + survey.retouched.length > 0 && has(root.toFs, "utimes"))
      yield* job.until(endOfTick(startedAt, !root.old || [root.info ?? {}, root.old].some(hasRealDevice), step));
    const copy = new TreeCopy(plan, { links: follows ? "follow" : "keep", onProgress }, job);
    return yield* copy.run(this.write(copy));
  }

  private *measure(): Task<number> {
    const { plan, caller, job } = this;
    yield* forEachStep(this.plan, plan.files, (step) => describe(step, plan, job));
    return plan.files.reduce((sum, step) => sum + (caller.has(step) ? 0 : (step.info?.size ?? 0)), 0);
  }

  private *write(copy: TreeCopy): Task<Change[]> {
    const { plan, removal, caller } = this;
    const { pairing, retouched } = this.survey;
    const { respelt, leftovers } = pairing;
    const [last, first] = split(plan, (step) => caller.isLast(step));
    const [firstLate, firstEarly] = split(first, (step) => pairing.isLate(step));
    const [lastLate, lastEarly] = split(last, (step) => pairing.isLate(step));

    yield* copy.write(firstEarly);
    yield* forEachStep(this.plan, retouched, (step) => this.retouch(step));
    for (const [step, path] of respelt) yield* attempt(plan, step, shortcut(step.toFs, "rename", path, step.to));
    yield* removal.remove(leftovers);
    yield* this.writeLate(copy, firstLate);

    caller.holdBackLast();
    yield* copy.write(lastEarly);
    yield* this.writeLate(copy, lastLate);

    const rest = this.doomed().filter((step) => !removal.removed.has(step));
    yield* removal.remove(rest, this.survey.listed);
    return this.changesWith([...pairing.extras].filter((step) => removal.removed.has(step)));
  }

  private *writeLate(copy: TreeCopy, late: Steps): Task<void> {
    const { twins, obstacles } = this.survey.pairing;
    const steps = late.directories.concat(late.files, late.links);
    const twinned = steps.filter((step) => twins.has(step));
    yield* forEachStep(this.plan, twinned, (step) => this.refuseIfTaken(step));
    yield* this.clearObstacles(steps.filter((step) => obstacles.has(step)));
    yield* copy.write(late);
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

  private holdBackAfterFailure(blocked: Iterable<CopyStep>): void {
    const { caller } = this;
    const reason = "this name changes type, and after a failure nothing is removed";
    for (const step of caller.hasFailures ? blocked : [])
      caller.refuse(step, step.type === "directory" ? "ENOTDIR" : "EISDIR", reason);
  }

  private *clearObstacles(blocked: CopyStep[]): Task<void> {
    const { caller, removal, job } = this;
    const { obstacles, inTheWay } = this.survey.pairing;
    // A file that cannot be read must not cost the directory in its place.
    const files = blocked.filter(({ type }) => type === "file");
    yield* forEachStep(this.plan, files, ({ fromFs, from }) =>
      withChunks(fromFs, from, job, (reader) => reader.next(), "source"),
    );
    this.holdBackAfterFailure(blocked);
    if (blocked.length === 0 || caller.hasFailures) return;
    const tops = new Set(blocked.map((step) => obstacles.get(step)));
    yield* removal.remove([...inTheWay].filter((step) => isAmong(tops, step)));
    for (const step of blocked) {
      if (removal.removed.has(obstacles.get(step) as CopyStep)) step.old = undefined;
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
