import type { Reader } from "../core/contracts.js";
import { PathError } from "../core/errors.js";
import { pathOf } from "../define/define-file.js";
import { runAsync } from "../runtime/task.js";
import { nextChunk } from "./read.js";

/** The input of `gzip` or `gunzip`. It tells the reader's own failure from bad data. */
export class Feed {
  failure: { error: unknown } | undefined;
  private readonly stopped = new AbortController();
  private isEmpty = true;

  constructor(
    private readonly reader: Reader,
    readonly op: "gzip" | "gunzip",
  ) {}

  /** Up to `size` bytes in a buffer of their own, or undefined at the end. */
  async next(size: number): Promise<Uint8Array | undefined> {
    try {
      const piece = await runAsync(nextChunk(this.reader, this.stopped.signal, size));
      if (!piece && this.isEmpty && this.op === "gunzip") this.blame();
      this.isEmpty = false;
      return piece;
    } catch (error) {
      this.failure = { error };
      throw error;
    }
  }

  /** Ends a read that is waiting, and allows no more. */
  stop(): void {
    this.stopped.abort();
  }

  /** Throws the reader's failure if there was one, and else says that the data is bad. */
  blame(cause?: unknown): never {
    const reason = "the gzip data is truncated or corrupt";
    throw this.failure ? this.failure.error : new PathError("EBADMSG", this.op, pathOf(this.reader), { cause, reason });
  }
}
