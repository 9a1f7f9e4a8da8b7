import type { HeadObjectOutput } from "@aws-sdk/client-s3";
import type { RandomAccessFile } from "../../src/core/abilities.js";
import type { BareFile } from "../../src/core/any-fs.js";
import { concatBytes } from "../../src/core/bytes.js";
import type { FileInfo, Reader, SignalOptions } from "../../src/core/contracts.js";
import { codeOf, fail, PathError } from "../../src/core/errors.js";
import { seekTarget, type Whence } from "../../src/define/cursors.js";
import { bytesMethods } from "../../src/io/file-constructors.js";
import { CHUNK_SIZE, fill } from "../../src/io/read.js";
import { closing, onFailure, runAsync, type Task } from "../../src/runtime/task.js";
import { type Body, getObject } from "./body.js";
import { type Bucket, type Version, versionOf } from "./bucket.js";
import { md5In } from "./checksums.js";
import { replyOf } from "./errors.js";
import { keepingHeaders, storedHeaders } from "./headers.js";

/** A smaller body is taken in at once, and so never holds a socket. */
const SMALL = 128 * 1024;
/** What a download takes in before it gives up its socket. It doubles each time, so a slow reader costs few requests. */
const RESERVE = { first: 256 * 1024, most: 4 * 2 ** 20 };
/** An object whose length the store does not say is kept up to this size, and past it only counted. */
const MOST_TO_KEEP = 16 * 2 ** 20;

export type OpenObject = BareFile<RandomAccessFile>;

function changed(cause?: unknown): PathError {
  return new PathError("ESTALE", "read", "", {
    cause,
    reason: "the object changed or was removed after it was opened",
  });
}

function endedEarly(): never {
  return fail("ECONNRESET", "the download ended early");
}

function* fillWhole(body: Reader, into: Uint8Array, signal?: AbortSignal): Task<void> {
  if ((yield* fill(body, into, signal)) < into.length) endedEarly();
}

/** Reading the end lets the SDK check its sum, and frees the socket for another request. */
function* fillToEnd(body: Reader, into: Uint8Array): Task<void> {
  yield* fillWhole(body, into);
  yield* fill(body, new Uint8Array(1));
}

function* skip(body: Reader, count: number, signal?: AbortSignal): Task<void> {
  const chunk = new Uint8Array(Math.min(count, CHUNK_SIZE));
  for (let left = count; left > 0; left -= chunk.length) yield* fillWhole(body, chunk.subarray(0, left), signal);
}

/** An open object. Every request after the first is held to its ETag, so bytes of two versions never mix. */
class Download implements OpenObject {
  private position = 0;
  private reserve = RESERVE.first;

  constructor(
    private readonly bucket: Bucket,
    private readonly version: Version,
    private readonly info: FileInfo,
    /** The object from `position` on: all of a small one, or a reply that is under way. */
    private source: Uint8Array | Body | undefined,
    /** False where the store decodes the object as it goes, and so has neither ranges nor a strong ETag. */
    private readonly hasRanges = true,
  ) {}

  private async range(start: number, end: number, signal?: AbortSignal): Promise<Body> {
    const { key: Key, etag } = this.version;
    const part = this.hasRanges && { Range: `bytes=${start}-${end - 1}`, IfMatch: etag && `"${etag}"` };
    const [reply, body] = await getObject(this.bucket, { Key, ...part }, this.reserve, signal).catch((error) => {
      const isGone = codeOf(error) === "ESTALE" || codeOf(error) === "ENOENT" || replyOf(error).status === 416;
      throw isGone ? changed(error.cause) : error;
    });
    // A store may ignore the range, and send everything.
    const isPartial = reply.ContentRange !== undefined || reply.ContentLength === end - start;
    const isRight = !reply.ContentRange || reply.ContentRange.startsWith(`bytes ${start}-${end - 1}/`);
    if (isRight && versionOf(Key, 0, reply).etag === etag) {
      await runAsync(onFailure(skip(body, isPartial ? 0 : start, signal), () => body.close()));
      return body;
    }
    await body.close();
    throw changed();
  }

