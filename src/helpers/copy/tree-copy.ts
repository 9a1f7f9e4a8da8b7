import { has, need } from "../../core/any-fs.js";
import { checkCount } from "../../core/arguments.js";
import type { FileInfo } from "../../core/contracts.js";
import { codeOf, toPathError } from "../../core/errors.js";
import { identityOf } from "../../core/info.js";
import type { Job } from "../../runtime/job.js";
import {
  call,
  closing,
  forEachLimited,
  ignoring,
  labelled,
  onFailure,
  start,
  succeeds,
  type Task,
  wait,
} from "../../runtime/task.js";
import { mkdirAllTask } from "../mkdir-all.js";
import { statTask, UNREACHABLE } from "../stat.js";
import { isLocked, keepMode, keepTimes, openUp } from "../support/attributes.js";
import { readExactLink, removeIfThere } from "../support/calls.js";
import { ChunkReader, sameBytes } from "../support/chunk-reader.js";
import { parentOf, spellingOf } from "../support/native-paths.js";
import { hasRealDevice } from "../support/probe.js";
import type { Ends } from "./ends.js";
import { EntryWriter } from "./entry-writer.js";
import { atEnd, callBack, inEnd } from "./failed-end.js";
import { giveMode } from "./modes.js";
import { carryOwner } from "./owner.js";
import {
  attempt,
  type CopyStep,
  type CopyTreeOptions,
  describe,
  forEachStep,
  type Plan,
  planCopy,
  refuseStep,
  type Steps,
  wantedOf,
} from "./plan.js";
import type { Policy } from "./policy.js";
import { SmallFiles } from "./small-files.js";
import { implying } from "./store-views.js";
import { surveyTargets } from "./survey.js";

/** Carries out a plan. The copy's own links are made last, so that nothing is written through them. */
export class TreeCopy {
  private files = 0;
  private bytes = 0;
  private readonly writer: EntryWriter;
  private readonly smallFiles: SmallFiles;
  private readonly firstCopies = new Map<string, CopyStep>();
  private readonly furtherNames: [CopyStep, first: CopyStep][] = [];
  /** Read-only directories of the target that are writable for now. */
  private readonly unlocked = new Set<CopyStep>();
  private readonly policy: Policy;

  constructor(
    private readonly plan: Plan,
    private readonly options: CopyTreeOptions,
    private readonly job: Job,
  ) {
    this.policy = plan.policy;
    this.smallFiles = new SmallFiles(plan.source.keepsModes);
    this.writer = new EntryWriter(plan, job, options.onProgress && ((step, n) => this.report(step, 0, n)));
  }

  /** Does `work`, which writes the plan in one part or in several, and then gives the directories their attributes. */
  *run<T>(work: Task<T>): Task<T> {
    const { toFs, to, old } = this.plan.root;
    const above = implying(toFs, this.policy.impliesDirectories);
    if (this.policy.merges && !old && parentOf(to) !== ".") yield* mkdirAllTask(toFs, parentOf(to), above);
    return yield* onFailure(this.finishAfter(work), () => start(this.lockAgain()));
  }

  private *finishAfter<T>(work: Task<T>): Task<T> {
    const result = yield* work;
    yield* forEachStep(this.plan, this.plan.directories.toReversed(), (step) => this.finishDirectory(step), 1);
    yield* this.lockAgain();
    return result;
  }

  /** Writes these steps of the plan. The directories above them are among them, or have been written. */
  *write({ directories, files, links }: Steps): Task<void> {
    const { plan } = this;
    yield* forEachStep(plan, directories, (step) => this.makeDirectory(step), 1);
    yield* forEachStep(plan, files, (step) => this.copyFile(step, true));
    yield* forEachLimited(this.furtherNames.splice(0), plan.concurrency, ([step, first]) =>
      attempt(plan, step, this.hardLink(step, first)),
    );
    yield* forEachStep(plan, links, (step) => this.symlink(step), 1);
  }

