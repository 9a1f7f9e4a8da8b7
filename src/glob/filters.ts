import micromatch from "micromatch";
import type { FileType } from "../core/contracts.js";
import { basename, childPath } from "../core/paths.js";
import type { Meter } from "./automaton.js";
import { encodeLiterals } from "./literals.js";
import { type Matcher, matcherFor } from "./matcher.js";
import type { GlobOptions } from "./options.js";
import type { Origin } from "./origin.js";
import { isWild } from "./patterns.js";

/** Paths here are spelt as the patterns spell them, without a leading `./`. */
export type EntryFilter = (path: string, type: FileType) => boolean;

/** The commonest pattern: any name with this ending, at any depth below a plain directory. */
const BY_ENDING = /^(?:\.\/)?(?:\w[\w.-]*\/)*\*\*\/\*((?:\.\w+)*)$/;

/** Such a pattern has no way to match a name that starts with a dot. */
const SHUNS_DOTS = /^(?:\.\/)?[\w*][\w*. -]*(?:\/[\w*][\w*. -]*)*$/;

/** For all the patterns together. */
const MOST_STEPS_PER_PATH = 2_000_000;

function anyOf(matchers: Matcher[]): Matcher {
  return matchers.length === 1 ? (matchers[0] as Matcher) : (path) => matchers.some((matches) => matches(path));
}

function matchesEntry(matches: Matcher, path: string, type: FileType): boolean {
  return matches(path) || (type === "directory" && matches(`${path}/`));
}

/** Which entries one call reports, and which directories it enters. */
export class Filters {
  readonly meter: Meter = { work: 0, limit: 0 };
  private readonly syntax: micromatch.Options;
  private readonly isLeftOut: EntryFilter;
  private readonly isPruned: Matcher;

  constructor(
    negative: string[],
    origin: Origin,
    private readonly options: GlobOptions,
  ) {
    this.syntax = {
      dot: options.dot,
      nobrace: options.braceExpansion === false,
      nocase: options.caseSensitiveMatch === false,
      noext: options.extglob === false,
      noglobstar: options.globstar === false,
      posix: true,
      strictSlashes: false,
      windows: false,
    };
    const [inside, outside] = [false, true].map((isAbsolute) => {
      const patterns = negative.filter((pattern) => origin.isAbsolute(pattern) === isAbsolute);
      const spelt = patterns.map((pattern) => origin.withOwnVolume(pattern));
      return patterns.length > 0 ? this.matcherOf(spelt, { ...this.syntax, dot: true }) : undefined;
    });
    this.isLeftOut = (path, type) =>
      (inside !== undefined && matchesEntry(inside, path, type)) ||
      (outside !== undefined && matchesEntry(outside, origin.resolve(path), type));
    this.isPruned = this.matcherOf(negative.filter((each) => each.endsWith("/**") || !isWild(basename(each), {})));
  }

  private matcherOf(patterns: string[], syntax = this.syntax): Matcher {
    return anyOf(patterns.map((pattern) => matcherFor(pattern, syntax, this.meter)));
  }

  /**
   * If that is all that the patterns ask of an entry below `base`, the endings that its name may have. No path then
   * has to be made, or matched, for most entries.
   */
  endingsOf(base: string, patterns: string[]): string[] | undefined {
    const { caseSensitiveMatch, globstar, baseNameMatch } = this.options;
    if (caseSensitiveMatch === false || globstar === false || baseNameMatch || patterns.length > 16) return undefined;
    const endings = patterns.map((each) => each.startsWith(childPath(base, "**/")) && BY_ENDING.exec(each)?.[1]);
    return endings.every((ending) => typeof ending === "string") ? endings : undefined;
  }

  /** Without `patterns`, for entries that are known to match. */
  reports(patterns?: string[]): EntryFilter {
    const { onlyDirectories, onlyFiles = true } = this.options;
    const only = onlyDirectories ? "directory" : onlyFiles ? "file" : undefined;
    const matches = patterns ? this.matcherOf(patterns) : () => true;
    return (path, type) => {
      this.meter.limit = this.meter.work + MOST_STEPS_PER_PATH;
      return (only === undefined || type === only) && matchesEntry(matches, path, type) && !this.isLeftOut(path, type);
    };
  }

  enters(patterns: string[]): Matcher {
    const shunsDots = !this.options.dot && patterns.every((pattern) => SHUNS_DOTS.test(pattern));
    let leadsOn: Matcher | undefined;
    return (path) => {
      if (shunsDots && path[path.lastIndexOf("/") + 1] === ".") return false;
      this.meter.limit = this.meter.work + MOST_STEPS_PER_PATH;
      leadsOn ??= anyOf(patterns.map((pattern) => this.leadsOn(pattern)));
      return leadsOn(path) && !this.isPruned(path);
    };
  }

  /** Whether the pattern may match something below a directory. */
  private leadsOn(pattern: string): Matcher {
    if (this.options.baseNameMatch) return () => true;
    const { parts } = micromatch.scan(encodeLiterals(pattern), { ...this.syntax, parts: true });
    const [first = pattern, ...rest] = parts;
    const names = first[0] === "/" ? ["", first.slice(1), ...rest] : [first, ...rest];
    const globstarAt = names.findIndex((name) => name.includes("**"));
    const steps = names.map(
      (name): Matcher =>
        isWild(name, this.options) ? matcherFor(name, this.syntax, this.meter) : (each) => each === name,
    );
    return (path) => {
      const way = path.split("/");
      if (globstarAt >= 0 && way.length > globstarAt) return true;
      return way.length < steps.length && way.every((name, at) => steps[at]?.(name));
    };
  }
}
