// A target that ignores case may list an entry in another spelling than the one that `skip` knows.
import type { AnyFS } from "../core/any-fs.js";
import { childPath, inOtherCase } from "../core/paths.js";
import { lookTask, UNREACHABLE } from "../helpers/stat.js";
import type { Job } from "../runtime/job.js";
import { succeeds, type Task } from "../runtime/task.js";

/** Whether the directory, which lists `names`, ignores case. Undefined if no name can show it. */
export function* ignoresCaseIn(fs: AnyFS, dir: string, names: string[], job: Job): Task<boolean | undefined> {
  const other = inOtherCase(names.find(inOtherCase) ?? "");
  if (other === undefined) return undefined;
  return !names.includes(other) && (yield* succeeds(UNREACHABLE, lookTask(fs, childPath(dir, other), job)));
}

const lower = (name: string): string => name.normalize().toLowerCase();

/**
 * The ways in which people write a name: `readme.md`, `Readme.md` and `README.md`. No extension is put in capitals,
 * since a `skip` that lets only `.js` through would then spare everything.
 */
export const USUAL_SPELLINGS: ((name: string) => string)[] = [
  (name) => name.normalize(),
  lower,
  (name) => lower(name).replace(/^./u, (first) => first.toUpperCase()),
  (name) => lower(name).replace(/^[^.]+/, (stem) => stem.toUpperCase()),
];
