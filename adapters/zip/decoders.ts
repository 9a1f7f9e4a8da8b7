import { pipeline } from "node:stream";
import zlib from "node:zlib";
import { codeOf, fail } from "../../src/core/errors.js";
import { runAsync, type Task, wait } from "../../src/runtime/task.js";
import { PIECE } from "../archive/bytes.js";
import { Inflater } from "./deflate64.js";
import { METHOD } from "./format.js";
import type { ZipRecord } from "./record.js";

/** Gives an entry's bytes in pieces of their own, and then undefined. */
export interface Decoder {
  next(): Task<Uint8Array | undefined>;
  release?(): void;
}

/** Gives the compressed bytes in pieces, and then undefined. */
export type NextInput = () => Task<Uint8Array | undefined>;

/** Inflating this much takes about a millisecond, and less than the trips to the thread pool would. */
const SMALL = 256 * 1024;
/** Nodes too old for `crc32` inflate all that they are given, wanted or not, and deflate can expand a thousandfold. */
const ZLIB_INPUT = "crc32" in zlib ? PIECE : 65536;
const ZLIB_OUTPUT = 256 * 1024;

export function tooLarge(): never {
  return fail("EBADMSG", "the entry is larger than its stated size");
}

/** The source's own failures pass; what zlib says means a damaged archive. */
function restate(error: unknown): never {
  const code = codeOf(error);
  if (code === "ERR_BUFFER_TOO_LARGE") tooLarge();
  if (code?.startsWith("Z_")) fail("EBADMSG", `the zip is damaged: ${(error as Error).message}`);
  throw error;
}

/** For an entry whose input is one piece. */
class AtOnce implements Decoder {
  constructor(
    private readonly nextInput: NextInput,
    private readonly size: number,
  ) {}

  *next(): Task<Uint8Array | undefined> {
    const input = yield* this.nextInput();
    const room = Math.max(this.size + 1, zlib.constants.Z_MIN_CHUNK);
    try {
      return input && zlib.inflateRawSync(input, { chunkSize: room, maxOutputLength: room });
    } catch (error) {
      return restate(error);
    }
  }
}

class OnThreadPool implements Decoder {
  private readonly engine = zlib.createInflateRaw({ chunkSize: ZLIB_OUTPUT });
  private readonly chunks: AsyncIterator<Uint8Array>;

  constructor(nextInput: NextInput) {
    async function* pieces(): AsyncIterable<Uint8Array> {
      for (let piece = await runAsync(nextInput()); piece; piece = await runAsync(nextInput())) {
        for (let at = 0; at < piece.length; at += ZLIB_INPUT) yield piece.subarray(at, at + ZLIB_INPUT);
      }
    }
    // A failure anywhere in the pipeline comes out of the iterator.
    this.chunks = pipeline(pieces, this.engine, () => {})[Symbol.asyncIterator]();
  }

  *next(): Task<Uint8Array | undefined> {
    return (yield* wait(this.chunks.next().catch(restate))).value;
  }

  release(): void {
    this.engine.destroy();
  }
}

/** The fastest way to decompress the entry that neither holds it whole, if it is large, nor blocks for long. */
export function decoderFor({ method, size, compressedSize }: ZipRecord, input: NextInput, blocks: boolean): Decoder {
  if (method === METHOD.deflate64 && compressedSize > 0) return new Inflater(input, true);
  if (size <= SMALL && compressedSize <= 2 * SMALL) return new AtOnce(input, size);
  return blocks ? new Inflater(input, false) : new OnThreadPool(input);
}
