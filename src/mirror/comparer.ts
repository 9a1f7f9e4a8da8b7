import type { FileInfo } from "../core/contracts.js";
import type { CopyView, EtagCheck } from "../core/fast-paths.js";
import { hasMode, hasTime, sameFile } from "../core/info.js";
import { inEnd } from "../helpers/copy/failed-end.js";
import { type CopyStep, describe, type Plan } from "../helpers/copy/plan.js";
import { lookTask } from "../helpers/stat.js";
import { modeOfCopy, TICK_MS } from "../helpers/support/attributes.js";
import { readExactLink, readlinkTask } from "../helpers/support/calls.js";
import { type ChunkReader, sameBytes, withChunks } from "../helpers/support/chunk-reader.js";
import type { Job } from "../runtime/job.js";
import { ignoring, type Task } from "../runtime/task.js";
import { isSameByTimes } from "./clocks.js";

export type Difference = "none" | "attributes" | "contents";

function* passes(check: EtagCheck, reader: ChunkReader): Task<boolean> {
  do {
    yield* reader.next();
    check.add(reader.chunk);
  } while (!reader.isDone);
  return check.matches();
}

/** Finds how an entry of the target differs from its source, as cheaply as can be trusted. */
export class Comparer {
  constructor(
    private readonly plan: Plan,
    /** The target, for reading. */
    private readonly target: CopyView,
    private readonly byContents: boolean,
    private readonly job: Job,
  ) {}

  /** For a file or a link that was listed at both ends. It fills in `info` and `old`. */
  *differenceOf(step: CopyStep): Task<Difference> {
    const { fromFs, from, to, type } = step;
    const source = yield* describe(step, this.plan, this.job);
    const old = yield* ignoring(["ENOENT"], lookTask(this.target, to, this.job));
    step.old = old;
    if (old?.type !== type) return "contents";
    // Equal times that may mislead leave it to the bytes.
    const byTimes = this.byTimes(source, old) && (this.mayMislead(source, old) ? undefined : true);
    if (type === "symlink") {
      if ((yield* inEnd("source", readExactLink(fromFs, from, source))) !== (yield* readlinkTask(this.target, to)))
        return "contents";
    } else if (source.size !== old.size) return "contents";
    else if (this.byContents || !byTimes) {
      // A target that may not be read may still be replaced.
      if (!(yield* ignoring(["EACCES"], this.hasSameBytes(step, source, old, byTimes)))) return "contents";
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
  private mayMislead(source: FileInfo, old: FileInfo): boolean {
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
    const isSame = isSameByTimes(source, old);
    // An object may be put again within the second in which it was copied, and by a clock that is not quite ours.
    const isRacy = this.plan.source.kind === "bucket" && (old.ctimeMs ?? Infinity) < source.mtimeMs + TICK_MS;
    return isSame && isRacy ? undefined : isSame;
  }

  private *hasSameBytes(step: CopyStep, source: FileInfo, old: FileInfo, byTimes: boolean | undefined): Task<boolean> {
    if (!this.byContents) {
      if (yield* this.isSameByEtags(step, source, old)) return true;
      if (byTimes === false) return false;
    }
    return yield* sameBytes({ ...step, toFs: this.target }, this.job, "source");
  }

  /** False proves nothing. Other storage's etags may be counters, which are equal for different files. */
  private *isSameByEtags({ fromFs, from, to }: CopyStep, source: FileInfo, old: FileInfo): Task<boolean> {
    const { target, plan, job } = this;
    const areComparable = plan.source.etagsShowChange && plan.source.kind === plan.target.kind;
    if (areComparable && source.etag && source.etag === old.etag) return true;
    const ofTarget = target.etagCheck?.(old);
    if (ofTarget) return yield* withChunks(fromFs, from, job, (reader) => passes(ofTarget, reader), "source");
    const ofSource = fromFs.etagCheck?.(source);
    return ofSource !== undefined && (yield* withChunks(target, to, job, (reader) => passes(ofSource, reader)));
  }
}
