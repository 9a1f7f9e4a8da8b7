// The flag --header.
import { checkHeaders, type Headers } from "../../../adapters/s3/headers.js";
import { Refusal } from "../../core/errors.js";
import { entriesDownTo } from "../../helpers/walk.js";
import { UsageError } from "../command.js";
import { flagMatcher } from "../patterns.js";

/** A header's value may hold `=`, and so may a pattern. The first name that a colon follows decides. */
const RULE = /^(?:(.+?)=)??\s*([\w.-]+):(.*)$/s;

interface Rule {
  matches(path: string): boolean;
  headers: Headers;
}

/** Only a directory that is named plainly or with a final slash stands for its files: `*.js` must not take `chart.js/`. */
function objectMatcher(pattern: string): Rule["matches"] {
  const matches = flagMatcher("header", [pattern]);
  if (/[*?]/.test(pattern) && !pattern.endsWith("/")) return matches;
  return (path) => entriesDownTo(path, "file").some(matches);
}

function ruleOf(given: string): Rule {
  const [, pattern, name = "", value = ""] = RULE.exec(given) ?? [];
  if (value.trim() === "") throw new UsageError(`--header takes "Name: value" or "GLOB=Name: value", got "${given}"`);
  try {
    const headers = checkHeaders({ [name]: value.trim() });
    return { headers, matches: pattern === undefined ? () => true : objectMatcher(pattern.trim()) };
  } catch (error) {
    throw error instanceof Refusal ? new UsageError(error.reason) : error;
  }
}

/** Gives the headers of the object at a path. Of two with one name, the last wins. */
export function headersFrom(flags: string[]): (path: string) => Headers {
  const rules = flags.map(ruleOf);
  return (path) => Object.assign({}, ...rules.filter((rule) => rule.matches(path)).map((rule) => rule.headers));
}
