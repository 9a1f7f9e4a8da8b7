import type { S3Client } from "@aws-sdk/client-s3";
import type {
  CopyFileFS,
  MkdirFS,
  ModeOptions,
  OpenFileFS,
  RandomAccessFile,
  ReadDirFS,
  ReadFileFS,
  RemoveAllFS,
  RemoveFS,
  ReplaceFileFS,
  StatFS,
  WriteFileFS,
} from "../../src/core/abilities.js";
import type { OutputFile } from "../../src/core/contracts.js";
import type { OpenFlags } from "../../src/core/flags.js";

/** Which bucket `s3FS` shows, and how it stores objects. */
export interface S3Options {
  /** Credentials, retries and timeouts are this client's. */
  client: S3Client;
  bucket: string;
  /** The directory of the bucket that is the FS's root. */
  prefix?: string | undefined;
  /**
   * The HTTP headers to store with the file at `path`, which is clean and has no leading slash: `cache-control`, say,
   * or `x-amz-meta-owner` for metadata. `content-type` is by extension unless it is given.
   */
  headers?: ((path: string) => Readonly<Record<string, string | undefined>> | undefined) | undefined;
  /** The bytes in each part of an upload, from 5 MiB to 1 GiB. A stream's grow after 8,400 parts. Default: 8 MiB. */
  partSize?: number | undefined;
  /** Takes each key that a listing cannot show as an entry. By default the listing fails with `EINVAL`. */
  onInvalidKey?: ((key: string) => void) | undefined;
}

/** An object being written. It appears whole at `close`, or not at all. */
export interface S3Upload extends OutputFile, AsyncDisposable {
  /** Closes without publishing anything, and removes what was uploaded. */
  abort(): Promise<void>;
}

/** A bucket as a file system. It has no `rename`, links, modes or `sync` view. */
export interface S3FS extends OpenFileFS, MkdirFS, RemoveFS, RemoveAllFS, ReplaceFileFS, StatFS, ReadDirFS {
  open(path: string): Promise<RandomAccessFile>;
  /** Only `"w"` and `"wx"` write; any other way fails with `ENOTSUP`. */
  openFile(path: string, flags: OpenFlags, options?: ModeOptions): Promise<S3Upload>;
}

/** Kept out of `S3FS`, which programs implement for their fakes. */
export type S3Shortcuts = Omit<ReadFileFS & WriteFileFS & CopyFileFS, "open">;
