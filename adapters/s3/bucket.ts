import { createHash } from "node:crypto";
import type * as Sdk from "@aws-sdk/client-s3";
import { isLongerThan } from "../../src/bytes.js";
import type { FileInfo } from "../../src/contracts.js";
import { codeOf, fail, PathError } from "../../src/errors.js";
import { completeInfo } from "../../src/info.js";
import { fromService } from "./errors.js";

type CommandName =
  | "GetObject"
  | "HeadObject"
  | "PutObject"
  | "DeleteObject"
  | "DeleteObjects"
  | "ListObjectsV2"
  | "CreateMultipartUpload"
  | "UploadPart"
  | "CompleteMultipartUpload"
  | "AbortMultipartUpload";
type Input<N extends CommandName> = Omit<InstanceType<(typeof Sdk)[`${N}Command`]>["input"], "Bucket">;
type Output<N extends CommandName> = Awaited<
  ReturnType<ReturnType<InstanceType<(typeof Sdk)[`${N}Command`]>["resolveMiddleware"]>>
>["output"];

/** One page of a listing, with whole keys. */
export interface Page {
  objects: { key: string; size: number }[];
  prefixes: string[];
  isLast: boolean;
}

const MAX_KEY_BYTES = 1024;
let sdk: Promise<typeof Sdk> | undefined;

function loadSdk(): Promise<typeof Sdk> {
  sdk ??= import("@aws-sdk/client-s3").catch((cause) => {
    throw new PathError("ENOPKG", "s3FS", "", {
      cause,
      reason: "s3FS needs the AWS SDK: npm install @aws-sdk/client-s3",
    });
  });
  return sdk;
}

function numberFor(text: string): number {
  return createHash("sha256").update(text).digest().readUIntBE(0, 6);
}

export async function unlessMissing<T>(pending: Promise<T>): Promise<T | undefined> {
  return pending.catch((error) => (codeOf(error) === "ENOENT" ? undefined : Promise.reject(error)));
}

/** The requests that the adapter makes, with our errors. */
export class Bucket {
  private dev: number | undefined;

  constructor(
    private readonly client: Sdk.S3Client,
    private readonly name: string,
  ) {}

  async send<N extends CommandName>(command: N, input: Input<N>, abortSignal?: AbortSignal): Promise<Output<N>> {
    const { Key = "", Prefix = Key } = input as { Key?: string; Prefix?: string };
    if (isLongerThan(Prefix, MAX_KEY_BYTES)) fail("ENAMETOOLONG");
    if (/\p{Surrogate}/u.test(Prefix)) fail("EILSEQ", "a key cannot hold a lone surrogate");
    const Command = (await loadSdk())[`${command}Command`] as unknown as new (input: object) => never;
    try {
      return (await this.client.send(new Command({ ...input, Bucket: this.name }), { abortSignal })) as Output<N>;
    } catch (error) {
      abortSignal?.throwIfAborted();
      throw fromService(error);
    }
  }

  /** A key's identity comes from where it is, so two adapters over one bucket know their files for the same. */
  async info(
    key: string,
    object?: Pick<Sdk.HeadObjectOutput, "ContentLength" | "LastModified" | "ETag">,
  ): Promise<FileInfo> {
    if (this.dev === undefined) {
      const endpoint = await this.client.config?.endpoint?.();
      this.dev = 2 ** 48 + numberFor(JSON.stringify([endpoint?.hostname, endpoint?.port, this.name]));
    }
    const identity = { dev: this.dev, ino: numberFor(key) };
    if (!object) return completeInfo({ type: "directory", ...identity });
    const { ContentLength: size, LastModified, ETag } = object;
    return completeInfo({ size, mtimeMs: LastModified?.getTime(), etag: ETag?.replaceAll('"', ""), ...identity });
  }

  async *pages(prefix: string, delimiter?: "/", pageSize?: number, signal?: AbortSignal): AsyncIterable<Page> {
    let token: string | undefined;
    do {
      // XML cannot carry every key, so they are asked for URL-encoded.
      const input = {
        Prefix: prefix,
        Delimiter: delimiter,
        MaxKeys: pageSize,
        ContinuationToken: token,
        EncodingType: "url" as const,
      };
      const page = await this.send("ListObjectsV2", input, signal);
      const decode = (text = ""): string =>
        page.EncodingType === "url" ? decodeURIComponent(text.replaceAll("+", " ")) : text;
      token = page.IsTruncated
        ? (page.NextContinuationToken ?? fail("EIO", "the listing is cut short with no way on"))
        : undefined;
      yield {
        objects: (page.Contents ?? []).map(({ Key, Size = 0 }) => ({ key: decode(Key), size: Size })),
        prefixes: (page.CommonPrefixes ?? []).map(({ Prefix }) => decode(Prefix)),
        isLast: token === undefined,
      };
    } while (token);
  }

  /** Up to `count` of the keys that start with `prefix`. */
  async firstKeys(prefix: string, count: number): Promise<string[]> {
    const keys: string[] = [];
    if (isLongerThan(prefix, MAX_KEY_BYTES)) return keys;
    for await (const { objects } of this.pages(prefix, undefined, count)) {
      if (keys.push(...objects.map(({ key }) => key)) >= count) break;
    }
    return keys;
  }
}