  private report({ from }: CopyStep, files: number, bytes = 0): void {
    const { onProgress } = this.options;
    if (!onProgress) return;
    this.files += files;
    this.bytes += bytes;
    const totalFiles = this.plan.files.length + this.plan.links.length;
    this.job.release();
    onProgress({ path: from, files: this.files, totalFiles, bytes: this.bytes });
  }

  private *makeDirectory(step: CopyStep): Task<void> {
    const { op, toFs, to, info } = step;
    need(toFs, "mkdir", op, to);
    yield* this.job.step();
    if (step.old?.type === "symlink") {
      need(toFs, "remove", op, to);
      yield* removeIfThere(toFs, to);
      step.old = undefined;
    }
    if (!step.old) {
      const mode = (info ? wantedOf(this.plan, step).mode : 0o777) | 0o700;
      try {
        return yield* wait(this.job.quickest(toFs).mkdir?.(to, { mode, ...implying(toFs, step.isImplied) }));
      } catch (error) {
        if (codeOf(error) !== "EEXIST") throw toPathError(error, "mkdir", to);
        if (!this.policy.merges && !step.parent) refuseStep("ENOTEMPTY", step, "someone else has just made it");
      }
    }
    const old = step.old ?? (yield* this.writer.noteAppeared(step));
    if (old.type === "symlink") return yield* this.makeDirectory(step);
    // The directory that the caller copies into stays read-only, unless an earlier copy is what made it so.
    if (!isLocked(old) || !(step.parent || (info && isLocked(info)))) return;
    this.unlocked.add(step);
    yield* openUp(toFs, to, old);
  }

  private *finishDirectory(step: CopyStep): Task<void> {
    const { toFs, to, info } = step;
    const keepsAll = this.policy.keeps === "everything";
    if (!info || (!step.parent && step.old && !keepsAll)) return;
    yield* this.job.step();
    if (keepsAll) yield* carryOwner(step, to, info);
    yield* labelled(keepTimes(this.job.quickest(toFs), to, info, keepsAll), "utimes", to);
    yield* labelled(giveMode(this.job.quickest(toFs), to, wantedOf(this.plan, step)), "chmod", to);
    this.unlocked.delete(step);
  }

  private *lockAgain(): Task<void> {
    for (const { toFs, to, old } of [...this.unlocked].reverse()) yield* keepMode(toFs, to, old as FileInfo);
  }

  private copyDirectly({ fromFs, from, toFs, to, old }: CopyStep, isAside: boolean): FileInfo | undefined {
    if (old || this.policy.keeps === "everything") return undefined;
    const [source, target] = [this.job.quickest(fromFs), this.job.quickest(toFs)];
    if (source === fromFs || target === toFs) return undefined;
    return this.smallFiles.copy({ fromFs: source, from, toFs: target, to }, isAside);
  }

  private *copyFile(step: CopyStep, mayLink: boolean): Task<void> {
    yield* this.job.step();
    const { writer } = this;
    const isAside = yield* writer.writesAside(step);
    const copied =
      this.copyDirectly(step, isAside) ??
      (writer.mayUseStore && !isAside ? yield* inEnd("both", writer.byStore(step)) : undefined);
    if (copied) {
      // Otherwise nobody needs it, and a large copy would keep many.
      if (this.policy.removesSource) step.info = copied;
      return this.report(step, 1, copied.size);
    }
    const source = yield* ChunkReader.open(step.fromFs, step.from, this.job, {
      end: "source",
      isOnDisk: hasRealDevice(step.parent?.info ?? {}),
    });
    step.info = source.info;
    const first = mayLink ? this.earlierName(step, source.info) : undefined;
    if (first) {
      this.furtherNames.push([step, first]);
      return yield* wait(source.close());
    }
    yield* closing(source, writer.write(step, source, isAside));
    this.report(step, 1);
  }

  /** The step that this copy has met, and that seems to be another name of the same entry. */
  private earlierName(step: CopyStep, info: FileInfo): CopyStep | undefined {
    const identity = (info.nlink ?? 1) > 1 && has(step.toFs, "link") && identityOf(info);
    if (!identity) return undefined;
    const key = `${identity} ${info.type} ${info.size} ${info.mtimeMs} ${info.mode}`;
    const first = this.firstCopies.get(key);
    if (!first) this.firstCopies.set(key, step);
    return first;
  }

