// RFC 9110, sections 13 (conditional requests), 14 (ranges) and 12.5 (Accept and Accept-Encoding).
import type { Ask } from "./reply.js";

export interface Validators {
  /** With its quotes, and `W/` if it is weak. */
  etag: string | undefined;
  /** Epoch milliseconds, in whole seconds. */
  modified: number | undefined;
}

const HTTP_DATE = /^[A-Z][a-z]+, \d\d[ -][A-Z][a-z]{2}[ -]\d{2,4} \d\d:\d\d:\d\d GMT$/;
const ASCTIME_DATE = /^[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d \d{4}$/;

/** NaN, which fails every comparison, for what is no HTTP date. `Date.parse` alone takes nearly anything. */
export function parseDate(text: string | undefined): number {
  if (text === undefined) return Number.NaN;
  return HTTP_DATE.test(text) ? Date.parse(text) : ASCTIME_DATE.test(text) ? Date.parse(`${text} GMT`) : Number.NaN;
}

function listsTag(header: string, etag: string | undefined, comparison: "strong" | "weak"): boolean {
  if (header.trim() === "*" || (header === etag && comparison === "weak")) return true;
  const tags: string[] = header.match(/(W\/)?"[^"]*"/g) ?? [];
  if (etag === undefined) return false;
  if (comparison === "strong") return etag[0] === '"' && tags.includes(etag);
  return tags.some((tag) => tag.replace(/^W\//, "") === etag.replace(/^W\//, ""));
}

/** The status that the four conditional headers call for, if they stop the request. */
export function failedCondition(ask: Ask, { etag, modified = Number.NaN }: Validators): 304 | 412 | undefined {
  const ifMatch = ask.header("if-match");
  if (
    ifMatch !== undefined ? !listsTag(ifMatch, etag, "strong") : modified > parseDate(ask.header("if-unmodified-since"))
  )
    return 412;
  const ifNoneMatch = ask.header("if-none-match");
  const isFresh =
    ifNoneMatch !== undefined
      ? listsTag(ifNoneMatch, etag, "weak")
      : modified <= parseDate(ask.header("if-modified-since"));
  return isFresh ? 304 : undefined;
}

function meetsIfRange(header: string | undefined, { etag, modified }: Validators): boolean {
  if (header === undefined) return true;
  if (header.includes('"')) return header[0] === '"' && header === etag;
  // A date is a strong validator only once its second is over.
  return modified === parseDate(header) && modified + 1000 <= Date.now();
}

export interface Range {
  start: number;
  /** Exclusive. */
  end: number;
}

/** Undefined means the whole file: no range, a malformed one, or several that do not join up. */
export function rangeOf(ask: Ask, size: number, validators: Validators): Range | "unsatisfiable" | undefined {
  const header = ask.method === "GET" ? ask.header("range") : undefined;
  if (!header || !/^bytes=/i.test(header) || !meetsIfRange(ask.header("if-range"), validators)) return undefined;
  const specs = header
    .slice("bytes=".length)
    .split(",")
    .map((spec) => spec.trim())
    .filter(Boolean);
  const ranges: Range[] = [];
  for (const spec of specs) {
    const [, first, last] = /^(\d*)-(\d*)$/.exec(spec) ?? [];
    if ((!first && !last) || (first && last && Number(last) < Number(first))) return undefined;
    if (!first && size === 0 && Number(last) > 0) return undefined;
    const start = first ? Number(first) : Math.max(0, size - Number(last));
    if (start < size) ranges.push({ start, end: first && last ? Math.min(size, Number(last) + 1) : size });
  }
  const [joined, ...rest] = ranges.sort((a, b) => a.start - b.start);
  if (!joined) return specs.length > 0 ? "unsatisfiable" : undefined;
  for (const { start, end } of rest) {
    if (start > joined.end) return undefined;
    joined.end = Math.max(joined.end, end);
  }
  return joined;
}

/** Ours first among equals. The middle two are only ever passed on from a store. */
export const CODINGS = ["br", "gzip", "zstd", "deflate", "identity"] as const;
export type Coding = (typeof CODINGS)[number];

export interface Accepted {
  /** Best first. */
  codings: readonly Coding[];
  /** Equal for equal lists. */
  key: string;
}

/** The q-value of each item of a header, by its lower-case name. */
export type Weights = ReadonlyMap<string, number>;

export function weightsOf(header: string): Weights {
  const weights = new Map<string, number>();
  for (const item of header.toLowerCase().split(",")) {
    const [name = "", ...parameters] = item.split(";").map((part) => part.trim());
    const q = parameters.find((parameter) => parameter.startsWith("q="));
    weights.set(name === "x-gzip" ? "gzip" : name, q ? Number(q.slice(2)) || 0 : 1);
  }
  return weights;
}

/** By the most specific range that fits. */
export function acceptsType(weights: Weights, contentType: string): boolean {
  const [kind, subtype] = contentType.split(/[/;]/);
  return (weights.get(`${kind}/${subtype}`) ?? weights.get(`${kind}/*`) ?? weights.get("*/*") ?? 0) > 0;
}

function parseCodings(header: string): Coding[] {
  const weights = weightsOf(header);
  const weightOf = (coding: Coding): number =>
    weights.get(coding) ?? weights.get("*") ?? (coding === "identity" ? Number.MIN_VALUE : 0);
  return CODINGS.filter((coding) => weightOf(coding) > 0).sort((a, b) => weightOf(b) - weightOf(a));
}

/** Clients send a handful of different headers between them. */
const parsed = new Map<string, Accepted>();
const MOST_PARSED = 64;

/** The codings that a client takes. */
export function acceptedCodings(header = ""): Accepted {
  let accepted = parsed.get(header);
  if (!accepted) {
    const codings = parseCodings(header);
    accepted = { codings, key: `${codings.join()} ` };
    if (parsed.size === MOST_PARSED) parsed.clear();
    parsed.set(header, accepted);
  }
  return accepted;
}
