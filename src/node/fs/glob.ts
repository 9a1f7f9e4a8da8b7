import type { AnyFS } from "../../core/any-fs.js";
import type { DirEntry, FileType } from "../../core/contracts.js";
import { codeOf, isErrnoName } from "../../core/errors.js";
import { readDirTask } from "../../helpers/read-dir.js";
import { realPathTask } from "../../helpers/real-path.js";
import { lstatTask, statTask } from "../../helpers/stat.js";
import { Job } from "../../runtime/job.js";
import type { Task } from "../../runtime/task.js";
import { booleanOption, integerArgument, objectArgument, pathArgument } from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { sys, wrongType } from "./errors.js";
import { isMagic, type Pattern, parsePattern } from "./glob-patterns.js";
import { DIRENT_TYPES, Dirent } from "./stats.js";
import { RUNNING_NODE } from "./versions.js";

function stringsArgument(value: unknown, name: string, expected: string): string[] {
  if (!Array.isArray(value)) wrongType(name, expected, value);
  return value.map((item, at) =>
    typeof item === "string" ? item : wrongType(`${name}[${at}]`, "of type string", item),
  );
}

/** A place that a pattern has got to. */
interface Reached {
  /** As it will be given to the caller. */
  path: string;
  type: FileType;
  /** The real paths of the directories that led here, where links are followed. */
  above: readonly string[];
}

/** Node's `glob`, whose rules for links, dots and `exclude` are its own. Names are matched by Node itself. */
class Search {
  private readonly found = new Map<string, FileType>();
  private readonly job: Job;
  private readonly root: string;
  private readonly withFileTypes: boolean;
  private readonly follows: boolean;
  private readonly maxDepth: number;
  private readonly excluded: string[] = [];
  private readonly exclude: ((entry: string | Dirent<string>) => unknown) | undefined;
  private pattern: Pattern = { start: ".", isDotted: false, segments: [] };
  private visited = new Set<string>();

  constructor(
    private readonly context: Context,
    given: unknown,
  ) {
    const options = objectArgument(given);
    const { exclude } = options;
    this.job = new Job(context.blocks ? "sync" : "async");
    this.root = context.resolve(pathArgument(options.cwd ?? ".", "options.cwd"));
    this.withFileTypes = Boolean(options.withFileTypes);
    this.follows = booleanOption(options, "followSymlinks");
    const maxDepth = options.maxDepth ?? Infinity;
    this.maxDepth = maxDepth === Infinity ? maxDepth : integerArgument(maxDepth, "options.maxDepth", 0);
    if (typeof exclude === "function") this.exclude = (entry) => exclude(entry);
    else if (exclude !== undefined && exclude !== null) {
      const patterns = stringsArgument(exclude, "options.exclude", "of type function or string[]");
      this.excluded = patterns.map((pattern) => this.absolute(pattern));
    }
  }

  *run(patterns: Pattern[]): Task<(string | Dirent<string>)[]> {
    for (const pattern of patterns) {
      this.pattern = pattern;
      this.visited = new Set();
      const path = this.context.style.path.normalize(pattern.start);
      const type = (yield* this.ask(path, lstatTask))?.type;
      if (type) yield* this.visit({ path, type, above: [] }, 0);
    }
    return Array.from(this.found, ([path, type]) => (this.withFileTypes ? this.dirent(path, type) : path));
  }

  private absolute(path: string): string {
    return this.context.style.path.resolve(this.root, path);
  }

  private dirent(path: string, type: FileType): Dirent<string> {
    const { basename, dirname } = this.context.style.path;
    const absolute = this.absolute(path);
    return new Dirent(basename(absolute), DIRENT_TYPES[type], dirname(absolute));
  }

  /** What cannot be looked at is passed over, as in Node. */
  private *ask<T>(path: string, look: (fs: AnyFS, at: string) => Task<T>): Task<T | undefined> {
    const { fs } = this.context;
    yield* this.job.step();
    try {
      return yield* look(fs, this.context.locate(this.absolute(path)));
    } catch (error) {
      if (isErrnoName(codeOf(error))) return undefined;
      throw error;
    }
  }

  /** The names on the way from the root to `path`, each `..` among them. With no limit they are not counted. */
  private wayTo(path: string): string[] {
    if (this.maxDepth === Infinity) return [];
    const { relative, sep } = this.context.style.path;
    return relative(this.root, this.absolute(path)).split(sep).filter(Boolean);
  }

