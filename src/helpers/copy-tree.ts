import type { MkdirFS, OpenFileFS, SyncFS } from "../core/abilities.js";
import { has, need } from "../core/any-fs.js";
import { checkCount } from "../core/arguments.js";
import { toBytes } from "../core/bytes.js";
import type { FileInfo, FS } from "../core/contracts.js";
import { codeOf, toPathError } from "../core/errors.js";
import { identityOf } from "../core/info.js";
import { inBulk } from "../kit/bulk.js";
import { type Pace, runPaced, runUnpaced } from "../runtime/job.js";
import {
  call,
  closing,
  forEachLimited,
  ignoring,
  labelled,
  onFailure,
  start,
  type Task,
  wait,
} from "../runtime/task.js";
import { type Route, refuseRoute, routeOf } from "./copy/ends.js";
import { EntryWriter } from "./copy/entry-writer.js";
import { type CopyTreeOptions, describe, type Plan, planCopy, type Step } from "./copy/plan.js";
import { copyQuickly } from "./copy/small-files.js";
import { surveyTargets } from "./copy/survey.js";
import { mkdirAllTask } from "./mkdir-all.js";
import { removeIfThere } from "./remove-all.js";
import { statTask, UNREACHABLE } from "./stat.js";
import { carryOwner, isLocked, keepMode, keepTimes, openUp } from "./support/attributes.js";
import { Source, sameBytes } from "./support/chunk-reader.js";
import { asWritten, parentOf, spellingOf } from "./support/native-paths.js";

/** Carries out a plan. The copy's own links are made last, so that nothing is written through them. */
class TreeCopy {
  private files = 0;
  private bytes = 0;
  private readonly writer: EntryWriter;
  private readonly firstCopies = new Map<string, Step>();
  private readonly furtherNames: [Step, first: Step][] = [];
  /** Read-only directories of the target that are writable for now. */
  private readonly unlocked = new Set<Step>();

  constructor(
    private readonly plan: Plan,
    private readonly options: CopyTreeOptions,
    private readonly pace: Pace,
    private readonly isMove: boolean,
  ) {
    this.writer = new EntryWriter(plan, pace, isMove, options.onProgress && ((step, n) => this.report(step, 0, n)));
  }

  run(): Task<void> {
    return onFailure(this.copyAll(), () => start(this.lockAgain()));
  }

  private *copyAll(): Task<void> {
    const { directories, files, links, concurrency } = this.plan;
    for (const step of directories) yield* this.makeDirectory(step);
    yield* forEachLimited(files, concurrency, (step) => this.copyFile(step, true));
    yield* forEachLimited(this.furtherNames, concurrency, ([step, first]) => this.hardLink(step, first));
    for (const step of links) yield* this.symlink(step);
    for (const step of directories.toReversed()) yield* this.finishDirectory(step);
    yield* this.lockAgain();
  }

  private report({ from }: Step, files: number, bytes = 0): void {
    const { onProgress } = this.options;
    if (!onProgress) return;
    this.files += files;
    this.bytes += bytes;
    const totalFiles = this.plan.files.length + this.plan.links.length;
    this.pace.release();
    onProgress({ path: from, files: this.files, totalFiles, bytes: this.bytes });
  }

  private *makeDirectory(step: Step): Task<void> {
    const { toFs, to, info } = step;
    need(toFs, "mkdir", "copyTree", to);
    yield* this.pace.step();
    if (step.old?.type === "symlink") {
      need(toFs, "remove", "copyTree", to);
      yield* removeIfThere(toFs, to);
      step.old = undefined;
    }
    if (!step.old) {
      try {
        return yield* wait(this.pace.reach(toFs).mkdir?.(to, { mode: (info?.mode ?? 0o777) | 0o700 }));
      } catch (error) {
        if (codeOf(error) !== "EEXIST") throw toPathError(error, "mkdir", to);
        if (this.isMove && !step.parent) refuseRoute("ENOTEMPTY", "move", step, "someone else has just made it");
      }
    }
    const old = step.old ?? (yield* this.writer.meet(step));
    if (old.type === "symlink") return yield* this.makeDirectory(step);
    // The directory that the caller copies into stays read-only, unless an earlier copy is what made it so.
    if (!isLocked(old) || !(step.parent || (info && isLocked(info)))) return;
    this.unlocked.add(step);
    yield* openUp(toFs, to, old);
  }

