import { PathError } from "../../src/core/errors.js";
import { ORDINARY, stateFacts } from "../../src/core/facts.js";
import { isName } from "../../src/core/paths.js";
import { defineFS } from "../../src/define/define-fs.js";
import { printedAs } from "../../src/define/printing.js";
import { Bucket } from "./bucket.js";
import { methodsOf } from "./methods.js";
import { PART_SIZE } from "./multipart.js";
import { KeyTree, type Layout } from "./tree.js";
import type { S3FS, S3Options } from "./types.js";
import { copyView } from "./views.js";
import { WriteGuard } from "./write-guard.js";

/**
 * An S3 bucket, or a directory of one. Directories are prefixes, and listings follow every page.
 *
 * - `mkdir` writes the usual `dir/` marker, and a write implies its parents. A directory with no marker goes when its
 *   last key does.
 * - A write refuses to make a key that is also a prefix, at the cost of one listing for each directory.
 *   `writeFileAtomic` and `writeJson` are single writes.
 * - `copyFile`, `copyTree`, `move` and `mirror` use the server's copy between two `s3FS` on one endpoint. The bytes
 *   pass through your process between two stores, where the server will not copy, and behind a wrapper that replaces a
 *   method.
 * - Copying a tree costs one request for each file and directory, and about ten more. Within one bucket each file takes
 *   a HEAD too. That holds through `sub`, `mount`, `readOnly` and a `wrap` that has only `before`. Behind any other
 *   wrapper it costs several for each.
 * - `removeAll` deletes 1,000 keys a request, and singly where a key holds a control code or the store has no batches.
 *   It goes on past keys that it cannot delete, and then fails with an `AggregateError` of them as its `cause`.
 * - `readDir`, `walk`, `glob` and `mirror` need `s3:ListBucket`, as does copying, moving or removing a directory.
 *   Without that right, a directory with no marker is `EACCES`. A write cannot see one in its way, and `move` merges
 *   into it.
 * - AWS's directory buckets, named `*--x-s3`, list only prefixes that end in a slash, so `mkdir` and `removeAll` take a
 *   request or two more. There a key that is refused is `EACCES` whether or not it exists.
 * - Throttling, 500, 502 and 503 are `EAGAIN`, a timeout is `ETIMEDOUT`, and a reset is `ECONNRESET`. A missing bucket
 *   is `ENOENT`. A `signal` ends a call even if the store never answers.
 */
export function s3FS(options: S3Options): S3FS {
  const {
    client,
    bucket: name,
    prefix = "",
    headers,
    overridesOnCopy,
    partSize = PART_SIZE.usual,
    onInvalidKey,
  } = options;
  const refuse = (reason: string): never => {
    throw new PathError("EINVAL", "s3FS", "", { reason });
  };
  if (typeof client?.send !== "function") refuse("client must be an S3Client (npm install @aws-sdk/client-s3)");
  if (typeof name !== "string" || name === "") refuse("bucket must be a bucket's name");
  if (headers !== undefined && typeof headers !== "function") refuse("headers must be a function of a file's path");
  if (!Number.isInteger(partSize) || partSize < PART_SIZE.least || partSize > PART_SIZE.most)
    refuse(`partSize must be a count of bytes from 5 MiB to 1 GiB, got ${String(partSize)}`);
  const top = prefix.replace(/^\/|\/$/g, "");
  if (top !== "" && !top.split("/").every(isName)) refuse(`the prefix ${JSON.stringify(prefix)} is no plain path`);
  const root = top && `${top}/`;
  const bucket = new Bucket(client, name);
  const layout: Layout = { root, guard: new WriteGuard(root), partSize, headers, overridesOnCopy, onInvalidKey };
  const fs: S3FS = defineFS(methodsOf(new KeyTree(bucket, layout)));
  stateFacts(fs, { ...ORDINARY, kind: "bucket" }, { forCopy: (end) => copyView(bucket, layout, end) });
  return printedAs(fs, `s3FS(${JSON.stringify({ bucket: name, prefix: top || undefined })})`);
}
