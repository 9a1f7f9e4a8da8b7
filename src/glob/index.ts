import type { SyncFS } from "../core/abilities.js";
import { type AnyFS, isFS, syncOf } from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { kindOf, PathError, Refusal, toPathError } from "../core/errors.js";
import { realPathTask } from "../helpers/real-path.js";
import { unlessMissing } from "../helpers/stat.js";
import { type Job, runJob, runJobSync } from "../runtime/job.js";
import type { Task } from "../runtime/task.js";
import { Filters } from "./filters.js";
import { checkHonoured, type GlobOptions } from "./options.js";
import { Origin } from "./origin.js";
import { checkPatterns, sortPatterns } from "./patterns.js";
import { Search } from "./search.js";

type Patterns = string | readonly string[];

function* find(fs: AnyFS, given: readonly string[], options: GlobOptions, job: Job): Task<string[]> {
  checkPatterns(given);
  checkHonoured(options);
  const cwd = yield* unlessMissing(realPathTask(fs, options.cwd ?? "."));
  if (cwd === undefined) return [];
  const origin = new Origin(cwd);
  const { plain, wild, negative } = sortPatterns(given, origin, options);
  const search = new Search(fs, origin, new Filters(negative, origin, options), options, job);
  yield* search.lookUp(plain);
  for (const [base, patterns] of wild) yield* search.walk(base, patterns);
  options.signal?.throwIfAborted();
  return search.found.sort().filter((path, at, sorted) => path !== sorted[at + 1]);
}

/** Other globbers take the pattern first. */
function checkIsFS(fs: unknown): void {
  if (isFS(fs)) return;
  const reason = `the first argument must be a file system, such as osFS("."), got ${kindOf(fs)}`;
  throw new PathError("EINVAL", "glob", "", { reason });
}

function* globTask(fs: AnyFS, patterns: Patterns, job: Job, options: GlobOptions = {}): Task<string[]> {
  try {
    return yield* find(fs, [patterns].flat(), options, job);
  } catch (error) {
    // The FS's own failures name their paths already.
    throw error instanceof Refusal ? toPathError(error, "glob", "") : error;
  }
}

/**
 * The paths that match, sorted and relative to `cwd`, with forward slashes. Patterns are fast-glob's.
 *
 * The characters `* ? [ ] { } ( ) | \` are syntax, as are a leading `!`, a comma inside braces, and a `+` in or after a
 * group. Quotes are not. A backslash before anything but a letter, a digit or a slash matches that character itself.
 *
 * A pattern means the same on every host, except on `osFS()` under Windows, which takes drives, shares and the result
 * of `path.join`. There a backslash separates names. It is an escape only before one of `()[]{}!+@`, and only in a
 * pattern that has a forward slash or no other kind of backslash.
 *
 * A pattern that could take exponential time, such as `*a*a*a*a*b`, is matched without backtracking. Past these limits
 * the call fails with `E2BIG`:
 * - One pattern may have 10,000 characters, and nest groups and braces 32 deep.
 * - The braces of one call may expand to 20,000 patterns, and 2,000,000 characters.
 * - Matching one path without backtracking may take 2,000,000 steps, and use no back-reference or look-behind.
 */
export async function glob(fs: FS, patterns: Patterns, options?: GlobOptions): Promise<string[]> {
  checkIsFS(fs);
  return runJob(options?.signal, (job) => globTask(fs, patterns, job, options));
}

/** The blocking form of `glob`. */
export function globSync(fs: SyncFS, patterns: Patterns, options?: GlobOptions): string[] {
  checkIsFS((fs as SyncFS | undefined)?.sync ?? fs);
  const view = syncOf(fs, "glob", options?.cwd ?? ".");
  return runJobSync(options?.signal, (job) => globTask(view, patterns, job, options));
}
