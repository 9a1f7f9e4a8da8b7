// Tools read one pattern in different ways. This finds the entries that we miss, and that another reading would take.
import type { PathMatcher } from "../glob/path-matcher.js";
import type { WalkEntry } from "../helpers/walk.js";
import { withEscaped } from "./command.js";

/** Rewrites a pattern so that we read it as some other tool does. */
export type Respelling = (pattern: string) => string;

/** In rsync, braces are no syntax. Nor may a user think of the parentheses and brackets in a name. */
export const withPlainGroups: Respelling = (pattern) => withEscaped(pattern, "(){}[]");

/** As paths are written on Windows. */
export const withSlashes: Respelling = (pattern) => pattern.replace(/(?<!^)\\(?=[\p{L}\d_.*]|$)/gu, "/");

/** In rsync, `**` crosses slashes even inside a name. */
export const withDeepStars: Respelling = (pattern) =>
  pattern.replace(/\*{2,}/g, (stars, at: number) => {
    const [starts, ends] = [pattern[at - 1], pattern[at + stars.length]].map((char = "/") => char === "/");
    return starts ? (ends ? "**" : "**/*") : ends ? "*/**" : "{*,*/**/*}";
  });

/** In rsync, only a leading slash ties a pattern to the top. */
export const atAnyDepth: Respelling = (pattern) => (/^(\.?|\*\*)\//.test(pattern) ? pattern : `**/${pattern}`);

/** The same where a pattern with no slash matches at any depth already. */
export const withSlashAtAnyDepth: Respelling = (pattern) => (/\/./s.test(pattern) ? atAnyDepth(pattern) : pattern);

/** To git, a pattern that starts with `./` matches nothing. */
export const withoutDot: Respelling = (pattern) => pattern.replace(/^\.\//, "/");

/** rsync lets a pattern say that it excludes. */
export const withoutRsyncMark: Respelling = (pattern) => pattern.replace(/^- (?=.)/, "");

/** To tar, and to rsync without a final slash, a path starts with the folder's own. `tops` are its spellings. */
export function below(tops: string[]): Respelling {
  return (pattern) => {
    const top = tops.find((each) => pattern.startsWith(`${each}/`) && pattern.length > each.length + 1);
    return top ? pattern.slice(top.length) : pattern;
  };
}

/** What all combinations of `respellings` make of a pattern, those with the earlier ones alone first. */
export function otherSpellings(pattern: string, respellings: Respelling[]): string[] {
  const all = respellings.reduce((found, respell) => found.concat(found.map(respell)), [pattern]);
  return [...new Set(all)].slice(1);
}

/** A pattern that has other readings. */
export interface Doubt {
  /** Where it was given. */
  place: string;
  pattern: string;
  others: string[];
  read(patterns: string[]): PathMatcher;
}

/** A warning, if the pattern misses one of `entries`. With each of them, the directories above it must be given. */
export function warningOf({ place, pattern, others, read }: Doubt, entries: WalkEntry[]): string | undefined {
  const [takes, otherTakes] = [read([pattern]), read(others)];
  const missed = entries.filter((entry) => otherTakes(entry) && !takes(entry));
  const [first] = missed;
  if (!first) return undefined;
  const spelling = others.find((each) => missed.every(read([each]))) ?? others.find((each) => read([each])(first));
  return `${place} "${pattern}" misses ${first.path}; to leave that out too, write "${spelling}"`;
}
