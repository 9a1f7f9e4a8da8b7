// What a store's etags and checksums tell of two files, without a download.
import type { FileInfo } from "../core/contracts.js";
import type { End } from "../core/errors.js";
import type { CopyView } from "../core/fast-paths.js";
import type { Ends } from "../helpers/copy/ends.js";
import { inEnd } from "../helpers/copy/failed-end.js";
import type { Plan } from "../helpers/copy/plan.js";
import { summed } from "../helpers/support/chunk-reader.js";
import type { Job } from "../runtime/job.js";
import { labelled, type Task } from "../runtime/task.js";

interface Side {
  fs: CopyView;
  path: string;
  info: FileInfo;
  end: End;
}

function storedChecksum({ fs, path, end }: Side): Task<string | undefined> {
  return inEnd(
    end,
    labelled(() => fs.storedChecksum?.(path), "stat", path),
  );
}

/** Reads `other`, to hold it against what the store knows of its own file. The etag comes first, as it is free. */
function* holdAgainst(stored: Side, other: Side, job: Job): Task<boolean | undefined> {
  const check = stored.fs.etagCheck?.(stored.info);
  if (check && (yield* summed(check, other.fs, other.path, job, other.end)).matches()) return true;
  const checksum = yield* storedChecksum(stored);
  const digest = checksum !== undefined && stored.fs.checksums?.start();
  return digest ? (yield* summed(digest, other.fs, other.path, job, other.end)).value() === checksum : undefined;
}

/** Undefined if only the bytes of both can tell. */
export function* isSameBySums(
  plan: Plan,
  ends: Ends,
  source: FileInfo,
  old: FileInfo,
  job: Job,
): Task<boolean | undefined> {
  // Other storage's etags may be counters, which are equal for different files.
  const areComparable = plan.source.etagsShowChange && plan.source.kind === plan.target.kind;
  if (areComparable && source.etag && source.etag === old.etag) return true;
  const from: Side = { fs: ends.fromFs, path: ends.from, info: source, end: "source" };
  const to: Side = { fs: ends.toFs, path: ends.to, info: old, end: "target" };
  if (!to.fs.etagCheck) return from.fs.etagCheck && (yield* holdAgainst(from, to, job));
  if (!from.fs.etagCheck) return yield* holdAgainst(to, from, job);
  const ofTarget = yield* storedChecksum(to);
  if (ofTarget !== undefined && ofTarget === source.etag) return true;
  const ofSource = yield* storedChecksum(from);
  if (ofSource !== undefined && ofTarget !== undefined) return ofSource === ofTarget;
  if (ofSource !== undefined && ofSource === old.etag) return true;
  // One of them has to be read.
  return yield* ofSource === undefined ? holdAgainst(to, from, job) : holdAgainst(from, to, job);
}
