// The refusals that concern the two ends as a whole.
import type { AnyFS } from "../core/any-fs.js";
import type { FileInfo } from "../core/contracts.js";
import { PathError } from "../core/errors.js";
import { factsOf } from "../core/facts.js";
import { isWithin } from "../core/paths.js";
import { type Ends, refuseBetween } from "../helpers/copy/ends.js";
import type { CopyStep, Plan } from "../helpers/copy/plan.js";
import { isOneFile, mayBeOne } from "../helpers/copy/same-file.js";
import { realPathTask } from "../helpers/real-path.js";
import { unlessMissing } from "../helpers/stat.js";
import { type Task, wait } from "../runtime/task.js";

/** The root of an `s3FS` is there whatever its prefix. A mistyped one must not empty the target. */
export function* refuseEmptyPrefix(fromFs: AnyFS, from: string): Task<void> {
  const real = yield* realPathTask(fromFs, from);
  const mounts = (yield* wait(factsOf(fromFs).mounts?.())) ?? [];
  if (real !== "/" && !mounts.some(({ point }) => point === real)) return;
  throw new PathError("ENOENT", "mirror", from, {
    reason: "the bucket holds nothing under this prefix",
  });
}

function refuseInside(ends: Ends): never {
  return refuseBetween("EINVAL", "mirror", ends, "the source lies in the target");
}

/** In one FS the paths tell, even below a directory that is skipped. */
export function* refuseSourceBelowTarget(ends: Ends): Task<void> {
  const { fromFs, from, toFs, to } = ends;
  const top = fromFs === toFs && (yield* unlessMissing(realPathTask(toFs, to)));
  if (top && isWithin(top, yield* realPathTask(fromFs, from))) refuseInside(ends);
}

/** For two adapters. Where they give no identities it takes a file that is made and removed, which needs `mayWrite`. */
export function* refuseSourceAmong({ root }: Plan, directories: CopyStep[], mayWrite: boolean): Task<void> {
  const source = root.info as FileInfo;
  for (const { to, old } of directories) {
    if (!old || !(mayWrite || mayBeOne(source, old))) continue;
    if (yield* isOneFile({ ...root, to }, source, old)) refuseInside(root);
  }
}
