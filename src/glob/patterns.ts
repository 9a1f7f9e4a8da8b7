// Sorts patterns as fast-glob does, so that the same directories are read and the same paths come out.
import globParent from "glob-parent";
import { braceExpander, checkShape } from "./limits.js";
import { decodeLiterals, encodeLiterals, withQuotesKept } from "./literals.js";
import type { GlobOptions } from "./options.js";
import type { Origin } from "./origin.js";

export interface Patterns {
  /** Paths to look up. */
  plain: string[];
  /** Those that need a walk, by the directory where it starts. */
  wild: Map<string, string[]>;
  negative: string[];
}

const NEGATION = /^!(?!\()/;

/** Whether each mark is found after the one before. A regular expression would take quadratic time. */
function holdsInOrder(text: string, ...marks: string[]): boolean {
  let at = -1;
  return marks.every((mark) => {
    at = text.indexOf(mark, at + 1);
    return at >= 0;
  });
}

export function isWild(pattern: string, options: GlobOptions): boolean {
  if (options.caseSensitiveMatch === false) return pattern !== "";
  if (/[*?\\]|^!/.test(pattern) || holdsInOrder(pattern, "[", "]") || holdsInOrder(pattern, "(", "|", ")")) return true;
  if (options.extglob !== false && ["!(", "+(", "@("].some((open) => holdsInOrder(pattern, open, ")"))) return true;
  return options.braceExpansion !== false && [",", ".."].some((mark) => holdsInOrder(pattern, "{", mark, "}"));
}

/** The fixed start of a pattern. */
function baseOf(pattern: string): string {
  // The library does not know `?` for a wildcard, and is slow on a long pattern: it needs nothing after the first one.
  return decodeLiterals(globParent(encodeLiterals(pattern).replace(/[*?].*/s, "*"), { flipBackslashes: false }));
}

function groupByBase(patterns: string[], origin: Origin): Map<string, string[]> {
  const bases = patterns.map(baseOf);
  const groups = new Map<string, string[]>();
  const isOutside = (pattern: string): boolean => /^(\.\/)?\.\./.test(pattern) || origin.isAbsolute(pattern);
  // A walk from the top meets everything inside it.
  const hasTop = patterns.some((pattern, at) => bases[at] === "." && !isOutside(pattern));
  patterns.forEach((pattern, at) => {
    const base = hasTop && !isOutside(pattern) ? "." : (bases[at] as string);
    const group = groups.get(base) ?? [];
    group.push(pattern);
    groups.set(base, group);
  });
  return groups;
}

export function sortPatterns(given: readonly string[], origin: Origin, options: GlobOptions): Patterns {
  const expand = options.braceExpansion === false ? (pattern: string) => [pattern] : braceExpander();
  const prepare = (patterns: readonly string[]): string[] =>
    patterns
      .filter(Boolean)
      .flatMap((pattern) => {
        checkShape(pattern);
        return withQuotesKept(origin.slashed(pattern), expand);
      })
      .map((pattern) => (options.baseNameMatch && !pattern.includes("/") ? `**/${pattern}` : pattern))
      .map((pattern) => pattern.replace(/(?!^)\/{2,}/g, "/"));
  const patterns = prepare(given);
  const positive = patterns.filter((pattern) => !NEGATION.test(pattern));
  const negative = [...patterns.filter((pattern) => NEGATION.test(pattern)), ...prepare([options.ignore ?? []].flat())];
  return {
    plain: positive.filter((pattern) => !isWild(pattern, options)),
    wild: groupByBase(
      positive.filter((pattern) => isWild(pattern, options)),
      origin,
    ),
    negative: negative.map((pattern) => pattern.replace(NEGATION, "")).filter(Boolean),
  };
}
