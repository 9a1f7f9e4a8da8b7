import { checkCount } from "../core/arguments.js";
import type { FileInfo, SignalOptions } from "../core/contracts.js";
import { fail, Refusal } from "../core/errors.js";
import { completeInfo } from "../core/info.js";
import { defineFile } from "../define/define-file.js";
import type { BufferOptions } from "./buffered-reader.js";
import { deadlinesOf, Gate } from "./gate.js";
import { CHUNK_SIZE } from "./read.js";
import type { StreamReader, StreamWriter } from "./stream-file.js";

/**
 * Two files joined by a bounded buffer. Closing the writer ends the reader; closing the reader gives `EPIPE`. Aborting
 * the writer gives the reader `ECONNRESET`.
 */
export function pipe({ size = CHUNK_SIZE }: BufferOptions = {}): { reader: StreamReader; writer: StreamWriter } {
  const ring = new Uint8Array(checkCount("pipe", "size", size, 1));
  const reads = new Gate("read");
  const writes = new Gate("write");
  let head = 0;
  let held = 0;
  let isReaderClosed = false;
  let writerEnd: "closed" | "aborted" | undefined;

  const wake = (gate: Gate): void => void Promise.resolve().then(() => gate.pump());
  const stat = (): FileInfo => completeInfo({ name: "pipe", type: "other", mode: 0o600 });

  const read = (into: Uint8Array, options?: SignalOptions): Promise<number> =>
    reads.call(options?.signal, () => {
      if (held === 0 && into.length > 0) {
        if (writerEnd === "aborted") fail("ECONNRESET", "the writer gave up");
        return writerEnd && 0;
      }
      const count = Math.min(into.length, held);
      const first = ring.subarray(head, head + count);
      into.set(first);
      into.set(ring.subarray(0, count - first.length), first.length);
      head = (head + count) % size;
      held -= count;
      wake(writes);
      return count;
    });

  const write = async (bytes: Uint8Array, options?: SignalOptions): Promise<void> => {
    let written = 0;
    const attempt = (): number | undefined => {
      if (isReaderClosed) throw new Refusal("EPIPE", undefined, "write", written);
      while (written < bytes.length && held < size) {
        const tail = (head + held) % size;
        const piece = bytes.subarray(written, written + Math.min(size - held, size - tail));
        ring.set(piece, tail);
        held += piece.length;
        written += piece.length;
        wake(reads);
      }
      return written === bytes.length ? written : undefined;
    };
    await writes.call(options?.signal, attempt, () => written);
  };

  const closeWriter = (how: typeof writerEnd): void => {
    writerEnd = how;
    writes.close();
    reads.pump();
  };
  const closeReader = (): void => {
    isReaderClosed = true;
    reads.close();
    writes.pump();
  };
  const writerMethods = { write, stat, close: () => closeWriter("closed"), abort: () => closeWriter("aborted") };
  return {
    reader: defineFile("pipe", { ...deadlinesOf(reads, undefined), read, stat, close: closeReader }),
    writer: defineFile("pipe", { ...deadlinesOf(undefined, writes), ...writerMethods }),
  };
}