  /** An absolute pattern may always pass through what lies above the root. */
  private mayEnter({ path }: Reached): boolean {
    const way = this.wayTo(path);
    return way.length < this.maxDepth || (this.pattern.start !== "." && way.at(-1) === "..");
  }

  private isExcluded({ path, type }: Reached): boolean {
    if (this.excluded.length === 0) return false;
    const absolute = this.absolute(path) + (type === "directory" ? "/" : "");
    return this.excluded.some((pattern) => this.context.style.path.matchesGlob(absolute, pattern));
  }

  private isRefused({ path, type }: Reached, text = path): boolean {
    return Boolean(this.exclude?.(this.withFileTypes ? this.dirent(path, type) : text));
  }

  private matches(name: string, segment: string | undefined): boolean {
    if (segment === undefined || !isMagic(segment)) return name === segment;
    return segment === "*" ? name[0] !== "." : this.context.style.path.matchesGlob(name, segment);
  }

  private *isDirectory({ path, type }: Reached): Task<boolean> {
    if (type !== "symlink" || !this.follows) return type === "directory";
    return (yield* this.ask(path, statTask))?.type === "directory";
  }

  private child(parent: Reached, { name, type }: DirEntry, above = parent.above): Reached {
    return { path: this.context.style.path.join(parent.path, name), type, above };
  }

  /** The entries of a directory. One that a followed link has led back into has none. */
  private *children(place: Reached): Task<[string, Reached][]> {
    if (!this.mayEnter(place)) return [];
    const real = this.follows ? yield* this.ask(place.path, realPathTask) : undefined;
    if (real && place.above.includes(real)) return [];
    const above = real ? [...place.above, real] : place.above;
    const entries = (yield* this.ask(place.path, readDirTask)) ?? [];
    return entries.map((entry) => [entry.name, this.child(place, entry, above)]);
  }

  private add(place: Reached): void {
    if (!this.isExcluded(place) && this.wayTo(place.path).length <= this.maxDepth)
      this.found.set(place.path, place.type);
  }

  /** Goes on from an entry that the segments before `index` have matched. */
  private *enter(place: Reached, index: number): Task<void> {
    if (index === this.pattern.segments.length) this.add(place);
    else if (!this.isExcluded(place) && !this.isRefused(place)) yield* this.visit(place, index);
  }

  private *visit(place: Reached, index: number): Task<void> {
    const { segments } = this.pattern;
    const segment = segments[index];
    const key = `${index} ${place.path}`;
    if (this.visited.has(key)) return;
    this.visited.add(key);
    if (segment === undefined) this.add(place);
    else if (segment === "") {
      if (place.type === "directory" || place.type === "symlink") this.add(place);
    } else if (segment === "**") yield* this.visitAnyDepth(place, index);
    else if (isMagic(segment)) {
      for (const [name, child] of yield* this.children(place)) {
        if (!this.matches(name, segment)) continue;
        if (index === segments.length - 1 || (yield* this.isDirectory(child))) yield* this.enter(child, index + 1);
      }
    } else {
      const { path } = this.child(place, { name: segment, type: "other" });
      const type = (yield* this.ask(path, lstatTask))?.type;
      if (type) yield* this.enter({ ...place, path, type }, index + 1);
    }
  }

  private *visitAnyDepth(place: Reached, index: number): Task<void> {
    const { segments, isDotted } = this.pattern;
    const next = segments[index + 1];
    if (!next || next === "..") yield* this.visit(place, index + 1);
    for (const [name, child] of yield* this.children(place)) {
      const isMatch = this.matches(name, next);
      if ((name[0] === "." && !isMatch) || this.isRefused(child, name)) continue;
      const isDirectory = yield* this.isDirectory(child);
      if (isMatch && (isDirectory || index + 2 === segments.length)) yield* this.enter(child, index + 2);
      if (isDirectory) yield* this.enter(child, index);
      else if (next === undefined) this.add(child);
      else if (child.type === "symlink" && (isMatch || isDotted) && RUNNING_NODE.globPeeksIntoLinks)
        yield* this.enter(child, index + 1);
    }
  }
}

export const glob: Operation<(string | Dirent<string>)[]> = (context, given, options) => {
  const search = new Search(context, options);
  const texts =
    typeof given === "string"
      ? [given]
      : stringsArgument(given, "patterns", typeof given === "object" ? "an instance of Array" : "of type string");
  const patterns = texts.flatMap((text) => parsePattern(text, (path) => context.style.path.parse(path).root));
  return sys(() => search.run(patterns), "scandir");
};
