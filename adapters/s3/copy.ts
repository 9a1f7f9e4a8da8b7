import { codeOf, fail } from "../../src/core/errors.js";
import { forEachLimited, onFailure, runAsync, type Task, wait } from "../../src/runtime/task.js";
import type { Bucket, Version } from "./bucket.js";
import { trustedMd5, withChecksum } from "./checksums.js";
import { headObject } from "./download.js";
import { type Headers, overKeeping, settingsOf, storageHeadersOf } from "./headers.js";
import { MIB, Multipart, partSizeFor } from "./multipart.js";

/** The most that the stores copy in one request. */
const MOST_AT_ONCE = 5e9;
const COPIED_PART = 512 * MIB;
const PARTS_IN_FLIGHT = 4;
/** The store lacks the call or the right, or the source is not what was seen. Reading and writing may still work. */
const DECLINED = ["ENOTSUP", "EINVAL", "EACCES", "ESTALE", "ENOENT"];

/** A store that does not know the header takes a copy for an empty upload. */
function confirmed(result: { ETag?: string } | undefined): string {
  return result?.ETag ?? fail("ENOTSUP");
}

async function copy(from: Bucket, source: Version, to: Bucket, Key: string, given: Headers): Promise<void> {
  const path = source.key.split("/").map(encodeURIComponent).join("/");
  const origin = {
    CopySource: `${from.name}${from.name.startsWith("arn:") ? "/object" : ""}/${path}`,
    CopySourceIfMatch: source.etag && `"${source.etag}"`,
  };
  const { storageClass = "STANDARD" } = source;
  const wanted = storageClass === "STANDARD" ? given : { "x-amz-storage-class": storageClass, ...given };
  const overrides = Object.keys(given).length > Object.keys(storageHeadersOf(given)).length;
  if (overrides && to.quirks.copiesOldHeaders) fail("ENOTSUP");
  // The store carries over all of an object's own headers or none, and to a copy in parts none.
  const restates = overrides || source.size > MOST_AT_ONCE;
  const isWithin = await from.isSameAs(to);
  const head = !source.headers && (restates || isWithin) ? await headObject(from, source.key) : source;
  // The request is held to the version that was listed, so no other may lend it a checksum.
  const md5 = restates && head.etag === source.etag && trustedMd5(head);
  const headers = { ...(restates && head.headers), ...overKeeping(wanted, isWithin ? head.keeping : {}) };
  const settings = withChecksum(settingsOf(headers), md5 ? { md5, size: source.size } : undefined);
  if (source.size <= MOST_AT_ONCE) {
    const MetadataDirective = restates ? "REPLACE" : undefined;
    const reply = await to.send("CopyObject", { ...origin, ...settings, MetadataDirective, Key });
    return void confirmed(reply.CopyObjectResult);
  }

  const parts = new Multipart(to, Key, settings);
  const size = partSizeFor(source.size, COPIED_PART);
  const starts = Array.from({ length: Math.ceil(source.size / size) }, (_, at) => at * size);
  const copyPart = (start: number): Promise<void> =>
    parts.add(async (part) => {
      const CopySourceRange = `bytes=${start}-${Math.min(start + size, source.size) - 1}`;
      return confirmed((await to.send("UploadPartCopy", { ...origin, ...part, CopySourceRange })).CopyPartResult);
    });
  function* copyParts(): Task<void> {
    yield* forEachLimited(starts, PARTS_IN_FLIGHT, (start) => wait(copyPart(start)));
    yield* wait(parts.complete());
  }
  await runAsync(onFailure(copyParts(), () => parts.discard(to)));
}

/** Has the server copy just that version, with its headers and metadata under those `given`. False if it will not. */
export async function copyObject(
  from: Bucket,
  source: Version,
  to: Bucket,
  key: string,
  given: Headers,
): Promise<boolean> {
  try {
    await copy(from, source, to, key, given);
    return true;
  } catch (error) {
    if (DECLINED.includes(codeOf(error) ?? "")) return false;
    throw error;
  }
}
