// fast-glob says which patterns leave out, which need a walk, and where each walk starts.
// Its main module is passed by, since that counts the processors as it loads, for which Deno wants a permission.
import { generate, type Task } from "fast-glob/out/managers/tasks.js";
import { escapePosixPath } from "fast-glob/out/utils/path.js";
import { isDynamicPattern } from "fast-glob/out/utils/pattern.js";
import { fail, kindOf, PathError } from "../core/errors.js";
import { braceExpander, checkShape } from "./limits.js";
import { decodeLiterals, encodeEscapes, withQuotesKept } from "./literals.js";
import type { GlobOptions } from "./options.js";
import type { Origin } from "./origin.js";

type Settings = Parameters<typeof generate>[1];

export interface Patterns {
  /** Paths to look up. */
  plain: string[];
  /** Those that need a walk, with the directory where it starts. */
  wild: [base: string, patterns: string[]][];
  negative: string[];
}

/** The `!` of a pattern that leaves out. `!(` opens a group instead. */
export const NEGATIVE = /^!(?!\()/;

export function checkPatterns(given: readonly unknown[]): void {
  if (!given.every((pattern) => typeof pattern === "string" && pattern !== ""))
    fail("EINVAL", "each pattern must be a string that is not empty");
}

export function isWild(pattern: string, options: GlobOptions): boolean {
  return pattern !== "" && isDynamicPattern(pattern, options);
}

/**
 * fast-glob is shown a pattern only up to its first wildcard, since it takes a directory with a `?` for a plain one,
 * and is slow on a long pattern. It also throws at a directory called `constructor` or the like. Marks made with a
 * NUL, which no name holds, get a pattern past all three. What is hidden goes into `tails`.
 */
function marked(pattern: string, tails: string[]): string {
  const head = encodeEscapes(pattern).replace(/[*?].*/s, (tail) => {
    tails.push(tail.replace(/\/{2,}/g, "/"));
    return `*\0${tails.length - 1}${tail.includes("/") ? "/" : ""}`;
  });
  return (head.split("/", 1)[0] as string) in {} ? `\0${head}` : head;
}

export function sortPatterns(given: readonly string[], origin: Origin, options: GlobOptions): Patterns {
  // Braces are expanded here, where they can be counted first, and where a range may pass fast-glob's 1,000.
  const expand = options.braceExpansion === false ? (pattern: string) => [pattern] : braceExpander();
  const tails: string[] = [];
  const unmarked = (pattern: string): string =>
    pattern.replace(/\*\0(\d+)\/?$/, (_, at) => tails[at] as string).replace("\0", "");
  const prepare = (patterns: readonly string[]): string[] =>
    patterns.filter(Boolean).flatMap((pattern) => {
      checkShape(pattern);
      return withQuotesKept(origin.slashed(pattern), expand).map((each) => marked(each, tails));
    });
  const tasksOf = (patterns: string[], ignore: string[] = []): Task[] =>
    generate(patterns, { ...options, braceExpansion: false, ignore } as Settings);
  // Together, each task would get a copy of every negative pattern, and a walk from "." would take the absolute ones.
  const [negative, absolute, relative]: [string[], string[], string[]] = [[], [], []];
  for (const pattern of prepare(given)) {
    const isNegative = pattern[0] === "!" && tasksOf([pattern]).length === 0;
    (isNegative ? negative : origin.isAbsolute(pattern) ? absolute : relative).push(pattern);
  }
  const tasks = [...tasksOf(relative), ...tasksOf(absolute)];
  const [leavingOut] = tasksOf(["*", ...negative], prepare([options.ignore ?? []].flat()));
  return {
    plain: tasks.flatMap(({ dynamic, positive }) => (dynamic ? [] : positive.map(unmarked))),
    wild: tasks.flatMap(({ dynamic, base, positive }) =>
      dynamic ? [[decodeLiterals(unmarked(base)), positive.map(unmarked)]] : [],
    ),
    negative: (leavingOut?.negative ?? []).map(unmarked).filter(Boolean),
  };
}

/** A pattern that matches just `path`, which is written with slashes. It is the same on every host. */
export function escapePath(path: string): string {
  if (typeof path !== "string")
    throw new PathError("EINVAL", "escapePath", "", { reason: `the path must be a string, got ${kindOf(path)}` });
  // fast-glob would take a backslash before a special character for an escape that is there already.
  return path
    .split("\\")
    .map((part) => part && escapePosixPath(part))
    .join("\\\\");
}