  private async readReply(into: Uint8Array, options?: SignalOptions): Promise<number> {
    const { size } = this.info;
    for (;;) {
      this.source ??= await this.range(this.position, size, options?.signal);
      const { source } = this;
      if (source instanceof Uint8Array) {
        into.set(source.subarray(this.position, this.position + into.length));
        return into.length;
      }
      const count = await source.read(into, options);
      if (this.position + count === size) {
        await source.read(new Uint8Array(1), options);
        await this.close();
      }
      if (count > 0) return count;
      if (!source.hasGivenUp) endedEarly();
      this.source = undefined;
      this.reserve = Math.min(this.reserve * 2, RESERVE.most);
    }
  }

  async read(into: Uint8Array, options?: SignalOptions): Promise<number> {
    const left = this.info.size - this.position;
    if (into.length === 0 || left <= 0) return 0;
    try {
      const count = await this.readReply(into.subarray(0, left), options);
      this.position += count;
      return count;
    } catch (error) {
      // The next read starts a new request from here.
      await this.close();
      throw error;
    }
  }

  async readAt(into: Uint8Array, offset: number): Promise<number> {
    const count = Math.min(into.length, this.info.size - offset);
    if (count <= 0) return 0;
    // A reader that jumps about is unlikely to want the download that `open` began.
    if (this.position === 0) await this.close();
    const body = await this.range(offset, offset + count);
    await runAsync(closing(body, fillToEnd(body, into.subarray(0, count))));
    return count;
  }

  async seek(offset: number, from?: Whence): Promise<number> {
    const target = await seekTarget(offset, from, this.position, () => this.info.size);
    if (target !== this.position) await this.close();
    this.position = target;
    return target;
  }

  readDir(): never {
    return fail("ENOTDIR");
  }

  stat(): FileInfo {
    return { ...this.info };
  }

  async close(): Promise<void> {
    const { source } = this;
    this.source = undefined;
    if (!(source instanceof Uint8Array)) await source?.close();
  }
}

/** The length of a reply that does not state it, and its bytes unless there are too many. */
function* measure(body: Reader): Task<[size: number, bytes: Uint8Array | undefined]> {
  const chunks: Uint8Array[] = [];
  for (let size = 0; ; ) {
    const chunk = new Uint8Array(CHUNK_SIZE);
    const count = yield* fill(body, chunk);
    size += count;
    if (size <= MOST_TO_KEEP) chunks.push(chunk.subarray(0, count));
    else chunks.length = 0;
    if (count < chunk.length) return [size, size <= MOST_TO_KEEP ? concatBytes(chunks) : undefined];
  }
}

function versionIn(key: string, size: number, reply: HeadObjectOutput): Version {
  const md5 = md5In(reply.Metadata, size);
  return { ...versionOf(key, size, reply), headers: storedHeaders(reply), keeping: keepingHeaders(reply), md5 };
}

/** One request gives both the metadata and the start of the bytes. */
export async function openObject(bucket: Bucket, key: string): Promise<[OpenObject, Version]> {
  const [reply, body] = await getObject(bucket, { Key: key }, RESERVE.first);
  const { ContentLength: stated } = reply;
  const [size, kept] = stated === undefined ? await runAsync(closing(body, measure(body))) : [stated];
  const version = versionIn(key, size, reply);
  const info = await bucket.info(version);
  if (kept) return [{ ...bytesMethods(kept, info), readDir: () => fail("ENOTDIR") }, version];
  if (stated === undefined) return [new Download(bucket, version, info, undefined, false), version];
  const whole = size <= SMALL ? new Uint8Array(size) : undefined;
  if (whole) await runAsync(closing(body, fillToEnd(body, whole)));
  return [new Download(bucket, version, info, whole ?? body), version];
}

/** Describes an object by one request, unless that leaves out what matters. */
export async function headObject(bucket: Bucket, key: string): Promise<Version> {
  try {
    const reply = await bucket.send("HeadObject", { Key: key });
    const { ContentLength: size } = reply;
    if (size !== undefined) return versionIn(key, size, reply);
  } catch (error) {
    // Its reply has no body to tell an expired token from a bad request.
    if (replyOf(error).status !== 400) throw error;
  }
  const [file, version] = await openObject(bucket, key);
  await file.close();
  return version;
}
