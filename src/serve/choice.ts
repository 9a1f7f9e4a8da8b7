// Which of a file and its compressed siblings answers a request, and whether that is still so.
import type { FileInfo } from "../core/contracts.js";
import type { Task } from "../runtime/task.js";
import { CODINGS, type Coding } from "./conditions.js";
import type { FoundFile, Lookups } from "./lookups.js";

const SIBLING: Partial<Record<Coding, string>> = { br: ".br", gzip: ".gz" };

export interface Choice {
  original: FoundFile;
  /** The best one that the client takes, unless it likes the original better. */
  sibling?: FoundFile & { coding: Coding };
}

/** The coding that a store keeps the bytes in. What is no coding, such as `utf-8`, is ignored, as browsers do. */
export function storedCoding({ headers }: FileInfo): Coding {
  const name = headers?.["content-encoding"]?.trim().toLowerCase().replace(/^x-/, "");
  return CODINGS.find((coding) => coding === name) ?? "identity";
}

function* findAll(lookups: Lookups, path: string, codings: readonly Coding[]): Task<Choice | undefined> {
  const info = yield* lookups.find(path);
  if (!info) return undefined;
  const original = { path, info };
  if (info.type === "directory" || storedCoding(info) !== "identity") return { original };
  for (const coding of codings) {
    if (coding === "identity") break;
    const sibling = SIBLING[coding] && (yield* lookups.find(path + SIBLING[coding], "optional"));
    if (sibling && sibling.type === "file")
      return { original, sibling: { path: path + SIBLING[coding], info: sibling, coding } };
  }
  return { original };
}

/** Opens nothing. Undefined if there is nothing at `path`. */
export function choose(lookups: Lookups, path: string, codings: readonly Coding[]): Task<Choice | undefined> {
  return lookups.looking(findAll(lookups, path, codings));
}

/** Only for a file that has an etag, or is on a local disk. */
export function isSameVersion(a: FileInfo, b: FileInfo | undefined): boolean {
  if (!b || a.etag !== b.etag || a.mtimeMs !== b.mtimeMs) return false;
  return a.etag !== undefined || (a.ctimeMs === b.ctimeMs && a.size === b.size && a.ino === b.ino && a.dev === b.dev);
}

export function isSameChoice(a: Choice, b: Choice | undefined): boolean {
  if (!b || !isSameVersion(a.original.info, b.original.info) || a.sibling?.path !== b.sibling?.path) return false;
  return !a.sibling || isSameVersion(a.sibling.info, b.sibling?.info);
}
