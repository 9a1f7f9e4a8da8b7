// The flag --exclude-from, whose file is read as git reads a .gitignore.
import { readFileSync } from "node:fs";
import ignore from "ignore";
import { toPathError } from "../core/errors.js";
import { foldCase } from "../core/paths.js";
import type { PathMatcher } from "../glob/path-matcher.js";
import { IN_ANY_CASE } from "../helpers/walk.js";
import { textDecoder } from "../io/decode.js";
import { UsageError } from "./command.js";

export interface IgnoreRule {
  pattern: string;
  /** As `.gitignore:3`. */
  place: string;
}

function bytesOf(file: string): Uint8Array {
  try {
    return readFileSync(file === "-" ? 0 : file);
  } catch (error) {
    throw toPathError(error, "--exclude-from", file);
  }
}

/** A comment may be in any encoding, but a pattern that was misread would protect nothing. */
export function readRules(file: string): IgnoreRule[] {
  const lines = textDecoder(file, { invalid: "replace" })(bytesOf(file), true).split(/\r?\n/);
  return lines.flatMap((pattern, at) => {
    const place = `${file}:${at + 1}`;
    if (/\0|^(?!#).*\ufffd/s.test(pattern)) throw new UsageError(`${place} is not UTF-8; save the file as that`);
    if (/\r./s.test(pattern)) throw new UsageError(`${place} holds a lone CR; save the file with LF or CRLF line ends`);
    return /^(#|\s*$)/.test(pattern) ? [] : { pattern, place };
  });
}

/** To git, `?` and a class match one byte. */
const asBytes = (text: string): string => Buffer.from(text).toString("latin1");

function compile(patterns: string[], spell: (text: string) => string): PathMatcher {
  const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(patterns.map(spell));
  return (entry) => {
    const { path, type } = typeof entry === "string" ? { path: entry, type: "file" } : entry;
    return rules.ignores(spell(type === "directory" ? `${path}/` : path));
  };
}

export function ignoreMatcher(patterns: string[]): PathMatcher {
  return Object.assign(compile(patterns, asBytes), { [IN_ANY_CASE]: () => compile(patterns, foldCase) });
}