  private *finishDirectory(step: Step): Task<void> {
    const { toFs, to, info } = step;
    // The directory that the caller copied into was theirs already. A rename would replace it.
    if (!info || (!step.parent && step.old && !this.isMove)) return;
    yield* this.pace.step();
    if (this.isMove) yield* carryOwner(step, to, info);
    yield* labelled(keepTimes(this.pace.reach(toFs), to, info, this.isMove), "utimes", to);
    yield* labelled(keepMode(this.pace.reach(toFs), to, info), "chmod", to);
    this.unlocked.delete(step);
  }

  private *lockAgain(): Task<void> {
    for (const { toFs, to, old } of [...this.unlocked].reverse()) yield* keepMode(toFs, to, old as FileInfo);
  }

  private onLanes({ fromFs, from, toFs, to, old }: Step): FileInfo | undefined {
    if (old || this.isMove) return undefined;
    const fromLane = this.pace.reach(fromFs);
    const toLane = this.pace.reach(toFs);
    return fromLane === fromFs || toLane === toFs ? undefined : copyQuickly(fromLane, from, toLane, to);
  }

  private *copyFile(step: Step, mayLink: boolean): Task<void> {
    yield* this.pace.step();
    const copied = this.onLanes(step) ?? (this.writer.mayUseStore ? yield* this.writer.byStore(step) : undefined);
    if (copied) {
      // A copy has no more use for it, and a large one would hold many.
      if (this.isMove) step.info = copied;
      return this.report(step, 1, copied.size);
    }
    const source = yield* Source.open(step.fromFs, step.from, this.pace);
    step.info = source.info;
    const first = mayLink ? this.earlierName(step, source.info) : undefined;
    if (first) {
      this.furtherNames.push([step, first]);
      return yield* wait(source.close());
    }
    yield* closing(source, this.writer.write(step, source));
    this.report(step, 1);
  }

  /** The step that this copy has met, and that seems to be another name of the same entry. */
  private earlierName(step: Step, info: FileInfo): Step | undefined {
    const identity = (info.nlink ?? 1) > 1 && has(step.toFs, "link") && identityOf(info);
    if (!identity) return undefined;
    const key = `${identity} ${info.type} ${info.size} ${info.mtimeMs} ${info.mode}`;
    const first = this.firstCopies.get(key);
    if (!first) this.firstCopies.set(key, step);
    return first;
  }

  private *hardLink(step: Step, first: Step): Task<void> {
    const { fromFs, from } = step;
    // Two files may share an identity by mistake.
    if (!(yield* sameBytes({ fromFs, from, toFs: fromFs, to: first.from }, this.pace)))
      return yield* this.copyFile(step, false);
    if (!(yield* this.linkTo(step, first))) yield* this.copyFile(step, false);
  }

  /** False, with nothing done, if the target cannot give `first` another name there. */
  private *linkTo(step: Step, first: Step): Task<boolean> {
    try {
      yield* this.writer.put(step, (path) => call(() => step.toFs.link?.(first.to, path)));
    } catch (error) {
      if (!["ENOTSUP", "EXDEV", "EPERM", "EMLINK"].includes(codeOf(error) ?? "")) throw error;
      return false;
    }
    step.contents = first.contents;
    this.report(step, 1);
    return true;
  }

  private *makeLink(step: Step, path: string, text: string, info: FileInfo): Task<void> {
    yield* wait(step.toFs.symlink?.(text, path));
    yield* this.writer.keepAttributes(step, path, info);
  }

