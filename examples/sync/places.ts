// Picks the adapter for a command-line argument. The copying knows nothing of this.
import { resolve } from "node:path";
import { exists, type FS, type MkdirFS, memoryFS, mkdirAll, type OpenFileFS, overlay, tempFile } from "everyfs";
import { osFS } from "everyfs/os";
import { s3FS } from "everyfs/s3";
import { tarFS, writeTar } from "everyfs/tar";
import { writeZip, zipFS } from "everyfs/zip";

export interface Target {
  fs: OpenFileFS & MkdirFS;
  /** Runs the copy, with what must come before and after it. */
  update(copy: () => Promise<void>): Promise<void>;
}

const host = osFS();

const ARCHIVES = [
  { ending: /\.zip$/i, open: zipFS, write: writeZip, options: {} },
  { ending: /\.tar$/i, open: tarFS, write: writeTar, options: {} },
  { ending: /\.(tar\.gz|tgz)$/i, open: tarFS, write: writeTar, options: { gzip: true } },
];

const archiveAt = (place: string) => ARCHIVES.find(({ ending }) => ending.test(place));

async function bucketAt(url: string): Promise<OpenFileFS & MkdirFS> {
  const { S3Client } = await import("@aws-sdk/client-s3");
  const [bucket = "", ...prefix] = url.slice("s3://".length).split("/");
  const endpoint = process.env.S3_ENDPOINT;
  const client = new S3Client({
    endpoint,
    forcePathStyle: endpoint !== undefined,
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
  });
  return s3FS({ client, bucket, prefix: prefix.join("/") });
}

export async function sourceAt(place: string): Promise<FS> {
  if (place.startsWith("s3://")) return bucketAt(place);
  return archiveAt(place)?.open(await host.open(place)) ?? osFS(place);
}

export async function targetAt(place: string): Promise<Target> {
  if (place.startsWith("s3://")) return { fs: await bucketAt(place), update: (copy) => copy() };
  const archive = archiveAt(place);
  if (!archive) return { fs: osFS(place), update: (copy) => mkdirAll(host, place).then(copy) };

  // An archive cannot be changed in place, so the changes go to an overlay, which is then written out whole.
  const fs = overlay((await exists(host, place)) ? await sourceAt(place) : memoryFS());
  const update: Target["update"] = async (copy) => {
    await copy();
    await using file = await tempFile(host, `${resolve(place)}.*`);
    await archive.write(fs, ".", file, archive.options);
    await file.chmod(0o644);
    await file.fsync();
    await host.rename(file.path, place);
  };
  return { fs, update };
}
