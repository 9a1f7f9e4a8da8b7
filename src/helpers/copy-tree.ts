import type { MkdirFS, OpenFileFS, SyncFS } from "../core/abilities.js";
import { need } from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { type Job, runJob, runJobSync } from "../runtime/job.js";
import type { Task } from "../runtime/task.js";
import { type Ends, endsOf } from "./copy/ends.js";
import { inEnd } from "./copy/failed-end.js";
import type { CopyTreeOptions } from "./copy/plan.js";
import type { Policy } from "./copy/policy.js";
import { withStoreViews } from "./copy/store-views.js";
import { copyTreeTask, withForwardSlashes } from "./copy/tree-copy.js";
import { statTask } from "./stat.js";

const COPYING: Policy = {
  op: "copyTree",
  keeps: "modes and times",
  merges: true,
  writes: "in place",
  unsureOfLinks: "try",
  removesSource: false,
};

function copyJob([given, options = {}]: [Ends, CopyTreeOptions | undefined], job: Job): Task<void> {
  need(given.toFs, "openFile", "copyTree", given.to);
  return withForwardSlashes("copyTree", given, options, function* (slashed, told) {
    const ends = withStoreViews(slashed, told);
    yield* copyTreeTask(ends, yield* inEnd("source", statTask(ends.fromFs, ends.from)), told, COPYING, job);
  });
}

type Target = OpenFileFS & MkdirFS;

/**
 * Makes `to` a copy of the directory or file `from`, within one FS or in another, merging into what is there. Modes,
 * times, and symbolic and hard links are kept where the target can hold them, but no file gets a set-id bit. What is
 * new belongs to the caller. A link at `from` itself is followed.
 *
 * Where the target already has an entry:
 * - A file is overwritten in place, so it keeps its owner.
 * - A file that is read-only, or has other hard links, is replaced by a rename, and keeps as much ownership as the
 *   caller may give it. One with other hard links is `EACCES` in a directory that the caller cannot change.
 * - A symbolic link is replaced, and never written through.
 * - A directory is filled, even if it is read-only. `to` itself keeps its own mode and times.
 *
 * It looks at both trees first, and refuses these before it writes anything:
 * - A file in the place of a directory is `EISDIR`, and a directory in the place of a file is `ENOTDIR`.
 * - A device, a pipe or a socket at either end is `ENOTSUP`.
 * - A name that a Windows disk would misread, such as `..\x` or `NUL`, is `EACCES`.
 * - A copy that would destroy what it needs is `EINVAL`. One case is a copy onto a file of the source. Another is a
 *   link that would replace the file it points to, as when `from/a` is a link to `to/a`. The last is a copy that would
 *   replace a link which the path `from` or `to` itself goes through.
 *
 * To find those cases it traces links, even out of a confined or a mounted FS, where it opens, changes and reports
 * nothing. A link that cannot be traced is refused with `EINVAL`. Two names that the target takes for one, such as `a`
 * and `A`, fail with `EEXIST`, and a link whose target is not UTF-8 fails with `EILSEQ`.
 *
 * A failure, an abort or a kill leaves what was copied so far. As with `cp`, a file that was in flight is then the old
 * one, the new one, or the start of the new one.
 */
export function copyTree(fs: Target, from: string, to: string, options?: CopyTreeOptions): Promise<void>;
export function copyTree(fromFs: FS, from: string, toFs: Target, to: string, options?: CopyTreeOptions): Promise<void>;
export async function copyTree(...args: unknown[]): Promise<void> {
  const given = endsOf<CopyTreeOptions>("copyTree", args, "async");
  await runJob(given[1]?.signal, (job) => copyJob(given, job));
}

/** The blocking form of `copyTree`. */
export function copyTreeSync(fs: SyncFS<Target>, from: string, to: string, options?: CopyTreeOptions): void;
/** The blocking form of `copyTree`, to another FS. */
export function copyTreeSync(
  fromFs: SyncFS,
  from: string,
  toFs: SyncFS<Target>,
  to: string,
  options?: CopyTreeOptions,
): void;
export function copyTreeSync(...args: unknown[]): void {
  const given = endsOf<CopyTreeOptions>("copyTree", args, "sync");
  runJobSync(given[1]?.signal, (job) => copyJob(given, job));
}
