import braces from "braces";
import { fail } from "../core/errors.js";

const LONGEST_PATTERN = 10_000;
const DEEPEST_NESTING = 32;
/** What the braces of one call may expand to. */
const MOST_EXPANSIONS = 20_000;
const MOST_EXPANDED_LENGTH = 2_000_000;

interface BraceNode {
  type: string;
  value?: string;
  nodes?: BraceNode[];
  ranges?: number;
  invalid?: boolean;
  dollar?: boolean;
}

/** The library's published types leave its parser out. */
const { parse } = braces as typeof braces & { parse(pattern: string, options: braces.Options): BraceNode };

export function checkShape(pattern: string): void {
  if (pattern.length > LONGEST_PATTERN) fail("E2BIG", `a pattern is past the limit of ${LONGEST_PATTERN} characters`);
  let depth = 0;
  for (const [token] of pattern.matchAll(/\\.|[(){}]/gs)) {
    if (token === "(" || token === "{") depth++;
    else if (token.length === 1 && depth > 0) depth--;
    if (depth > DEEPEST_NESTING) fail("E2BIG", `a pattern is past the limit of ${DEEPEST_NESTING} nested groups`);
  }
}

function rangeLength(nodes: BraceNode[]): number {
  const [first = "", last = "", step] = nodes.flatMap(({ type, value = "" }) => (type === "text" ? value : []));
  const areNumbers = Number.isInteger(Number(first)) && Number.isInteger(Number(last));
  const span = areNumbers ? Number(last) - Number(first) : last.charCodeAt(0) - first.charCodeAt(0);
  // Past the safe integers a step of one goes nowhere, for ever.
  if (areNumbers && ![first, last].every((end) => Number.isSafeInteger(Number(end)))) return Infinity;
  return Math.floor(Math.abs(span) / Math.max(Math.abs(Number(step)) || 1, 1)) + 1 || 1;
}

/** Bounds on how many patterns a node expands to, and on the length of each. */
function measure({ type, value = "", nodes, ranges, invalid, dollar }: BraceNode): { count: number; length: number } {
  if (!nodes) return { count: 1, length: value.length };
  const all = { count: 0, length: 0 };
  let choice = { count: 1, length: 0 };
  for (const node of nodes) {
    if (node.type === "comma" && type === "brace" && !invalid && !dollar) {
      all.count += choice.count;
      choice = { count: 1, length: 0 };
    } else {
      const { count, length } = measure(node);
      choice = { count: choice.count * count, length: choice.length + length };
      all.length = Math.max(all.length, choice.length);
    }
  }
  return { count: ranges ? rangeLength(nodes) : all.count + choice.count, length: all.length };
}

/** Expands the braces of one call's patterns, each after counting what it would make. */
export function braceExpander(): (pattern: string) => string[] {
  const options = { expand: true, nodupes: true, keepEscaping: true, rangeLimit: Infinity };
  let [count, length] = [0, 0];
  return (pattern) => {
    if (!pattern.includes("{") || pattern.lastIndexOf("}") < pattern.indexOf("{")) return [pattern];
    // Its quotes have been escaped since it was checked, and the library has the same limit on length.
    checkShape(pattern);
    const made = measure(parse(pattern, options));
    count += made.count;
    length += made.count * made.length;
    if (count > MOST_EXPANSIONS) fail("E2BIG", `the braces expand past the limit of ${MOST_EXPANSIONS} patterns`);
    if (length > MOST_EXPANDED_LENGTH)
      fail("E2BIG", `the braces expand past the limit of ${MOST_EXPANDED_LENGTH} characters`);
    try {
      return braces(pattern, options).filter(Boolean);
    } catch {
      return fail("EINVAL", "a range in braces is malformed");
    }
  };
}
