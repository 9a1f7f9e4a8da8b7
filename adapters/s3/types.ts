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
   *
   * Values are printable ASCII. It may set `content-type`, `content-encoding`, `content-disposition`,
   * `content-language`, `cache-control`, `expires` and `x-amz-meta-*`. It may also set the storage headers `x-amz-acl`,
   * `x-amz-storage-class`, `x-amz-website-redirect-location`, `x-amz-server-side-encryption` and
   * `x-amz-server-side-encryption-aws-kms-key-id`. A directory's marker gets these alone, and its path ends in a
   * slash.
   *
   * The server's own copy keeps an object's content headers, metadata and storage class, and takes only the storage
   * headers from here. A copy that passes through your process keeps the content headers and metadata that this does
   * not override. Within one bucket, both keep its encryption and its redirection, unless this sets them.
   */
  headers?: ((path: string) => Readonly<Record<string, string | undefined>> | undefined) | undefined;
  /** True puts all of `headers` on the server's own copies too, over what the object had. That costs a request more. */
  overridesOnCopy?: boolean | undefined;
  /**
   * The bytes in each part of an upload, from 5 MiB to 1 GiB. Default: 8 MiB. Parts go two at a time, an upload holds
   * three in memory, and there can be 10,000. A copy knows its length and takes equal parts, so the largest object is
   * 10,000 GiB, or the store's own limit (5 TiB on R2).
   *
   * A stream of unknown length takes equal parts for the first 8,400, which by default hold 65 GiB. Their size then
   * doubles every 100 parts, up to just under 2 GiB, and past 2 TiB the stream is `EFBIG`. R2 takes only equal parts,
   * so for a longer stream there, raise this to an 8,400th of its length or more. That also saves memory.
   */
  partSize?: number | undefined;
  /**
   * Takes each key that a listing cannot show as an entry, and the rest is listed. By default the listing fails with
   * `EINVAL`, and so do `walk`, `copyTree` and `move`. Such keys come from other clients: `a//b`, `a/../b`, a `dir/`
   * that holds bytes, or a prefix with the name of a file, in which case the file is listed. `removeAll` deletes them
   * too. Without this, `mirror` gives each to its `onError`.
   */
  onInvalidKey?: ((key: string) => void) | undefined;
}

/**
 * An object being written. It appears whole at `close`, or not at all. A failed write, and a failure in `copy`, a
 * helper or a stream, remove the upload.
 */
export interface S3Upload extends OutputFile, AsyncDisposable {
  /** Closes without publishing anything, and removes what was uploaded. */
  abort(): Promise<void>;
}

/** A bucket as a file system. It has no `rename`, links, modes or `sync` view. */
export interface S3FS extends OpenFileFS, MkdirFS, RemoveFS, RemoveAllFS, ReplaceFileFS, StatFS, ReadDirFS {
  /**
   * Makes one request and streams. `readAt` and `seek` use ranges, and fail with `ESTALE` if the object has changed
   * since. After a broken connection, the next read goes on from where it was. A file that nobody is reading gives up
   * its socket when another request needs one, so any number can be open.
   *
   * The bytes are never decoded, and the `headers` of `stat` tell their `content-encoding`. Google's store decodes such
   * an object itself and states no length. Then `open` and `stat` read it through, and above 16 MiB reading it costs a
   * second download.
   */
  open(path: string): Promise<RandomAccessFile>;
  /**
   * Only `"w"` and `"wx"` write, and any other way fails with `ENOTSUP`. `"wx"` is a conditional put, which may fail at
   * `close`. It stores a random `x-amz-meta-everyfs-writer`, and needs `s3:GetObject` to know its own object by that if
   * the reply is lost.
   *
   * Google's store heeds `If-None-Match` only on reads, and is reported to refuse its own condition beside the SDK's
   * headers. There `"wx"` looks for the key at `open` and at `close`, but two writers that close together both succeed.
   */
  openFile(path: string, flags: OpenFlags, options?: ModeOptions): Promise<S3Upload>;
}

/** Kept out of `S3FS`, which programs implement for their fakes. */
export type S3Shortcuts = Omit<ReadFileFS & WriteFileFS & CopyFileFS, "open">;
