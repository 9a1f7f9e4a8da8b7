// An archive cannot be changed in place, so as a target it is written afresh.
import { writeTar } from "../../../adapters/tar/write.js";
import { writeZip } from "../../../adapters/zip/write.js";
import type { AnyFile, AnyFS } from "../../core/any-fs.js";
import type { FS, OutputFile } from "../../core/contracts.js";
import { copyViewOf, factsOf } from "../../core/facts.js";
import { writesWhole } from "../../helpers/copy/overwrite.js";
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
import { walkBatches } from "../../helpers/walk.js";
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

function* measure(source: AnyFS, { skip }: MirrorOptions, job: Job): Task<[Change[], totalBytes: number]> {
  const entries = yield* collect(walkBatches(source, ".", { skip }, job));
  if (entries.length === 0 && factsOf(source).kind === "bucket") yield* refuseEmptyPrefix(source, ".");
  let totalBytes = 0;
  yield* forEachLimited(entries, MEASURED_AT_ONCE, function* ({ path, type }) {
    const { size } = type === "file" ? yield* lookTask(source, path, job) : { size: 0 };
    totalBytes += size;
  });
  return [sortChanges(entries.map(({ path }) => ({ path, kind: "added" }))), totalBytes];
}

/** As `mirror`, to an archive whose name gives its format. Every entry counts as added, and any failure ends it. */
export async function mirrorToArchive(given: FS, fs: AnyFS, path: string, options: MirrorOptions): Promise<Change[]> {
  const { signal, onProgress } = options;
  // One listing of a bucket then describes all its files.
  const invalid = new InvalidKeys("source");
  const source = (copyViewOf(given, { path: ".", role: "tree", signal, onInvalidKey: invalid.add }) ?? given) as FS;
  const [changes, totalBytes] = await runJob(signal, (job) => measure(source, options, job));
  for (const [error] of invalid.failures(options.skip)) throw error;
  if (options.dryRun) return changes;
  const format = formatByName(path);
  const write = (file: AnyFile): Task<void> =>
    call(() =>
      (format === "zip" ? writeZip : writeTar)(source, ".", file as OutputFile, {
        gzip: format === "tgz",
        signal,
        skip: options.skip,
        onProgress: (progress) => onProgress?.({ ...progress, totalBytes }),
      }),
    );
  await runAsync(replace(fs, path, write));
  return changes;
}
