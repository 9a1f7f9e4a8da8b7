import type { MkdirFS, OpenFileFS, SyncFS } from "../abilities.js";
import type { FileInfo, FS } from "../contracts.js";
import { codeOf, PathError } from "../errors.js";
import { identityOf, sameFile } from "../info.js";
import { checkCount } from "../kit/arguments.js";
import { type Face, has, need } from "../kit/face.js";
import { closing, forEachLimited, ignoring, runAsync, runSync, type Task, wait } from "../kit/task.js";
import { dirname } from "../paths.js";
import { keepMode, modeOfCopy, pump, type Route, refuseRoute, routeOf } from "./copy-file.js";
import { type CopyTreeOptions, type Plan, planCopy, type Step } from "./copy-plan.js";
import { mkdirAllTask } from "./mkdir-all.js";
import { shortcut, withOpen } from "./shortcut.js";
import { lstatTask, statTask, unlessMissing } from "./stat.js";
import { openFileTask } from "./write-file.js";

function* keepTimes(fs: Face, path: string, { type, atimeMs, mtimeMs }: FileInfo): Task<void> {
  if (mtimeMs === 0) return;
  const options = { follow: type !== "symlink" };
  yield* ignoring(["EPERM"], shortcut(fs, "utimes", path, atimeMs ?? mtimeMs, mtimeMs, options));
}

/**
 * Carries out a plan. Nothing is written through a link in the target: one that is in the way is replaced, and the
 * copy's own links are made last.
 */
class TreeCopy {
  private files = 0;
  private bytes = 0;
  /** Directories that this copy made, in which nothing can be in the way. */
  private readonly fresh = new Set<string>();
  private readonly firstCopies = new Map<string, string>();
  private readonly hardLinks: [Step, existing: string][] = [];

  constructor(
    private readonly root: Route,
    private readonly plan: Plan,
    private readonly options: CopyTreeOptions,
  ) {}

  *run(concurrency: number): Task<void> {
    const { directories, files, links } = this.plan;
    for (const step of directories) yield* this.makeDirectory(step);
    yield* forEachLimited(files, concurrency, (step) => this.copyFile(step, true));
    for (const [step, existing] of this.hardLinks) yield* this.hardLink(step, existing);
    for (const step of links) yield* this.symlink(step);
    for (const { toFs, to, info } of directories.toReversed()) {
      // The directory that the caller copied into was theirs already.
      if (!info || (to === this.root.to && !this.fresh.has(to))) continue;
      yield* keepTimes(toFs, to, info);
      yield* keepMode(toFs, to, info);
    }
  }

  private report({ from }: Step, files: number, bytes = 0): void {
    this.files += files;
    this.bytes += bytes;
    const totalFiles = this.plan.files.length + this.plan.links.length;
    this.options.onProgress?.({ path: from, files: this.files, totalFiles, bytes: this.bytes });
  }

  /** Removes a link at the step's target, or with `anyFile` a file too. Returns what is still there. */
  private *clear({ toFs, to }: Step, anyFile = false): Task<FileInfo | undefined> {
    this.options.signal?.throwIfAborted();
    if (this.fresh.has(dirname(to)) || !has(toFs, "lstat")) return undefined;
    const info = yield* unlessMissing(lstatTask(toFs, to));
    if (!info || info.type === "directory" || (info.type !== "symlink" && !anyFile)) return info;
    need(toFs, "remove", "copyTree", to);
    yield* wait(toFs.remove(to));
    return undefined;
  }

  private *makeDirectory(step: Step): Task<void> {
    const { toFs, to, info } = step;
    need(toFs, "mkdir", "copyTree", to);
    if (to !== this.root.to) yield* this.clear(step);
    try {
      yield* wait(toFs.mkdir(to, { mode: (info?.mode ?? 0o777) | 0o700 }));
      this.fresh.add(to);
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
      if ((yield* statTask(toFs, to)).type !== "directory") throw new PathError("ENOTDIR", "copyTree", to);
    }
  }

