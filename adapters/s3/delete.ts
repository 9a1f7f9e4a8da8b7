import { codeOf, PathError } from "../../src/core/errors.js";
import { temporaryName } from "../../src/helpers/support/temporary-names.js";
import { forEachLimited, runAsync, wait } from "../../src/runtime/task.js";
import type { Bucket } from "./bucket.js";
import { fromService, isDenied, isMissing, replyOf, unless } from "./errors.js";

const BATCH = 1000;
const SINGLES_IN_FLIGHT = 16;
/** XML cannot carry these, or a parser would change them and so name another key. */
const UNFIT_FOR_XML = /[\p{Cc}\u2028\ufffe\uffff]|^\s|\s$/u;

export interface Doomed {
  key: string;
  /** A store that can will spare any other version. */
  etag?: string | undefined;
}

export type Failures = Map<string, PathError>;

/** False if the store does not take the request at all, as Google's does not. */
async function deleteBatch(bucket: Bucket, batch: Doomed[], failures: Failures): Promise<boolean> {
  const Objects = batch.map(({ key, etag }) => ({ Key: key, ETag: etag && `"${etag}"` }));
  try {
    const { Errors = [] } = await bucket.send("DeleteObjects", { Delete: { Objects, Quiet: true } });
    for (const { Key = "", Code: name, Message = name } of Errors)
      if (name !== "NoSuchKey") failures.set(Key, fromService(Object.assign(new Error(Message), { name })));
    return true;
  } catch (error) {
    if (codeOf(error) === "ENOTSUP" || codeOf(error) === "EINVAL" || isDenied(error)) return false;
    throw error;
  }
}

async function deleteSingly(bucket: Bucket, key: string, failures: Failures): Promise<void> {
  try {
    await bucket.send("DeleteObject", { Key: key });
  } catch (error) {
    if (isMissing(error)) return;
    // With no reply, the other keys would fare no better.
    if (!(error instanceof PathError) || replyOf(error).status === 0) throw error;
    failures.set(key, error);
  }
}

/**
 * For a marker that has been deleted. A server that keeps directories clears the name a little later, even if a file
 * has it by then. So an empty directory is left there, which holds every client's file off until then.
 */
export async function holdName(bucket: Bucket, marker: string): Promise<void> {
  if (!bucket.quirks.keepsDirectories || !marker.endsWith("/")) return;
  const Key = marker + temporaryName();
  if (await unless(isDenied, bucket.send("PutObject", { Key, Body: new Uint8Array(0) })))
    await bucket.unbound.send("DeleteObject", { Key });
}

/** Deletes in batches, and singly what no batch will take. It goes on past the keys that it returns. */
export async function deleteObjects(bucket: Bucket, doomed: readonly Doomed[]): Promise<Failures> {
  const failures: Failures = new Map();
  const singles = doomed.filter(({ key }) => UNFIT_FOR_XML.test(key));
  const fit = doomed.filter(({ key }) => !UNFIT_FOR_XML.test(key));
  for (let at = 0; at < fit.length; at += BATCH) {
    const batch = fit.slice(at, at + BATCH);
    if (!(await deleteBatch(bucket, batch, failures))) singles.push(...batch);
  }
  await runAsync(forEachLimited(singles, SINGLES_IN_FLIGHT, ({ key }) => wait(deleteSingly(bucket, key, failures))));
  const gone = doomed.filter(({ key }) => !failures.has(key));
  await runAsync(forEachLimited(gone, SINGLES_IN_FLIGHT, ({ key }) => wait(holdName(bucket, key))));
  return failures;
}
