import type { MkdirFS, OpenFileFS, RemoveFS } from "../core/abilities.js";
import { need } from "../core/any-fs.js";
import { checkFileSystem, checkPath } from "../core/arguments.js";
import type { FS } from "../core/contracts.js";
import { checked } from "../core/errors.js";
import type { Ends } from "../helpers/copy/ends.js";
import { withForwardSlashes } from "../helpers/copy/tree-copy.js";
import type { Change } from "../helpers/diff.js";
import { type Job, runJob } from "../runtime/job.js";
import type { Task } from "../runtime/task.js";
import { Caller } from "./caller.js";
import { withAdvice } from "./failures.js";
import { checkMirrorOptions, type MirrorOptions } from "./options.js";
import { surveyEnds } from "./survey.js";
import { Update } from "./update.js";

function* mirrorTask(ends: Ends, options: MirrorOptions, job: Job): Task<Change[]> {
  const startedAt = Date.now();
  const caller = new Caller(ends, options, job);
  try {
    const survey = yield* surveyEnds(ends, options, caller, job);
    const update = new Update(survey, options, caller, job);
    if (options.confirm) yield* caller.confirm(survey.whole, update.predict());
    return options.dryRun ? update.predict() : yield* update.run(startedAt);
  } catch (error) {
    throw withAdvice(error);
  }
}

function* mirrorJob(ends: Ends, options: MirrorOptions, job: Job): Task<Change[]> {
  const { fromFs, from, toFs, to } = ends;
  checked("mirror", "", () => {
    for (const fs of [fromFs, toFs]) checkFileSystem(fs);
    for (const path of [from, to]) checkPath(path);
    checkMirrorOptions(options);
  });
  if (!options.dryRun) need(toFs, "openFile", "mirror", to);
  if (!options.dryRun && options.remove) need(toFs, "remove", "mirror", to);
  return yield* withForwardSlashes("mirror", ends, { concurrency: options.concurrency }, (slashed) =>
    mirrorTask(slashed, options, job),
  );
}

/**
 * Makes the directory `to` hold what the directory `from` holds, by copying only what differs. Each file appears whole
 * or not at all, where the target can do that, and after any kind of stop the same call finishes the job.
 *
 * It gives the changes that it made, sorted by their paths, which are relative to the two ends. As in `diff`, a mode or
 * a time alone is no change, though the target gets it.
 *
 * - Where the target can rename, each file is written as `.everyfs-*.part` and then renamed. A bucket or a store takes
 *   it in one step, and an adapter that can do neither is written in place. The next run removes partial files, so two
 *   mirrors onto one target at once may fail each other. Files are not flushed, so after a power cut compare contents.
 * - If a file has become a directory, or the other way round, the old entry goes after the other copying and before the
 *   removals. An old directory that is not empty goes only with `remove`, and fails with `EISDIR` without it.
 * - Ends that overlap fail with `EINVAL`, unless the target lies in the source and `skip` leaves it out. It cannot see
 *   that a source archive is itself a file of the target, so skip that file. Nor can it see that one `s3FS` lies below
 *   another until it holds a key, so there the refusal comes on the second run.
 * - So do ends that share files, as an overlay and its base do, if a file would be lost before it is read.
 * - Where the target ignores case, `readme` is renamed when the source calls it `README`, which counts as no change. If
 *   the source has both, the second fails with `EEXIST`. A name or a link's target that is not UTF-8 fails with
 *   `EILSEQ`.
 * - On a disk that has no links, such as FAT, a link fails until you skip it or set `links: "follow"`.
 *
 * On a disk it ends in the same tree as `rsync -a`, but for these differences:
 * - A `to` that exists keeps its own mode and time.
 * - What is new belongs to the caller, a file that is replaced keeps its owners, and no file gets a set-id bit.
 * - Hard links are kept among the files that one run copies. A file of the target that has other names is never changed
 *   in place.
 * - A pipe, a socket or a device in the source is a failure, until you skip it.
 * - A link does not replace the file or the directory that it leads to.
 * - A name that is skipped at one end only, as by the pattern `cache/` when it is a file at the other, is left alone at
 *   both.
 * - A read-only directory is emptied where that is needed, and stays read-only if it stays.
 */
export function mirror(
  fromFs: FS,
  from: string,
  toFs: OpenFileFS & MkdirFS & RemoveFS,
  to: string,
  options: MirrorOptions = {},
): Promise<Change[]> {
  return runJob(options?.signal, (job) => mirrorJob({ fromFs, from, toFs, to }, options, job));
}
