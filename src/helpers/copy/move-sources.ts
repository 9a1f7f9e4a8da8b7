// The second half of a move: removing what was copied, and nothing that was saved since.

import { type AnyFS, has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { codeOf, toPathError } from "../../core/errors.js";
import { childPath } from "../../core/paths.js";
import type { Job } from "../../runtime/job.js";
import { forEachLimited, labelled, onFailure, start, succeeds, type Task, wait } from "../../runtime/task.js";
import { realPathTask } from "../real-path.js";
import { removeIfLinkOrEmpty, removeStep } from "../remove-all.js";
import { lookTask, lstatTask, unlessMissing } from "../stat.js";
import { isLocked, keepMode, openUp } from "../support/attributes.js";
import { removeIfThere } from "../support/calls.js";
import { parentOf } from "../support/native-paths.js";
import { temporaryName } from "../support/temporary-names.js";
import { type Ends, refuseBetween } from "./ends.js";
import { inEnd } from "./failed-end.js";
import { isAsCopied } from "./move-checks.js";
import { type CopyStep, isAmong, type Plan } from "./plan.js";

/** Freeing the blocks of a larger file takes too long for a call that blocks the event loop. */
const QUICK_TO_FREE = 1_048_576;

/** Removes the sources of a plan that has been carried out. `ends` is the move's own. */
export class SourceRemoval {
  private readonly fs: AnyFS;
  /** Where the source is now. */
  private top: string;
  private readonly changed: CopyStep[] = [];
  private readonly unlocked = new Set<CopyStep>();

  constructor(
    private readonly ends: Ends,
    private readonly plan: Plan,
    private readonly job: Job,
  ) {
    this.fs = ends.fromFs;
    this.top = ends.from;
  }

  /** The source is first renamed aside, where it can be, so that no save falls between a check and a removal. */
  *run(): Task<void> {
    const { fs, ends } = this;
    if (has(fs, "rename")) {
      const aside = childPath(yield* realPathTask(fs, parentOf(ends.from)), temporaryName());
      try {
        yield* wait(fs.rename(ends.from, aside));
        this.top = aside;
      } catch (error) {
        if (codeOf(error) === "ENOENT") return;
        const cannot = ["ENOTSUP", "EXDEV", "EBUSY", "EPERM", "EACCES", "ENOSPC", "EDQUOT"];
        if (!cannot.includes(codeOf(error) ?? "")) throw toPathError(error, "move", ends.from, ends.to);
      }
    }
    yield* onFailure(this.removeAll(), () => start(this.putBack()));
  }

  private pathOf({ from }: CopyStep): string {
    return this.top + from.slice(this.ends.from.length);
  }

  /** The files and links, and the directories deepest first, that a store did not take in batches. */
  private *leftToRemove(): Task<[CopyStep[], CopyStep[]]> {
    const { files, links, directories } = this.plan;
    const groups: [CopyStep[], CopyStep[]] = [files.concat(links), directories.toReversed()];
    const paths: string[] = [];
    for (const step of groups[0].concat(groups[1])) {
      yield* this.job.step();
      paths.push(step.from);
    }
    const left = yield* labelled(() => this.ends.fromFs.removeUnchanged?.(paths), "remove", this.ends.from);
    if (!left) return groups;
    const kept = new Set(left);
    return [groups[0].filter(({ from }) => kept.has(from)), groups[1].filter(({ from }) => kept.has(from))];
  }

  private *removeAll(): Task<void> {
    const { fs, ends, plan } = this;
    if (this.top !== ends.from && !(yield* inEnd("target", unlessMissing(lstatTask(ends.toFs, ends.to)))))
      refuseBetween("EINVAL", "move", ends, "the copy went with the source: both may be the same file");
    const left = yield* this.leftToRemove();
    const gone = new Set<CopyStep>();
    for (const step of left[1].toReversed()) {
      if (gone.has(step.parent as CopyStep) || (yield* this.removeIfLink(step))) gone.add(step);
      else yield* this.enter(step);
    }
    const [leaves, directories] = left.map((steps) => steps.filter((step) => !isAmong(gone, step))) as typeof left;
    yield* forEachLimited(leaves, plan.concurrency, (step) => labelled(this.removeLeaf(step), "remove", step.from));
    const failures: unknown[] = [];
    for (const step of directories) {
      try {
        yield* labelled(removeStep(fs, this.pathOf(step), this.job), "remove", step.from);
        this.unlocked.delete(step);
      } catch (error) {
        // Anything that came since stays.
        if (codeOf(error) !== "ENOTEMPTY") throw error;
        failures.push(error);
      }
    }
    if (this.changed[0]) this.refuseChanged(this.changed[0]);
    if (failures[0]) throw failures[0];
  }

  private refuseChanged({ from }: CopyStep): never {
    const to = this.ends.to + from.slice(this.ends.from.length);
    const reason = "it was changed after it was copied, so the newer one stays at the source";
    return refuseBetween("ESTALE", "move", { ...this.ends, from, to }, reason);
  }

  /** What lies behind a link is not the move's to remove. */
  private *removeIfLink(step: CopyStep): Task<boolean> {
    if (!this.plan.source.hidesLinks) return false;
    return yield* labelled(removeIfLinkOrEmpty(this.fs, this.pathOf(step), this.job), "remove", step.from);
  }

  /** Makes a read-only directory writable, since a rename would have moved it too. */
  private *enter(step: CopyStep): Task<void> {
    const path = this.pathOf(step);
    const now = yield* unlessMissing(lookTask(this.fs, path, this.job));
    if (now && now.type !== "directory") this.refuseChanged(step);
    if (!now || !isLocked(now)) return;
    step.info = now;
    this.unlocked.add(step);
    yield* openUp(this.fs, path, now);
  }

  private *removeLeaf(step: CopyStep): Task<void> {
    const path = this.pathOf(step);
    const now = yield* unlessMissing(lookTask(this.fs, path, this.job));
    if (!now) return;
    if (yield* isAsCopied(step, path, now, this.job))
      yield* removeStep(this.fs, path, this.job, now.size > QUICK_TO_FREE);
    else this.changed.push(step);
  }

  /** Returns what is left of the source to its place, unless something new is there. */
  private *putBack(): Task<void> {
    const { fs, top, ends } = this;
    for (const step of [...this.unlocked].reverse()) yield* keepMode(fs, this.pathOf(step), step.info as FileInfo);
    if (top === ends.from || !(yield* unlessMissing(lstatTask(fs, top)))) return;
    // Unlike a rename, a link cannot replace a save that comes just now.
    if (this.changed[0] === this.plan.root && has(fs, "link")) {
      const isBack = yield* succeeds(["EEXIST", "ENOTSUP", "EPERM"], () => fs.link(top, ends.from));
      if (isBack) return yield* removeIfThere(fs, top);
    }
    const back = { ...ends, from: top, to: ends.from };
    if (yield* unlessMissing(lstatTask(fs, ends.from)))
      refuseBetween("EEXIST", "move", back, "what was not moved stays under this name");
    yield* wait(fs.rename?.(top, ends.from));
  }
}
