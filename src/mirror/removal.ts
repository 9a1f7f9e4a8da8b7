import type { FileInfo } from "../core/contracts.js";
import type { CopyView } from "../core/fast-paths.js";
import { attempt, type CopyStep, forEachStep, type Plan } from "../helpers/copy/plan.js";
import { implying } from "../helpers/copy/store-views.js";
import { mkdirAllTask } from "../helpers/mkdir-all.js";
import { removeIfLinkOrEmpty, removeStep } from "../helpers/remove-all.js";
import { lookTask } from "../helpers/stat.js";
import { isLocked, keepMode, openUp } from "../helpers/support/attributes.js";
import { parentOf } from "../helpers/support/native-paths.js";
import type { Job } from "../runtime/job.js";
import { closing, onFailure, start, type Task, wait } from "../runtime/task.js";
import { mayNotBeUtf8 } from "./failures.js";

/** Removes entries of the target one by one, so that nothing goes which was skipped or has appeared since. */
export class Removal {
  readonly removed = new Set<CopyStep>();
  /** The directories above what could not be removed. */
  private readonly holding = new Set<CopyStep>();

  constructor(
    private readonly plan: Plan,
    /** All that only the target has. The copy looks after the other directories' modes. */
    private readonly extras: ReadonlySet<CopyStep>,
    private readonly job: Job,
  ) {}

  /** `doomed` has parents first. `listed` is the target as it was listed, which a bucket can use once, for batches. */
  *remove(doomed: CopyStep[], listed?: CopyView): Task<void> {
    const { plan, extras } = this;
    if (doomed.length === 0) return;
    const parents = [...new Set(doomed.map(({ parent }) => parent as CopyStep))];
    const locked = parents.filter((dir) => extras.has(dir) && isLocked(dir.old as FileInfo));
    yield* closing({ close: () => start(this.lockAgain(locked)) }, this.unlockAndRemove(doomed, locked, listed));
    // In a bucket, a directory with no marker has gone with its last key.
    for (const dir of parents) if (!extras.has(dir)) yield* attempt(plan, dir, this.makeAgain(dir));
  }

  private *makeAgain({ toFs, to, isImplied }: CopyStep): Task<void> {
    const above = implying(toFs, true);
    if (above && parentOf(to) !== to) yield* mkdirAllTask(toFs, parentOf(to), above);
    yield* mkdirAllTask(toFs, to, implying(toFs, isImplied));
  }

  private *unlockAndRemove(doomed: CopyStep[], locked: CopyStep[], listed: CopyView | undefined): Task<void> {
    const { plan } = this;
    for (const dir of locked) yield* attempt(plan, dir, openUp(dir.toFs, dir.to, dir.old as FileInfo));
    const paths = doomed.map(({ to }) => to);
    const left = new Set((yield* wait(listed?.removeUnchanged?.(paths))) ?? paths);
    for (const step of doomed) if (!left.has(step.to)) this.removed.add(step);
    for (const step of plan.target.hidesLinks ? doomed : []) yield* attempt(plan, step, this.removeIfLink(step));
    const leaves = doomed.filter(({ type }) => type !== "directory");
    yield* forEachStep(plan, leaves, (step) => this.removeOne(step));
    for (const step of doomed.toReversed()) {
      if (step.type === "directory" && !this.holding.has(step)) yield* attempt(plan, step, this.removeOne(step));
    }
  }

  /** What lies behind a link is not the mirror's to remove, and has gone from the target with it. */
  private *removeIfLink(step: CopyStep): Task<void> {
    const { toFs, to, type, parent } = step;
    if (
      this.removed.has(parent as CopyStep) ||
      (type === "directory" && (yield* removeIfLinkOrEmpty(toFs, to, this.job)))
    )
      this.removed.add(step);
  }

  private *removeOne(step: CopyStep): Task<void> {
    if (this.removed.has(step)) return;
    const holdParents = (): void => {
      for (let dir = step.parent; dir; dir = dir.parent) this.holding.add(dir);
    };
    const { toFs, to, type } = step;
    const { job } = this;
    function* remove(): Task<void> {
      // Such an entry is never found by the name that was listed, and would pass for gone.
      if (mayNotBeUtf8(to)) yield* lookTask(toFs, to, job);
      yield* removeStep(toFs, to, job, type === "file");
    }
    yield* onFailure(remove(), holdParents);
    this.removed.add(step);
  }

  private *lockAgain(locked: CopyStep[]): Task<void> {
    for (const dir of locked.toReversed())
      if (!this.removed.has(dir)) yield* keepMode(dir.toFs, dir.to, dir.old as FileInfo);
  }
}
