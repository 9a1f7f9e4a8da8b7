import type { Readable } from "node:stream";
import type { GetObjectCommandOutput } from "@aws-sdk/client-s3";
import type { FileInfo, SignalOptions } from "../../src/contracts.js";
import { codeOf, fail, PathError } from "../../src/errors.js";
import { fileFromBytes } from "../../src/files/constructors.js";
import { fileFromStream } from "../../src/files/from-stream.js";
import { readAll, readFull } from "../../src/io/read.js";
import { seekTarget, type Whence } from "../../src/kit/cursors.js";
import type { FileFace } from "../../src/kit/face.js";
import { closing, runAsync, wait } from "../../src/kit/task.js";
import type { Bucket } from "./bucket.js";

/** A smaller body is taken in at once, so that an open file does not hold one of the client's few sockets. */
const SMALL = 128 * 1024;

type Body = Pick<ReturnType<typeof fileFromBytes>, "read" | "close">;

function bodyOf({ Body }: GetObjectCommandOutput): Body {
  return fileFromStream(Body as Readable);
}

function changed(cause?: unknown): PathError {
  return new PathError("ESTALE", "read", "", {
    cause,
    reason: "the object changed or was removed after it was opened",
  });
}

/** An open object. Every request after the first names its ETag, so bytes of two versions never mix. */
class Download implements FileFace {
  private position = 0;

  constructor(
    private readonly bucket: Bucket,
    private readonly key: string,
    private readonly info: FileInfo,
    /** The rest of the object from `position`. */
    private body: Body | undefined,
  ) {}

  private async range(start: number, end: number, signal?: AbortSignal): Promise<Body> {
    const etag = `"${this.info.etag}"`;
    const input = { Key: this.key, Range: `bytes=${start}-${end - 1}`, IfMatch: etag };
    const response = await this.bucket.send("GetObject", input, signal).catch((error) => {
      throw codeOf(error) === "ESTALE" || codeOf(error) === "ENOENT" ? changed(error.cause) : error;
    });
    const body = bodyOf(response);
    if (response.ETag === etag && response.ContentLength === end - start) return body;
    await body.close();
    throw changed();
  }

  async read(into: Uint8Array, options?: SignalOptions): Promise<number> {
    if (into.length === 0 || this.position >= this.info.size) return 0;
    this.body ??= await this.range(this.position, this.info.size, options?.signal);
    try {
      const count = (await this.body.read(into, options)) || fail("ECONNRESET", "the download ended early");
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
    return (await runAsync(closing(body, wait(readFull(body, into.subarray(0, count)))))) || fail("ECONNRESET");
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
    const { body } = this;
    this.body = undefined;
    await body?.close();
  }
}

/** One request gives both the metadata and the start of the bytes. */
export async function openObject(bucket: Bucket, key: string): Promise<FileFace> {
  const response = await bucket.send("GetObject", { Key: key });
  const body = bodyOf(response);
  const info = await bucket.info(key, response);
  const whole = info.size <= SMALL && (await runAsync(closing(body, wait(readAll(body)))));
  return new Download(bucket, key, info, whole ? fileFromBytes(whole) : body);
}