  private *hardLink(step: CopyStep, first: CopyStep): Task<void> {
    const { fromFs, from } = step;
    // Two files may share an identity by mistake.
    const isTwin = yield* inEnd("source", sameBytes({ fromFs, from, toFs: fromFs, to: first.from }, this.job));
    if (!isTwin || !(yield* this.linkTo(step, first))) yield* this.copyFile(step, false);
  }

  /** False, with nothing done, if the target cannot give `first` another name there. */
  private *linkTo(step: CopyStep, first: CopyStep): Task<boolean> {
    if (this.plan.failures?.has(first)) return false;
    const linking = this.writer.put(step, (path) => call(() => step.toFs.link?.(first.to, path)));
    if (!(yield* succeeds(["ENOTSUP", "EXDEV", "EPERM", "EMLINK"], linking))) return false;
    step.contents = first.contents;
    this.report(step, 1, this.policy.countsEachName && step.type === "file" ? step.info?.size : 0);
    return true;
  }

  private *makeLink(step: CopyStep, path: string, text: string, info: FileInfo): Task<void> {
    yield* wait(step.toFs.symlink?.(text, path));
    yield* this.writer.keepAttributes(step, path, info);
  }

  private *symlink(step: CopyStep): Task<void> {
    const { fromFs, from } = step;
    const info = yield* describe(step, this.plan, this.job);
    const text = yield* inEnd("source", labelled(readExactLink(fromFs, from, info), step.op, from, step.to));
    step.contents = text;
    const first = this.earlierName(step, info);
    if (first?.contents === text && (yield* this.linkTo(step, first))) return;
    try {
      yield* this.writer.put(step, (path) => this.makeLink(step, path, text, info));
    } catch (error) {
      // A mount may have links in some places only. FAT has none, and on Windows few users may make them.
      const lacksLinks = codeOf(error) === "ENOTSUP" || (codeOf(error) === "EPERM" && !step.old);
      const behind = lacksLinks && !this.options.links && (yield* ignoring(UNREACHABLE, statTask(fromFs, from)));
      if (!behind) throw error;
      const following: CopyTreeOptions = { ...this.options, links: "follow", onProgress: undefined };
      yield* copyTreeTask(step, behind, following, this.policy, this.job);
    }
    this.report(step, 1);
  }
}

/** `source` describes `ends.from`, so the caller says whether a link there is followed. */
export function* copyTreeTask(
  ends: Ends,
  source: FileInfo,
  options: CopyTreeOptions,
  policy: Policy,
  job: Job,
): Task<Plan> {
  const plan = yield* planCopy(ends, source, options, policy, job);
  yield* surveyTargets(plan, job);
  const copy = new TreeCopy(plan, options, job);
  yield* copy.run(copy.write(plan));
  return plan;
}

/** Runs a copy or a move on paths with slashes. The caller's functions and errors get them as they were written. */
export function* withForwardSlashes<T>(
  op: string,
  ends: Ends,
  options: CopyTreeOptions,
  work: (ends: Ends, options: CopyTreeOptions) => Task<T>,
): Task<T> {
  const { skip, onProgress, concurrency = 16 } = options;
  checkCount(op, "concurrency", concurrency, 1);
  const [from, to] = [
    yield* inEnd("source", spellingOf(ends.fromFs, ends.from)),
    yield* spellingOf(ends.toFs, ends.to),
  ];
  const told: CopyTreeOptions = {
    ...options,
    skip: skip && ((entry) => callBack(() => skip(from.entry(entry)))),
    onProgress: onProgress && ((progress) => callBack(() => onProgress(from.entry(progress)))),
  };
  try {
    return yield* work({ ...ends, from: from.path, to: to.path }, told);
  } catch (error) {
    throw to.error(from.error(atEnd("target", error)));
  }
}
