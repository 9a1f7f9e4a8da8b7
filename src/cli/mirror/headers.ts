// The flag --header.
import { checkHeaders, type Headers } from "../../../adapters/s3/headers.js";
import { Refusal } from "../../core/errors.js";
import { entriesDownTo } from "../../helpers/walk.js";
import { UsageError } from "../command.js";
import { flagMatcher } from "../patterns.js";

/** A header's value may hold `=`, and so may a pattern. The first name that a colon follows decides. */
const RULE = /^(?:(.+?)=)??\s*([\w.-]+):(.*)$/s;

export interface HeaderRule {
  pattern: string | undefined;
  matches(path: string): boolean;
  headers: Headers;
}

/** Only a directory that is named plainly or with a final slash stands for its files: `*.js` must not take `chart.js/`. */
function objectMatcher(pattern: string): HeaderRule["matches"] {
  const matches = flagMatcher("header", [pattern]);
  const takesFilesBelow = !/[*?]/.test(pattern) || pattern.endsWith("/");
  return (path) => {
    // A directory's marker ends in a slash.
    const way = path.endsWith("/") ? entriesDownTo(path.slice(0, -1), "directory") : entriesDownTo(path, "file");
    return (takesFilesBelow ? way : way.slice(-1)).some(matches);
  };
}

export function readHeader(given: string): HeaderRule {
  const [, pattern, name = "", value = ""] = RULE.exec(given) ?? [];
  if (value.trim() === "") throw new UsageError(`--header takes "Name: value" or "GLOB=Name: value", got "${given}"`);
  try {
    const headers = checkHeaders({ [name]: value.trim() });
    return { pattern, headers, matches: pattern === undefined ? () => true : objectMatcher(pattern.trim()) };
  } catch (error) {
    throw error instanceof Refusal ? new UsageError(error.reason) : error;
  }
}

/** Gives the headers of the object at a path. Of two with one name, the last wins. */
export function headersFrom(rules: HeaderRule[]): (path: string) => Headers {
  return (path) => Object.assign({}, ...rules.filter((rule) => rule.matches(path)).map((rule) => rule.headers));
}
