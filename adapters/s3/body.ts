import type { Agent, IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import type { GetObjectOutput } from "@aws-sdk/client-s3";
import type { Reader, SignalOptions } from "../../src/core/contracts.js";
import { fileFromStream } from "../../src/io/file-from-stream.js";
import type { StreamReader } from "../../src/io/stream-file.js";
import type { Bucket, Input } from "./bucket.js";
import { type Holder, markBusy, markIdle } from "./sockets.js";

/** What Node's handler gives. Another handler's body has none of this. */
type Message = Partial<IncomingMessage> & { req?: { agent?: Agent } };

/** The bytes of one reply. If its socket is wanted while nobody reads, it takes in `reserve` more and ends early. */
export class Body implements Reader, Holder {
  readonly agent: Agent | undefined;
  private readonly source: StreamReader;
  /** What was taken in. Once this is set, the socket is gone or going. */
  private rest: Promise<Uint8Array> | undefined;
  private isClosed = false;

  constructor(
    private readonly bucket: Bucket,
    stream: Readable,
    private readonly message: Message,
    private readonly reserve: number,
  ) {
    this.agent = message.req?.agent;
    this.source = fileFromStream(stream);
    // The stream that older SDKs put in between, to check sums, passes on neither a failure nor a close.
    if (message !== stream) message.on?.("error", (error) => stream.destroy(error));
    markIdle(this);
  }

  get hasGivenUp(): boolean {
    return this.rest !== undefined;
  }

  async read(into: Uint8Array, options?: SignalOptions): Promise<number> {
    markBusy(this);
    const { rest, source } = this;
    const bucket = this.bucket.until(options?.signal);
    if (!rest) {
      const count = await bucket.during((signal) => source.read(into, { signal }));
      if (!this.isClosed) markIdle(this);
      return count;
    }
    const bytes = await bucket.during(() => rest);
    const piece = bytes.subarray(0, into.length);
    into.set(piece);
    this.rest = Promise.resolve(bytes.subarray(piece.length));
    return piece.length;
  }

  giveUp(): void {
    this.rest = this.takeIn();
  }

  private async takeIn(): Promise<Uint8Array> {
    const bytes = new Uint8Array(this.reserve);
    let filled = 0;
    try {
      for (let count = -1; count !== 0 && filled < bytes.length; filled += count)
        count = await this.source.read(bytes.subarray(filled));
    } catch {
      // The reader asks again from where this got to.
    }
    await this.close();
    return bytes.subarray(0, filled);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    markBusy(this);
    await this.source.close();
    this.message.destroy?.();
  }
}

/** `signal` ends the request alone, and `bucket`'s own end the reading too. */
export async function getObject(
  bucket: Bucket,
  input: Input<"GetObject">,
  reserve: number,
  signal?: AbortSignal,
): Promise<[GetObjectOutput, Body]> {
  let message: Message = {};
  const reply = await bucket.until(signal).send("GetObject", input, (body) => {
    message = Object(body);
  });
  return [reply, new Body(bucket, reply.Body as Readable, message, reserve)];
}
