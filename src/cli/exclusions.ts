// The flags --exclude and --exclude-from, which `mirror` and `embed` share.
import { basename, resolve, sep } from "node:path";
import { matcher, type PathMatcher } from "../glob/path-matcher.js";
import { asGlob } from "./command.js";
import { type IgnoreRule, ignoreMatcher, readRules } from "./ignore-file.js";
import {
  atAnyDepth,
  below,
  type Doubt,
  otherSpellings,
  type Respelling,
  withDeepStars,
  withoutDot,
  withoutRsyncMark,
  withPlainGroups,
  withSlashAtAnyDepth,
  withSlashes,
} from "./misses.js";
import { anyOf, asNames, flagMatcher } from "./patterns.js";

export interface ExcludeFlags {
  exclude?: string[] | undefined;
  "exclude-from"?: string[] | undefined;
}

export interface Exclusions {
  skip: PathMatcher;
  doubts: Doubt[];
  /** An ignore file means what git says. That rsync would differ is worth a word only where it costs an entry. */
  doubtsOfRemovals: Doubt[];
}

function doubtsOf(rules: IgnoreRule[], respellings: Respelling[], read: Doubt["read"]): Doubt[] {
  return rules
    .filter(({ pattern }) => !pattern.startsWith("!"))
    .map((rule) => ({ ...rule, others: otherSpellings(rule.pattern, respellings), read }))
    .filter(({ others }) => others.length > 0);
}

/** How a pattern may name the folder itself. The longest come first. */
function spellingsOf(folder: string): string[] {
  const [whole, given] = [resolve(folder), folder].map((path) => path.replaceAll(sep, "/").replace(/\/+$/, ""));
  const name = basename(resolve(folder));
  return [whole as string, given as string, `./${name}`, `/${name}`, name].filter((top) => !/^[./]*$/.test(top));
}

/** An ignore file has no braces. */
const withDeepEnds: Respelling = (pattern) => (withDeepStars(pattern).includes("{") ? pattern : withDeepStars(pattern));

function exclusionsOf(flags: ExcludeFlags, folder: string, byFlag: PathMatcher, baseNameMatch: boolean): Exclusions {
  const read: Doubt["read"] = (patterns) => matcher(patterns, { baseNameMatch });
  const given = (flags.exclude ?? []).map((pattern) => ({ pattern: asGlob(pattern), place: "--exclude" }));
  const rules = (flags["exclude-from"] ?? []).flatMap(readRules);
  const ofFlags = [
    withoutRsyncMark,
    withPlainGroups,
    withSlashes,
    withDeepStars,
    below(spellingsOf(folder)),
    baseNameMatch ? withSlashAtAnyDepth : atAnyDepth,
  ];
  const ofFiles = [withoutRsyncMark, withSlashes, withoutDot];
  return {
    skip: anyOf([byFlag, ...(rules.length > 0 ? [ignoreMatcher(rules.map(({ pattern }) => pattern))] : [])]),
    doubts: [...doubtsOf(given, ofFlags, read), ...doubtsOf(rules, ofFiles, ignoreMatcher)],
    doubtsOfRemovals: doubtsOf(rules, [...ofFiles, withDeepEnds, withSlashAtAnyDepth], ignoreMatcher),
  };
}

export function mirrorExclusions(flags: ExcludeFlags, from: string): Exclusions {
  return exclusionsOf(flags, from, flagMatcher("exclude", flags.exclude ?? []), true);
}

/** Its `skip` is to be given beside the option `exclude`, which passes over an empty pattern. */
export function embedExclusions(flags: ExcludeFlags, dir: string): Exclusions {
  const exclude = (flags.exclude ?? []).filter(Boolean);
  return exclusionsOf({ ...flags, exclude }, dir, matcher(asNames("exclude", exclude.map(asGlob))), false);
}
