import type { ArchiveOptions } from "../../../adapters/archive/types.js";
import { osFS } from "../../../adapters/os/index.js";
import type { S3Options } from "../../../adapters/s3/types.js";
import { type AnyFS, has } from "../../core/any-fs.js";
import { basename } from "../../core/paths.js";
import type { PathMatcher } from "../../glob/path-matcher.js";
import { statTask } from "../../helpers/stat.js";
import { withSlashes } from "../../helpers/support/windows-names.js";
import { mirror } from "../../mirror/index.js";
import type { MirrorOptions } from "../../mirror/options.js";
import { formatByName, parseLocation } from "../../open/location.js";
import { ignoring, labelled, runAsync } from "../../runtime/task.js";
import type { Outcome } from "./display.js";
import { listArchive, openBucket, openSource } from "./opening.js";
import { refuseOverlap } from "./overlap.js";
import type { Review } from "./review.js";

export interface TransferOptions extends MirrorOptions {
  skip: PathMatcher | undefined;
  /** For a source that is an archive. */
  reading: ArchiveOptions;
  /** For a target in a bucket. */
  headers: S3Options["headers"];
}

const OTHER_ARCHIVES = /\.(tar\.(bz2|xz|zst|lz4?)|tbz2?|txz|tzst|7z|rar)$/i;
/** As rsync and rclone name another machine. */
const REMOTE = /^[^/\\:]{2,}:/;

/**
 * Mirrors one location onto another. Neither is closed: after an abort an upload may still be cleaning up, and nothing
 * that is open keeps the process from ending.
 */
export async function transfer(from: string, to: string, options: TransferOptions, review: Review): Promise<Outcome> {
  const reading = { ...options.reading, signal: options.signal };
  const source = await openSource(from, reading);
  const target = await runAsync(labelled(() => parseLocation(to), "mirror", to));
  const { bucket, path } = target;
  const container = bucket ? await openBucket(bucket, "", (key) => options.headers?.(basename(key))) : osFS();
  // The right to a prefix does not reach to the key of that name.
  const unseen = ["ENOENT", "ENOTDIR", ...(bucket && !formatByName(path) ? ["EACCES"] : [])];
  const type = (await runAsync(ignoring(unseen, statTask(container, path || "."))))?.type;
  const isArchive = type !== "directory" && formatByName(path) !== undefined;
  if (!type && OTHER_ARCHIVES.test(path)) throw new Error(`${to}: an archive must be a .zip, .tar, .tar.gz or .tgz`);
  if (!type && !bucket && REMOTE.test(path))
    throw new Error(`${to}: only s3:// is remote; for a folder here, write ./${to}`);
  if (type && type !== (isArchive ? "file" : "directory"))
    throw new Error(`${to} is neither a folder nor named as an archive`);
  const origin = { ...(await parseLocation(from)), isArchive: !has(source as AnyFS, "openFile") };
  await refuseOverlap(origin, { ...target, isArchive }, options.skip, options.remove === true);

  // The folder's own FS is confined to it.
  const leavesFolder = options.links === "follow" && !origin.bucket && !origin.isArchive;
  const [fromFs, dir] = leavesFolder ? [osFS(), await runAsync(withSlashes(osFS(), origin.path))] : [source, "."];
  const told: MirrorOptions = { ...options, confirm: review.isNeeded ? (preview) => review.check(preview) : undefined };
  if (isArchive) {
    if (type && !options.remove) throw new Error(`${to} exists, and would be written afresh; replace it with --delete`);
    const { mirrorToArchive } = await import("./archive.js");
    const old = type && review.countsRemovals ? await listArchive(to, reading).catch(review.checkUncounted) : [];
    const changes = await mirrorToArchive({ fromFs, from: dir, toFs: container, to: path }, old, told);
    return { changes, replacesArchive: type !== undefined };
  }
  // A folder that is missing is made by the mirror, which gives it the source's mode.
  if (!bucket && !type) return { changes: await mirror(fromFs, dir, container, path, told) };
  const toFs = bucket ? await openBucket(bucket, path, options.headers) : osFS(path);
  return { changes: await mirror(fromFs, dir, toFs, ".", told) };
}
