// An archive cannot be changed in place, so as a target it is written afresh.
import { writeTar } from "../../../adapters/tar/write.js";
import { writeZip } from "../../../adapters/zip/write.js";
import type { AnyFile, AnyFS } from "../../core/any-fs.js";
import type { FS, OutputFile } from "../../core/contracts.js";
import { factsOf } from "../../core/facts.js";
import { pathUnder } from "../../core/paths.js";
import type { Ends } from "../../helpers/copy/ends.js";
import { writesWhole } from "../../helpers/copy/overwrite.js";
import { withStoreViews } from "../../helpers/copy/store-views.js";
import { type Change, sortChanges } from "../../helpers/diff.js";
import { mkdirAllTask } from "../../helpers/mkdir-all.js";
import { lookTask } from "../../helpers/stat.js";
import { openFileTask } from "../../helpers/support/calls.js";
import { destinationOf } from "../../helpers/support/destination.js";
import { flushPath } from "../../helpers/support/flush.js";
import { parentOf } from "../../helpers/support/native-paths.js";
import { makeReplacement } from "../../helpers/support/replacement.js";
import { partialName } from "../../helpers/support/temporary-names.js";
import { viaTemporary } from "../../helpers/support/via-temporary.js";
import { withSlashes } from "../../helpers/support/windows-names.js";
import { type WalkEntry, walkBatches } from "../../helpers/walk.js";
import { refuseEmptyPrefix } from "../../mirror/ends.js";
import { InvalidKeys } from "../../mirror/invalid-keys.js";
import type { MirrorOptions } from "../../mirror/options.js";
import { formatByName } from "../../open/location.js";
import { collect } from "../../runtime/batches.js";
import { type Job, runJob } from "../../runtime/job.js";
import { call, closing, forEachLimited, mapped, runAsync, type Task } from "../../runtime/task.js";

const MEASURED_AT_ONCE = 16;

/** The file at `path` is the old one until the new one is whole. */
function* replace(fs: AnyFS, given: string, write: (file: AnyFile) => Task<unknown>): Task<unknown> {
  if (writesWhole(fs)) {
    const upload = yield* openFileTask(fs, given, "w");
    return yield* closing(upload, write(upload));
  }
  const [path, old] = yield* destinationOf(fs, yield* withSlashes(fs, given));
  yield* mkdirAllTask(fs, parentOf(path));
  const make = (temporary: string): Task<void> => makeReplacement(fs, temporary, { path, old, write });
  const rename = (temporary: string): Task<boolean> =>
    mapped(
      () => fs.rename?.(temporary, path),
      () => true,
    );
  yield* viaTemporary(fs, path, make, rename, { name: partialName() });
  return yield* flushPath(fs, parentOf(path));
}

type Source = Pick<Ends, "fromFs" | "from">;

function* measure(
  { fromFs, from }: Source,
  { skip, links }: MirrorOptions,
  job: Job,
): Task<[WalkEntry[], bytes: number]> {
  const follow = links === "follow";
  const entries = yield* collect(walkBatches(fromFs, from, { skip, follow }, job));
  if (entries.length === 0 && factsOf(fromFs).kind === "bucket") yield* refuseEmptyPrefix(fromFs, from);
  let totalBytes = 0;
  yield* forEachLimited(entries, MEASURED_AT_ONCE, function* ({ path, type }) {
    const { size } = type === "file" ? yield* lookTask(fromFs, path, job, follow) : { size: 0 };
    totalBytes += size;
  });
  return [entries, totalBytes];
}

/**
 * As `mirror`, to an archive whose name gives its format. Every entry counts as added, and any failure ends it. `old`
 * are the entries of the archive that it replaces, for `confirm`, which refuses by throwing.
 */
export async function mirrorToArchive(ends: Ends, old: WalkEntry[], options: MirrorOptions): Promise<Change[]> {
  const { from, toFs, to } = ends;
  const { signal, onProgress, links } = options;
  const relative = (entry: WalkEntry): WalkEntry => ({ ...entry, path: pathUnder(from, entry.path) });
  const skip = (entry: WalkEntry): boolean => options.skip?.(relative(entry)) ?? false;
  const invalid = new InvalidKeys("source");
  // One listing of a bucket then describes all its files.
  const { fromFs } = withStoreViews(ends, { signal, onInvalidKey: invalid.add });
  const [entries, totalBytes] = await runJob(signal, (job) => measure({ fromFs, from }, { skip, links }, job));
  for (const [error] of invalid.failures(options.skip)) throw error;

  const source = entries.map(relative);
  const paths = new Set(source.map(({ path }) => path));
  const added = sortChanges([...paths].map((path) => ({ path, kind: "added" })));
  const removed = old.flatMap(({ path }): Change[] => (paths.has(path) ? [] : [{ path, kind: "removed" }]));
  await options.confirm?.({ changes: [...added, ...removed], source, target: old });
  if (options.dryRun) return added;
  const format = formatByName(to);
  const write = (file: AnyFile): Task<void> =>
    call(() =>
      (format === "zip" ? writeZip : writeTar)(fromFs as FS, from, file as OutputFile, {
        gzip: format === "tgz",
        signal,
        skip,
        links,
        onProgress: (progress) => onProgress?.({ ...progress, totalBytes }),
      }),
    );
  await runAsync(replace(toFs, to, write));
  return added;
}
