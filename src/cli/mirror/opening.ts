// Opens the two ends of `everyfs mirror`.
import type { ArchiveOptions } from "../../../adapters/archive/types.js";
import type { S3FS, S3Options } from "../../../adapters/s3/types.js";
import type { FS } from "../../core/contracts.js";
import { codeOf } from "../../core/errors.js";
import { type WalkEntry, walkBatches } from "../../helpers/walk.js";
import { openFS } from "../../open/index.js";
import { formatByName } from "../../open/location.js";
import { collect } from "../../runtime/batches.js";
import { closing, runAsync } from "../../runtime/task.js";

export function openSource(from: string, options: ArchiveOptions): Promise<FS> {
  return openFS(from, options).catch((error) => {
    if (codeOf(error) !== "EBADMSG" || !/^not a (zip|tar)/.test(error.reason) || formatByName(from)) throw error;
    throw new Error(`${from} is a plain file or a damaged archive; give a folder, a zip, a tar or s3://bucket/prefix`);
  });
}

export async function openBucket(bucket: string, prefix: string, headers: S3Options["headers"]): Promise<S3FS> {
  const { s3FS, clientFromEnvironment } = await import("../../open/client.js");
  const client = await clientFromEnvironment();
  return s3FS({ client, bucket, prefix, headers, overridesOnCopy: true });
}

export async function listArchive(location: string, options: ArchiveOptions): Promise<WalkEntry[]> {
  const archive = await openFS(location, options);
  // Windows cannot replace a file that is open.
  return runAsync(closing(archive, collect(walkBatches(archive, "."))));
}
