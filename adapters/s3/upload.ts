import { randomUUID } from "node:crypto";
import type { FileInfo, SignalOptions } from "../../src/core/contracts.js";
import { codeOf, fail, PathError, suppress } from "../../src/core/errors.js";
import type { Digest } from "../../src/core/fast-paths.js";
import { completeInfo } from "../../src/core/info.js";
import { type Bucket, versionOf } from "./bucket.js";
import { type Checksum, checksumOf, startMd5, withChecksum } from "./checksums.js";
import { isMissingOrDenied, replyOf, unless } from "./errors.js";
import { type Settings, WRITER } from "./headers.js";
import { MOST_PARTS, Multipart, nextPartSize } from "./multipart.js";

const PARTS_IN_FLIGHT = 2;

interface UploadOptions {
  /** An upload in parts must state its checksum before the first. Without this it has none. */
  checksum?: Checksum | undefined;
  /** Called when the object has appeared or never will, and perhaps again. */
  onEnd?: () => void;
}

/** An object being written. It appears whole at `close`, and after any failure not at all. */
export class Upload {
  private buffer: Uint8Array = new Uint8Array(0);
  private used = 0;
  private size = 0;
  /** Each gives its buffer back for reuse. */
  private readonly inFlight: Promise<Uint8Array>[] = [];
  private failure: { error: unknown } | undefined;
  private readonly stop = new AbortController();
  private readonly bucket: Bucket;
  private readonly parts: Multipart;
  private readonly settings: Settings;
  /** Stored with an exclusive write's object. Its bytes would not do: two lock files hold the same. */
  private readonly writer: string | undefined;
  /** Of the parts, to hold them to the checksum that was stated. */
  private readonly digest: Digest | undefined;

  constructor(
    private readonly caller: Bucket,
    private readonly key: string,
    settings: Settings,
    private readonly firstPartSize: number,
    /** 0 if it is not known. */
    private readonly expectedSize: number,
    isExclusive: boolean,
    private readonly options: UploadOptions = {},
  ) {
    this.bucket = caller.until(this.stop.signal);
    this.writer = isExclusive ? randomUUID() : undefined;
    this.settings = this.writer ? { ...settings, Metadata: { ...settings.Metadata, [WRITER]: this.writer } } : settings;
    this.parts = new Multipart(this.bucket, key, withChecksum(this.settings, options.checksum));
    this.digest = options.checksum && startMd5();
  }

  private get partSize(): number {
    return nextPartSize(this.parts.count, this.firstPartSize, this.expectedSize);
  }

  write(bytes: Uint8Array, options?: SignalOptions): Promise<void> {
    return this.orDiscard(options?.signal, async () => {
      for (let rest = bytes; rest.length > 0; ) {
        if (this.used === this.partSize) await this.sendPart();
        if (this.parts.count === MOST_PARTS) fail("EFBIG", `an object is at most ${MOST_PARTS} parts; raise partSize`);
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
      this.parts.count > 0 ? this.partSize : Math.min(this.partSize, Math.max(length, this.buffer.length * 2)),
    );
    grown.set(this.buffer.subarray(0, this.used));
    this.buffer = grown;
  }

  private async sendPart(): Promise<void> {
    const { buffer } = this;
    const Body = buffer.subarray(0, this.used);
    this.digest?.add(Body);
    const sending = this.parts
      .add(async (part) => (await this.bucket.send("UploadPart", { ...part, Body })).ETag)
      .catch((error) => {
        this.failure ??= { error };
      });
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
    try {
      this.checkSound();
      await this.bucket.until(signal).during(act);
    } catch (error) {
      this.failure ??= { error };
      await this.discard(signal).catch((later) => suppress(error, later));
      throw error;
    }
  }

  close(): Promise<void> {
    return this.orDiscard(undefined, () => this.publish()).then(this.options.onEnd);
  }

  private async publish(): Promise<void> {
    const { bucket, key: Key, parts, writer } = this;
    const IfNoneMatch = writer && "*";
    const isInParts = parts.count > 0;
    if (isInParts) {
      await this.sendPart();
      await Promise.all(this.inFlight);
      this.checkSound();
      const { checksum } = this.options;
      if (checksum?.size === this.size && checksum.md5 !== this.digest?.value())
        fail("ESTALE", "the bytes do not match the checksum taken before: the source changed while it was read");
    }
    // Google's store ignores the condition, and some others do on a multipart upload.
    if (writer && (await unless(isMissingOrDenied, bucket.send("HeadObject", { Key })))) fail("EEXIST");
    try {
      const Body = this.buffer.subarray(0, this.used);
      await (isInParts
        ? parts.complete(IfNoneMatch)
        : bucket.send("PutObject", { ...withChecksum(this.settings, checksumOf(Body)), Key, IfNoneMatch, Body }));
    } catch (error) {
      if (await this.hasLanded(error)) return;
      throw codeOf(error) === "ESTALE" ? new PathError("EEXIST", "close", "", { cause: Object(error).cause }) : error;
    }
  }

  /** Whether an attempt worked and only its reply was lost. The SDK's next attempt then fails against our own object. */
  private async hasLanded(error: unknown): Promise<boolean> {
    const { status, attempts } = replyOf(error);
    const isPlainRefusal = attempts === 1 && status >= 400 && status < 500;
    if (isPlainRefusal || (!this.writer && this.parts.count === 0)) return false;
    // If the store cannot say, an EEXIST would be a guess.
    const head = await this.bucket
      .send("HeadObject", { Key: this.key })
      .catch((failure) => (codeOf(error) === "ESTALE" ? Promise.reject(failure) : undefined));
    if (!head) return false;
    return this.writer
      ? head.Metadata?.[WRITER] === this.writer
      : versionOf(this.key, 0, head).etag === this.parts.etag;
  }

  private discard(signal?: AbortSignal): Promise<void> {
    this.stop.abort();
    this.options.onEnd?.();
    return this.parts.discard(this.caller.until(signal));
  }

  abort(): Promise<void> {
    return this.discard();
  }

  stat(): FileInfo {
    return completeInfo({ size: this.size });
  }
}
