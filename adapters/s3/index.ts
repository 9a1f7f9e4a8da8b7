import { PathError } from "../../src/core/errors.js";
import { isName, normalize } from "../../src/core/paths.js";
import { defineFS } from "../../src/define/define-fs.js";
import { type Bulk, offerBulk } from "../../src/kit/bulk.js";
import { labelled, runAsync, wait } from "../../src/runtime/task.js";
import { Bucket } from "./bucket.js";
import { locate, methodsOf } from "./methods.js";
import { PART_SIZE } from "./multipart.js";
import { KeyTree, type Layout } from "./tree.js";
import type { S3FS, S3Options } from "./types.js";
import { SourceTree, TargetTree } from "./views.js";
import { WriteGuard } from "./write-guard.js";

/** The tree behind each target's view, for a source in the same store. */
const targets = new WeakMap<object, KeyTree>();

function bulkOf(bucket: Bucket, layout: Layout): Bulk {
  return {
    source(top, isWhole, signal) {
      const tree = new SourceTree(bucket.until(signal), layout, isWhole);
      const copyTo = async (from: string, target: KeyTree, to: string) => {
        const copied = await tree.copyTo(await locate(tree, from), target, await locate(target, to, "create"));
        return copied && tree.bucket.info(copied);
      };
      const removeUnchanged = async (paths: readonly string[]) => {
        const located: string[] = [];
        for (const path of paths) located.push(await locate(tree, path));
        const left = await tree.removeUnchanged(located);
        return paths.filter((_, at) => left.has(located[at] as string));
      };
      return {
        ...defineFS(methodsOf(tree)),
        async copyTo(from, toFs, to) {
          const target = targets.get(toFs);
          return target && runAsync(labelled(wait(copyTo(from, target, to)), "copyFile", from, to));
        },
        removeUnchanged: (paths) => runAsync(labelled(wait(removeUnchanged(paths)), "remove", top)),
      };
    },

    target(to, signal) {
      const tree = new TargetTree(bucket.until(signal), layout, normalize(`/${to}`));
      const view = defineFS(methodsOf(tree));
      targets.set(view, tree);
      return view;
    },
  };
}

/** An S3 bucket, or a directory of one. Directories are prefixes. */
export function s3FS(options: S3Options): S3FS {
  const { client, bucket: name, prefix = "", headers, partSize = PART_SIZE.usual, onInvalidKey } = options;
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
  const layout: Layout = { root, guard: new WriteGuard(root), partSize, headers, onInvalidKey };
  const fs: S3FS = defineFS(methodsOf(new KeyTree(bucket, layout)));
  offerBulk(fs, bulkOf(bucket, layout));
  return fs;
}
