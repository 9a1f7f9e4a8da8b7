import fastGlob from "fast-glob";

/** An escape, a bracket class, or a `?` that starts no extglob. */
const TOKEN = /\\.|\[[^\]]+\]|\?(?!\()/g;

/**
 * fast-glob takes a leading directory such as `?` for a plain name, because the library that finds a pattern's
 * fixed start does not know that wildcard. A class that matches the same characters is one that it knows.
 */
function mendQuestionMarks(pattern: string, dot: boolean): string {
  const lastSlash = pattern.lastIndexOf("/");
  return pattern.replace(TOKEN, (token, at: number) => {
    if (token !== "?" || at > lastSlash || pattern[at - 1] === "(") return token;
    const startsName = at === 0 || pattern[at - 1] === "/";
    return startsName && !dot ? "[!./]" : "[!/]";
  });
}

export function preparePatterns(patterns: readonly string[], options: fastGlob.Options): string[] {
  return patterns.flatMap((pattern) => {
    if (!pattern.includes("?") || /^!(?!\()/.test(pattern)) return pattern;
    // Braces go first, since they may hide where a name starts.
    const expanded = fastGlob.generateTasks(pattern, options).flatMap(({ positive }) => positive);
    return expanded.map((each) => mendQuestionMarks(each, options.dot === true));
  });
}
