// gzip through `node:zlib`, which is handed in so that this loads in a browser.
import type Zlib from "node:zlib";
import type { Feed } from "./gzip-feed.js";
import type { ChunkSource } from "./stream-file.js";

const PIECE = 65536;
const OUTPUT_CHUNK = 128 * 1024;

/** One zlib stream, fed until the input ends or the stream stops taking it. */
class ZlibRun {
  readonly chunks: AsyncIterator<Uint8Array>;
  private piece: Uint8Array | undefined;
  private given = 0;

  constructor(
    readonly engine: Zlib.Gzip,
    feed: Feed,
    first: Uint8Array | undefined,
  ) {
    this.chunks = engine.on("error", () => {})[Symbol.asyncIterator]();
    this.piece = first;
    this.pour(feed).catch((error) => engine.destroy(error));
  }

  /** What the stream left of its input. It stops at a zero after a member, and would ignore all that follows. */
  get rest(): Uint8Array | undefined {
    const count = this.given - this.engine.bytesWritten;
    return count > 0 ? this.piece?.subarray(-count) : undefined;
  }

  private async pour(feed: Feed): Promise<void> {
    for (; this.piece; this.piece = await feed.next(PIECE)) {
      const { piece } = this;
      this.given += piece.length;
      const failure = await new Promise((done) => this.engine.write(piece, done));
      if (failure || this.rest) return;
    }
    this.engine.end();
  }
}

/** The input from its next byte that is not zero, if it has one. */
async function afterPadding(feed: Feed, rest: Uint8Array | undefined): Promise<Uint8Array | undefined> {
  for (let piece = rest; piece; piece = await feed.next(PIECE)) {
    for (let at = 0; at < piece.length; at++) if (piece[at] !== 0) return piece.subarray(at);
  }
  return undefined;
}

/** zlib's backpressure keeps the feed about one piece ahead of the reads. */
export function throughZlib(zlib: typeof Zlib, feed: Feed): ChunkSource {
  const create = feed.op === "gzip" ? zlib.createGzip : zlib.createGunzip;
  const begin = (first: Uint8Array | undefined): ZlibRun =>
    new ZlibRun(create({ chunkSize: OUTPUT_CHUNK }), feed, first);
  let run: ZlibRun | undefined;
  return {
    async pull() {
      run ??= begin(await feed.next(PIECE));
      for (;;) {
        const { done, value } = await run.chunks.next().catch((cause) => feed.blame(cause));
        if (!done) return value;
        const more = await afterPadding(feed, run.rest);
        if (!more) return undefined;
        run = begin(more);
      }
    },
    release() {
      feed.stop();
      run?.engine.destroy();
    },
  };
}
