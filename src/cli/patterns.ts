// What the pattern of a flag matches.
import { isName } from "../core/paths.js";
import { matcher, type PathMatcher } from "../glob/path-matcher.js";
import { escapePath, NEGATIVE } from "../glob/patterns.js";
import { IN_ANY_CASE } from "../helpers/walk.js";
import { asGlob, UsageError, withEscaped } from "./command.js";

/** Refuses a pattern that no entry could match. */
function checkPattern(flag: string, pattern: string): void {
  if (pattern === "") throw new UsageError(`--${flag} takes a pattern that is not empty`);
  // From a list with CRLF line ends, it would protect nothing.
  if (/[\r\n]/.test(pattern)) throw new UsageError(`a pattern of --${flag} holds a line break; write ? to match one`);
  const names = pattern
    .replace(/^(\.?\/)+/, "")
    .split("/")
    .filter(Boolean);
  if (names.length === 0 || !names.every(isName))
    throw new UsageError(`--${flag} "${pattern}" can match nothing; give a path below the top, with no . or .. in it`);
}

export function anyOf(matchers: PathMatcher[]): PathMatcher {
  const inAnyCase = (): PathMatcher => anyOf(matchers.map((each) => Reflect.get(each, IN_ANY_CASE)()));
  const matches: PathMatcher = (entry) => matchers.some((each) => each(entry));
  return Object.assign(matches, { [IN_ANY_CASE]: inAnyCase });
}

/** Checks the patterns, and gives those that take the names which they spell, such as `!old` or `[z-a]`. */
export function asNames(flag: string, patterns: string[]): string[] {
  for (const pattern of patterns) checkPattern(flag, pattern);
  return patterns.flatMap((pattern) => [escapePath(pattern), ...(NEGATIVE.test(pattern) ? [`\\${pattern}`] : [])]);
}

/** To rsync a parenthesis is no syntax, and what a pattern was meant to protect must not be removed. */
function inBothReadings(pattern: string): string[] {
  return [pattern, withEscaped(pattern, "()")];
}

/** For the flags of `mirror`, where a pattern with no slash matches at any depth. */
export function flagMatcher(flag: string, given: string[]): PathMatcher {
  const patterns = given.map(asGlob);
  const negative = patterns.filter((pattern) => NEGATIVE.test(pattern));
  const wild = negative.find((pattern) => /[*?]/.test(pattern));
  if (wild && negative.length === patterns.length)
    throw new UsageError(
      `--${flag} "${wild}" only takes back what another pattern matches; for a name, write "\\${wild}"`,
    );
  const positive = patterns.filter((pattern) => !NEGATIVE.test(pattern));
  // The name `!old` is tested apart, so that its own pattern does not take it back.
  const readings = [[...patterns.flatMap(inBothReadings), ...asNames(flag, positive)], asNames(flag, negative)];
  return anyOf(readings.filter((each) => each.length > 0).map((each) => matcher(each, { baseNameMatch: true })));
}
