import type { AnyFS } from "../core/any-fs.js";
import type { DirEntry, FileType } from "../core/contracts.js";
import { codeOf } from "../core/errors.js";
import { childPath } from "../core/paths.js";
import { listTask } from "../helpers/read-dir.js";
import { lstatTask, statTask } from "../helpers/stat.js";
import { identify } from "../helpers/walk.js";
import type { Job } from "../runtime/job.js";
import { forEachLimited, type Task } from "../runtime/task.js";
import type { EntryFilter, Filters } from "./filters.js";
import type { Matcher } from "./matcher.js";
import type { GlobOptions } from "./options.js";
import type { Origin } from "./origin.js";

const NOTHING_THERE = ["ENOENT", "ENOTDIR", "ELOOP"];
/** In calls on a small file. */
const LISTING_COST = 16;
/** The matching that takes about as long as a call on a small file. */
const WORK_PER_STEP = 2000;

interface Directory {
  /** For the FS. */
  path: string;
  /** What the patterns' spelling of an entry starts with. */
  spelt: string;
  parent?: Directory;
  /** Known only when links are followed. */
  identity?: string;
}

/** One pass down from a pattern's fixed start. */
interface Walk {
  /** A first test, by the name alone. */
  mayReport(name: string): boolean;
  reports: EntryFilter;
  enters: Matcher;
  /** Whether the spelling differs from what the caller is to get. */
  isRespelt: boolean;
  deeper: Directory[];
}

export interface SearchOptions extends GlobOptions {
  /** For `embed`: true keeps the search out of a directory, whose path is relative to `cwd`. */
  prunes?: (dir: string) => boolean;
}

/** The reading that one call of `glob` does. */
export class Search {
  readonly found: string[] = [];
  private readonly concurrency: number;

  constructor(
    private readonly fs: AnyFS,
    private readonly origin: Origin,
    private readonly filters: Filters,
    private readonly options: SearchOptions,
    private readonly job: Job,
  ) {
    this.concurrency = Math.max(1, options.concurrency || 32);
  }

  private *unlessAbsent<T>(task: Task<T>, suppresses = this.options.suppressErrors): Task<T | undefined> {
    try {
      return yield* task;
    } catch (error) {
      if (suppresses || NOTHING_THERE.includes(codeOf(error) ?? "")) return undefined;
      throw error;
    }
  }

  private add(spelt: string, isRespelt: boolean, endsInSlash: boolean): void {
    const { origin, options } = this;
    let path = spelt;
    if (options.absolute) path = origin.resolve(spelt);
    else if (isRespelt) path = origin.relative(origin.resolve(spelt));
    this.found.push(endsInSlash ? childPath(path, "") || "./" : path);
  }

  private isRespelt(path: string): boolean {
    return path.startsWith("./") || this.origin.isAbsolute(path);
  }

  private *lookUpOne(pattern: string): Task<void> {
    const { fs, options } = this;
    yield* this.job.step();
    const path = this.origin.resolve(pattern);
    const info = yield* this.unlessAbsent((options.followSymbolicLinks ? statTask : lstatTask)(fs, path));
    if (!info || !this.filters.reports([pattern])(pattern.replace(/^\.\//, ""), info.type)) return;
    const asksForDirectory = pattern.endsWith("/");
    if (asksForDirectory && (yield* this.unlessAbsent(statTask(fs, path)))?.type !== "directory") return;
    const isMarked = options.markDirectories === true && info.type === "directory";
    this.add(pattern, this.isRespelt(pattern), asksForDirectory || isMarked);
  }

  /** Patterns with no wildcard need no listing. */
  lookUp(patterns: string[]): Task<void> {
    return forEachLimited(patterns, this.concurrency, (pattern) => this.lookUpOne(pattern));
  }

  private *list(dir: Directory): Task<DirEntry[]> {
    if (this.options.followSymbolicLinks) {
      dir.identity = yield* identify(this.fs, dir.path);
      for (let above = dir.parent; above; above = above.parent) if (above.identity === dir.identity) return [];
    }
    return yield* listTask(this.fs, dir.path, this.job);
  }

  /** A link that leads nowhere stays a link. */
  private *typeBehind(path: string): Task<FileType> {
    return (yield* this.unlessAbsent(statTask(this.fs, path), true))?.type ?? "symlink";
  }

  private *visit(dir: Directory, walk: Walk, mayEnter: boolean): Task<void> {
    const { followSymbolicLinks, markDirectories = false } = this.options;
    const { meter } = this.filters;
    yield* this.job.step(LISTING_COST);
    for (let { name, type } of (yield* this.unlessAbsent(this.list(dir))) ?? []) {
      if (meter.work > WORK_PER_STEP) {
        const cost = meter.work / WORK_PER_STEP;
        meter.work = 0;
        yield* this.job.step(cost);
      }
      if (type === "symlink" && followSymbolicLinks) type = yield* this.typeBehind(childPath(dir.path, name));
      const mayReport = walk.mayReport(name);
      if (!mayReport && type !== "directory") continue;
      const spelt = dir.spelt + name;
      if (mayReport && walk.reports(spelt, type))
        this.add(spelt, walk.isRespelt, markDirectories && type === "directory");
      if (type !== "directory" || !mayEnter || !walk.enters(spelt)) continue;
      const path = childPath(dir.path, name);
      if (!this.options.prunes?.(this.origin.relative(path)))
        walk.deeper.push({ path, spelt: `${spelt}/`, parent: dir });
    }
  }

  *walk(base: string, patterns: string[]): Task<void> {
    const { filters, options } = this;
    const endings = filters.endingsOf(base, patterns);
    const walk: Walk = {
      mayReport: (name) => !endings || ((options.dot || name[0] !== ".") && endings.some((end) => name.endsWith(end))),
      reports: filters.reports(endings ? undefined : patterns),
      enters: filters.enters(patterns),
      isRespelt: this.isRespelt(base),
      deeper: [{ path: this.origin.resolve(base), spelt: childPath(base, "").replace(/^\.\//, "") }],
    };
    for (let depth = 1; walk.deeper.length > 0; depth++) {
      const mayEnter = !(depth >= (options.deep ?? Infinity));
      yield* forEachLimited(walk.deeper.splice(0), this.concurrency, (dir) => this.visit(dir, walk, mayEnter));
    }
  }
}
