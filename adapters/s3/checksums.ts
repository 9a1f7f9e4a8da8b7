// The MD5 that is stored with an upload, for where its etag is none.
import { createHash } from "node:crypto";
import type { Digest } from "../../src/core/fast-paths.js";
import type { Version } from "./bucket.js";
import { CHECKSUM, ENCRYPTION, METADATA, type Settings } from "./headers.js";

/** The stores count the names and the values of an object's metadata against this, and MinIO the names' prefix too. */
const MOST_METADATA = 2048;

/** Of all the bytes of a file. With the size, it cannot pass for that of a file which has grown since. */
export interface Checksum {
  md5: string;
  size: number;
}

/** Undefined where MD5 is forbidden, as under FIPS. */
export function startMd5(): Digest | undefined {
  try {
    const hash = createHash("md5");
    return { add: (chunk) => void hash.update(chunk), value: () => hash.digest("hex") };
  } catch {
    return undefined;
  }
}

export function checksumOf(bytes: Uint8Array): Checksum | undefined {
  const digest = startMd5();
  digest?.add(bytes);
  return digest && { md5: digest.value(), size: bytes.length };
}

/** The user's metadata comes first, if there is no room for both. */
export function withChecksum(settings: Settings, checksum: Checksum | undefined): Settings {
  if (!checksum) return settings;
  const Metadata = { ...settings.Metadata, [CHECKSUM]: `${checksum.md5}-${checksum.size}` };
  const length = Object.entries(Metadata).reduce((sum, [name, value]) => sum + (METADATA + name + value).length, 0);
  return length > MOST_METADATA ? settings : { ...settings, Metadata };
}

/** The MD5 in an object's metadata, in hex: our own, or else rclone's. */
export function md5In(metadata: Record<string, string> = {}, size: number): string | undefined {
  const [, own, ownSize] = /^([\da-f]{32})-(\d+)$/.exec(metadata[CHECKSUM] ?? "") ?? [];
  if (own) return Number(ownSize) === size ? own : undefined;
  const { md5chksum = "" } = metadata;
  return /^[\w+/]{22}==$/.test(md5chksum) ? Buffer.from(md5chksum, "base64").toString("hex") : undefined;
}

/** The stored MD5, unless the etag shows that another program has kept the metadata over new bytes. */
export function trustedMd5({ md5, etag = "", keeping }: Version): string | undefined {
  const isEtagMd5 = /^[\da-f]{32}$/.test(etag) && !keeping?.[ENCRYPTION]?.startsWith("aws:kms");
  return isEtagMd5 && etag !== md5 ? undefined : md5;
}