  private *copyFile(step: Step, mayLink: boolean): Task<void> {
    const { fromFs, from, toFs, to } = step;
    const old = yield* this.clear(step);
    const copy = this;
    const copied = yield* withOpen(fromFs, from, function* (source) {
      const info = yield* wait(source.stat());
      if (old && sameFile(info, old)) refuseRoute("EINVAL", "copyTree", step, "both are the same file");
      if (mayLink && copy.linksLater(step, info)) return undefined;
      const target = yield* openFileTask(toFs, to, "w", modeOfCopy(info));
      const onBytes = (count: number): void => copy.report(step, 0, count);
      yield* closing(target, pump(source, target, step, info.size, { signal: copy.options.signal, onBytes }));
      return info;
    });
    if (!copied) return;
    yield* keepTimes(toFs, to, copied);
    yield* keepMode(toFs, to, copied);
    this.report(step, 1);
  }

  /** Whether the file is a further name of one that this copy has met. */
  private linksLater(step: Step, info: FileInfo): boolean {
    const identity = identityOf(info);
    if (!identity || (info.nlink ?? 1) < 2 || !has(step.toFs, "link")) return false;
    const existing = this.firstCopies.get(identity);
    if (existing) this.hardLinks.push([step, existing]);
    else this.firstCopies.set(identity, step.to);
    return existing !== undefined;
  }

  private *hardLink(step: Step, existing: string): Task<void> {
    yield* this.clear(step, true);
    try {
      yield* wait(step.toFs.link?.(existing, step.to));
    } catch (error) {
      if (!["ENOTSUP", "EXDEV", "EPERM", "EMLINK"].includes(codeOf(error) ?? "")) throw error;
      return yield* this.copyFile(step, false);
    }
    this.report(step, 1);
  }

  private *symlink(step: Step): Task<void> {
    const { fromFs, from, toFs, to } = step;
    need(fromFs, "readlink", "copyTree", from);
    need(toFs, "symlink", "copyTree", to);
    const target = yield* wait(fromFs.readlink(from));
    const info = yield* lstatTask(fromFs, from);
    yield* this.clear(step, true);
    try {
      yield* wait(toFs.symlink(target, to));
      yield* keepTimes(toFs, to, info);
    } catch (error) {
      // A mount may have links in some places only.
      if (codeOf(error) !== "ENOTSUP" || this.options.links) throw error;
      yield* copyTreeTask(step, { ...this.options, links: "follow", onProgress: undefined });
    }
    this.report(step, 1);
  }
}

/** `source` describes `route.from`, for a caller that does not want a link there followed. */
export function* copyTreeTask(route: Route, options: CopyTreeOptions = {}, source?: FileInfo): Task<Plan> {
  const concurrency = checkCount("copyTree", "concurrency", options.concurrency ?? 16, 1);
  options.signal?.throwIfAborted();
  need(route.toFs, "openFile", "copyTree", route.to);
  const plan = yield* planCopy(route, source ?? (yield* statTask(route.fromFs, route.from)), options);
  if (dirname(route.to) !== ".") yield* mkdirAllTask(route.toFs, dirname(route.to));
  yield* new TreeCopy(route, plan, options).run(concurrency);
  return plan;
}

type Target = OpenFileFS & MkdirFS;

/**
 * Makes `to` a copy of the directory or file `from`, merging into what is there. Modes, times and links are kept
 * where the target can hold them.
 */
export function copyTree(fs: Target, from: string, to: string, options?: CopyTreeOptions): Promise<void>;
export function copyTree(fromFs: FS, from: string, toFs: Target, to: string, options?: CopyTreeOptions): Promise<void>;
export async function copyTree(...args: unknown[]): Promise<void> {
  await runAsync(copyTreeTask(...routeOf<CopyTreeOptions>(args)));
}

export function copyTreeSync(fs: SyncFS<Target>, from: string, to: string, options?: CopyTreeOptions): void;
export function copyTreeSync(
  fromFs: SyncFS,
  from: string,
  toFs: SyncFS<Target>,
  to: string,
  options?: CopyTreeOptions,
): void;
export function copyTreeSync(...args: unknown[]): void {
  runSync(copyTreeTask(...routeOf<CopyTreeOptions>(args, "copyTree")));
}
