import type { CompletedPart } from "@aws-sdk/client-s3";
import type { FileInfo, SignalOptions } from "../../src/contracts.js";
import { codeOf, PathError, suppress } from "../../src/errors.js";
import { completeInfo } from "../../src/info.js";
import type { FileFace } from "../../src/kit/face.js";
import { type Bucket, unlessMissing } from "./bucket.js";

const FIRST_PART_SIZE = 8 * 2 ** 20;
/** S3 takes 10,000 parts. Doubling this often reaches its 5 TB with them. */
const PARTS_PER_SIZE = 1000;
const PARTS_IN_FLIGHT = 2;

/** An object being written. It appears whole at `close`, and after any failure not at all. */
export class Upload implements FileFace {
  private buffer: Uint8Array = new Uint8Array(0);
  private used = 0;
  private size = 0;
  private uploadId: string | undefined;
  private readonly parts: CompletedPart[] = [];
  /** Each gives its buffer back for reuse. */
  private readonly inFlight: Promise<Uint8Array>[] = [];
  private failure: { error: unknown } | undefined;
  private readonly stop = new AbortController();

  constructor(
    private readonly bucket: Bucket,
    private readonly key: string,
    private readonly isExclusive: boolean,
  ) {}

  private get partSize(): number {
    return FIRST_PART_SIZE * 2 ** Math.floor(this.parts.length / PARTS_PER_SIZE);
  }

  write(bytes: Uint8Array, options?: SignalOptions): Promise<void> {
    return this.orDiscard(options?.signal, async () => {
      for (let rest = bytes; rest.length > 0; ) {
        if (this.used === this.partSize) await this.sendPart();
        const piece = rest.subarray(0, this.partSize - this.used);
        this.reserve(this.used + piece.length);
        this.buffer.set(piece, this.used);
        this.used += piece.length;
        this.size += piece.length;
        rest = rest.subarray(piece.length);
      }
    });
  }

  private reserve(length: number): void {
    if (length <= this.buffer.length) return;
    const grown = new Uint8Array(
      this.uploadId ? this.partSize : Math.min(this.partSize, Math.max(length, this.buffer.length * 2)),
    );
    grown.set(this.buffer.subarray(0, this.used));
    this.buffer = grown;
  }

  private async sendPart(): Promise<void> {
    const { bucket, key: Key, buffer } = this;
    // Never cut short: the id is needed to remove the upload.
    this.uploadId ??= (await bucket.send("CreateMultipartUpload", { Key })).UploadId;
    const part: CompletedPart = { PartNumber: this.parts.length + 1 };
    this.parts.push(part);
    const input = { Key, UploadId: this.uploadId, PartNumber: part.PartNumber, Body: buffer.subarray(0, this.used) };
    const sending = bucket.send("UploadPart", input, this.stop.signal).then(
      ({ ETag }) => {
        part.ETag = ETag;
      },
      (error) => {
        this.failure ??= { error };
      },
    );
    this.inFlight.push(sending.then(() => buffer));
    this.used = 0;
    this.buffer = (this.inFlight.length > PARTS_IN_FLIGHT && (await this.inFlight.shift())) || new Uint8Array(0);
    this.checkSound();
  }

  private checkSound(): void {
    if (this.failure) throw this.failure.error;
  }

  /** Any failure, an abort included, is final and removes what was uploaded. */
  private async orDiscard(signal: AbortSignal | undefined, act: () => Promise<void>): Promise<void> {
    const onAbort = (): void => this.stop.abort(signal?.reason);
    signal?.addEventListener("abort", onAbort);
    try {
      this.checkSound();
      signal?.throwIfAborted();
      await act();
      signal?.throwIfAborted();
    } catch (error) {
      this.failure ??= { error };
      await this.abort().catch((later) => suppress(error, later));
      throw error;
    } finally {
      signal?.removeEventListener("abort", onAbort);
    }
  }

  close(): Promise<void> {
    return this.orDiscard(undefined, () =>
      this.publish().catch((error) => {
        throw codeOf(error) === "ESTALE" ? new PathError("EEXIST", "close", "", { cause: error.cause }) : error;
      }),
    );
  }

  private async publish(): Promise<void> {
    const { bucket, key: Key } = this;
    const IfNoneMatch = this.isExclusive ? "*" : undefined;
    if (!this.uploadId)
      return void (await bucket.send("PutObject", { Key, IfNoneMatch, Body: this.buffer.subarray(0, this.used) }));
    await this.sendPart();
    await Promise.all(this.inFlight);
    this.checkSound();
    // Some servers ignore the condition on a multipart upload.
    if (this.isExclusive && (await unlessMissing(bucket.send("HeadObject", { Key }))))
      throw new PathError("EEXIST", "close", "");
    await bucket.send("CompleteMultipartUpload", {
      Key,
      UploadId: this.uploadId,
      IfNoneMatch,
      MultipartUpload: { Parts: this.parts },
    });
  }

  async abort(): Promise<void> {
    this.stop.abort();
    // A part that lands after the upload is removed would be kept, and billed.
    await Promise.all(this.inFlight);
    if (this.uploadId) await this.bucket.send("AbortMultipartUpload", { Key: this.key, UploadId: this.uploadId });
    this.uploadId = undefined;
  }

  stat(): FileInfo {
    return completeInfo({ size: this.size });
  }
}
