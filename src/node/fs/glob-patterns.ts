import { outOfRange } from "./errors.js";

/** Braces multiply, and `"{a,b}".repeat(30)` must not fill the memory. */
const MAX_ALTERNATIVES = 100_000;

/** `pattern` with its first list in braces spelt out. Undefined if it has none. */
function expandFirst(pattern: string): string[] | undefined {
  // For each open brace, its place and those of its commas.
  const open: number[][] = [];
  for (let at = 0; at < pattern.length; at++) {
    if (pattern[at] === "{") open.push([at]);
    else if (pattern[at] === ",") open.at(-1)?.push(at);
    else if (pattern[at] === "}") {
      const marks = open.pop();
      if (!marks || marks.length < 2) continue;
      const [head, tail] = [pattern.slice(0, marks[0]), pattern.slice(at + 1)];
      return marks.map((mark, index) => head + pattern.slice(mark + 1, marks[index + 1] ?? at) + tail);
    }
  }
  return undefined;
}

/** Lists in braces may hold slashes, so they are expanded before a pattern is split. Ranges cannot, and stay. */
function expandLists(pattern: string): Set<string> {
  const done = new Set<string>();
  const pending = [pattern];
  for (let next = pending.pop(), count = 1; next !== undefined; next = pending.pop()) {
    const choices = expandFirst(next);
    count += choices ? choices.length - 1 : 0;
    if (count > MAX_ALTERNATIVES) outOfRange("patterns", `at most ${MAX_ALTERNATIVES} alternatives`, pattern);
    if (choices) pending.push(...choices.reverse());
    else done.add(next);
  }
  return done;
}

export interface Pattern {
  /** Where it starts: a root, or `.` for the working directory. */
  start: string;
  /** Whether it was written as `./...`. */
  isDotted: boolean;
  /** An empty last one asks for a directory. */
  segments: string[];
}

/** Leaves out `.`, doubled slashes, a repeated `**` and each `name/..`. */
function segmentsOf(text: string): string[] {
  const segments: string[] = [];
  for (const segment of text.split("/")) {
    const last = segments.at(-1);
    if (segment === "" || segment === "." || (segment === "**" && last === "**")) continue;
    if (segment === ".." && last !== undefined && last !== ".." && last !== "**") segments.pop();
    else segments.push(segment);
  }
  return /\/\.?$/.test(text) ? [...segments, ""] : segments;
}

/** As in Node's `glob`, a backslash is a separator on every platform. */
export function parsePattern(pattern: string, rootOf: (path: string) => string): Pattern[] {
  return Array.from(expandLists(pattern.replaceAll("\\", "/")))
    .filter(Boolean)
    .map((text) => {
      const root = rootOf(text);
      return { start: root || ".", isDotted: text.startsWith("./"), segments: segmentsOf(text.slice(root.length)) };
    });
}

/** Whether a segment stands for more than its own text. */
export function isMagic(segment: string): boolean {
  return /[*?]|\[.+\]|[+@!]\(.*\)|\{.+\.\..+\}/.test(segment);
}
