import { has } from "../core/any-fs.js";
import type { FileInfo } from "../core/contracts.js";
import type { CopyView } from "../core/fast-paths.js";
import { hasMode, hasTime, sameFile } from "../core/info.js";
import { inEnd } from "../helpers/copy/failed-end.js";
import { type CopyStep, describe, forEachStep, type Plan } from "../helpers/copy/plan.js";
import { lookTask } from "../helpers/stat.js";
import { modeOfCopy, TICK_MS } from "../helpers/support/attributes.js";
import { readExactLink, readlinkTask } from "../helpers/support/calls.js";
import { sameBytes } from "../helpers/support/chunk-reader.js";
import type { Job } from "../runtime/job.js";
import { ignoring, type Task } from "../runtime/task.js";
import { isSameByTimes, stampTest } from "./clocks.js";
import type { MirrorOptions } from "./options.js";
import { isSameBySums } from "./sums.js";

export type Difference = "none" | "attributes" | "contents";

/** Finds how an entry of the target differs from its source, as cheaply as can be trusted. */
export class Comparer {
  private isStamp: ((info: FileInfo) => boolean) | undefined;
  /** Whether the source has a coarse clock of its own. */
  private readonly isServer: boolean;
  private readonly byContents: boolean;
  private readonly takesAllForChanged: boolean;

  constructor(
    private readonly plan: Plan,
    /** The target, for reading. */
    private readonly target: CopyView,
    { compare, ignoreTimes }: MirrorOptions,
    private readonly job: Job,
  ) {
    this.isServer = plan.source.kind === "bucket" || plan.source.timeStepMs !== undefined;
    this.byContents = compare === "contents";
    this.takesAllForChanged = ignoreTimes === true;
  }

  /** Tells `found` how each of these files and links, which both ends have, differs. It fills in `info` and `old`. */
  *compare(paired: CopyStep[], found: (step: CopyStep, difference: Difference) => void): Task<void> {
    const { plan, job } = this;
    const unsure: CopyStep[] = [];
    const comparer = this;
    function* judge(step: CopyStep): Task<void> {
      const difference = yield* comparer.differenceOf(step);
      if (difference) found(step, difference);
      else unsure.push(step);
    }
    yield* forEachStep(plan, paired, judge);
    if (unsure.length === 0) return;
    const isPaired = new Set(paired);
    const added = plan.files.filter((step) => !isPaired.has(step));
    yield* forEachStep(plan, added, (step) => describe(step, plan, job));
    this.isStamp = stampTest(plan.files.flatMap(({ info }) => info ?? []));
    yield* forEachStep(plan, unsure, judge);
  }

  /** Undefined if that depends on whether the source's times are only a stamp, and this is not known yet. */
  private *differenceOf(step: CopyStep): Task<Difference | undefined> {
    const { fromFs, from, to, type } = step;
    const source = yield* describe(step, this.plan, this.job);
    step.old ??= yield* ignoring(["ENOENT"], lookTask(this.target, to, this.job));
    const { old } = step;
    if (old?.type !== type || (source.type !== type && has(fromFs, "lstat"))) return "contents";
    if (type === "symlink") {
      const text = yield* inEnd("source", readExactLink(fromFs, from, source));
      if (text !== (yield* readlinkTask(this.target, to))) return "contents";
    } else {
      if (source.size !== old.size || this.takesAllForChanged) return "contents";
      const byTimes = this.byTimes(source, old);
      // An archive has no clock of its own, as a disk and a server have.
      const mayBeStamp = byTimes && source.ctimeMs === undefined && !this.isServer;
      if (mayBeStamp && !this.isStamp && !this.byContents) return undefined;
      const isSure =
        byTimes && !this.byContents && !(mayBeStamp && this.isStamp?.(source)) && !this.mayBeAnother(source, old);
      // A target that may not be read may still be replaced.
      if (!isSure && !(yield* ignoring(["EACCES"], this.hasSameBytes(step, source, old, byTimes)))) return "contents";
    }
    return this.hasSameAttributes(step) ? "none" : "attributes";
  }

  /** For an entry that has one type at both ends. */
  hasSameAttributes({ info, old, type }: CopyStep): boolean {
    if (!info || !old) return true;
    const setsMode = this.plan.target.keepsModes && hasMode(info, this.plan.source.keepsModes) && type !== "symlink";
    if (setsMode && old.mode !== info.mode && old.mode !== modeOfCopy(info)) return false;
    if (!this.keepsTime(info, old)) return true;
    // A file gets its time again if that could not tell, so that next time it can.
    return this.byTimes(info, old) ?? type !== "file";
  }

  /** An overlay may show another file of the target under this name, which can have the same size and time. */
  private mayBeAnother(source: FileInfo, old: FileInfo): boolean {
    const mayBeTargets = source.dev === old.dev || old.dev === undefined;
    return source.isBorrowed ?? (this.plan.source.borrowsFiles === true && mayBeTargets && !sameFile(source, old));
  }

  /** A mount has `utimes` even where it shows a bucket. That has etags, and no time of access. */
  private keepsTime(source: FileInfo, old: FileInfo): boolean {
    if (!this.plan.target.keepsTimes) return false;
    return hasTime(source) && hasTime(old) && (old.etag === undefined || old.atimeMs !== undefined);
  }

  private byTimes(source: FileInfo, old: FileInfo): boolean | undefined {
    if (!this.keepsTime(source, old)) return undefined;
    const isSame = isSameByTimes(source, old, [this.plan.source.timeStepMs, this.plan.target.timeStepMs]);
    // A file may be saved again within the second in which it was copied, and by a clock that is not quite ours.
    const isRacy = this.isServer && (old.ctimeMs ?? Infinity) < source.mtimeMs + TICK_MS;
    return isSame && isRacy ? undefined : isSame;
  }

  private *hasSameBytes(step: CopyStep, source: FileInfo, old: FileInfo, byTimes: boolean | undefined): Task<boolean> {
    const ends = { ...step, toFs: this.target };
    if (!this.byContents) {
      const bySums = yield* isSameBySums(this.plan, ends, source, old, this.job);
      if (bySums !== undefined) return bySums;
      if (byTimes === false) return false;
    }
    return yield* sameBytes(ends, this.job, "source");
  }
}