  private *symlink(step: Step): Task<void> {
    const { fromFs, from } = step;
    need(fromFs, "readlink", "copyTree", from);
    const info = yield* describe(step, this.plan, this.pace);
    const text = yield* wait(fromFs.readlink(from));
    // Node reads bytes that are not UTF-8 as U+FFFD.
    if (text.includes("\ufffd") && toBytes(text).length !== info.size)
      refuseRoute("EILSEQ", "copyTree", step, "the link's target is not UTF-8, so a copy would lead elsewhere");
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
      yield* copyTreeTask(step, behind, { ...this.options, links: "follow", onProgress: undefined }, this.pace);
    }
    this.report(step, 1);
  }
}

/** `source` describes `route.from`, so the caller says whether a link there is followed. */
export function* copyTreeTask(
  route: Route,
  source: FileInfo,
  options: CopyTreeOptions,
  pace: Pace,
  isMove = false,
): Task<Plan> {
  const plan = yield* planCopy(route, source, options, pace);
  yield* surveyTargets(plan, pace);
  const parent = parentOf(route.to);
  if (!isMove && !plan.root.old && parent !== ".") yield* mkdirAllTask(route.toFs, parent);
  yield* new TreeCopy(plan, options, pace, isMove).run();
  return plan;
}

/** Runs a copy or a move on paths with slashes. The caller's functions and errors get them as they were written. */
export function* onRoute(
  op: string,
  route: Route,
  options: CopyTreeOptions,
  job: (route: Route, options: CopyTreeOptions) => Task<unknown>,
): Task<void> {
  const { skip, onProgress, concurrency = 16 } = options;
  checkCount(op, "concurrency", concurrency, 1);
  const [from, to] = [yield* spellingOf(route.fromFs, route.from), yield* spellingOf(route.toFs, route.to)];
  const told: CopyTreeOptions = {
    ...options,
    skip: skip && ((entry) => skip(from.entry(entry))),
    onProgress: onProgress && ((progress) => onProgress(from.entry(progress))),
  };
  yield* asWritten(job({ ...route, from: from.path, to: to.path }, told), from, to);
}

function copyJob([given, options = {}]: [Route, CopyTreeOptions | undefined], pace: Pace): Task<void> {
  need(given.toFs, "openFile", "copyTree", given.to);
  return onRoute("copyTree", given, options, function* (slashed, told) {
    const route = inBulk(slashed, told);
    yield* copyTreeTask(route, yield* statTask(route.fromFs, route.from), told, pace);
  });
}

type Target = OpenFileFS & MkdirFS;

/**
 * Makes `to` a copy of the directory or file `from`, merging into what is there. Modes, times and links are kept
 * where the target can hold them.
 */
export function copyTree(fs: Target, from: string, to: string, options?: CopyTreeOptions): Promise<void>;
/** Makes `to`, in another FS, a copy of the directory or file `from`, merging into what is there. */
export function copyTree(fromFs: FS, from: string, toFs: Target, to: string, options?: CopyTreeOptions): Promise<void>;
export async function copyTree(...args: unknown[]): Promise<void> {
  const given = routeOf<CopyTreeOptions>("copyTree", args, "async");
  await runPaced(given[1]?.signal, (pace) => copyJob(given, pace));
}

/** The blocking form of `copyTree`. */
export function copyTreeSync(fs: SyncFS<Target>, from: string, to: string, options?: CopyTreeOptions): void;
/** The blocking form of `copyTree`, to another FS. */
export function copyTreeSync(
  fromFs: SyncFS,
  from: string,
  toFs: SyncFS<Target>,
  to: string,
  options?: CopyTreeOptions,
): void;
export function copyTreeSync(...args: unknown[]): void {
  const given = routeOf<CopyTreeOptions>("copyTree", args, "sync");
  runUnpaced(given[1]?.signal, (pace) => copyJob(given, pace));
}
