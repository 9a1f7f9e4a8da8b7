import { Readable, Writable } from "node:stream";
import type { Maybe } from "../core/any-fs.js";
import type { Reader, Writer } from "../core/contracts.js";
import { suppress } from "../core/errors.js";
import { standsOver } from "../io/layers.js";
import { CHUNK_SIZE, nextChunk } from "../io/read.js";
import { type Sink, writeBorrowed, writerOf } from "../io/sink.js";
import { readerOf, type Source } from "../io/source.js";
import { type BridgeOptions, type Closable, closerOf } from "../io/web-streams.js";
import { call, runAsync } from "../runtime/task.js";

type Done = (error?: Error | null) => void;

/** The stream's own error comes before one from letting go. */
function releaseThen(release: () => Maybe<void>, error: Error | null, done: Done): void {
  runAsync(call(release)).then(
    () => done(error),
    (later) => done((error ? suppress(error, later) : later) as Error),
  );
}

/** A Node stream that reads no faster than it is consumed. */
export function toNodeReadable(source: Source | (Reader & Closable), options?: BridgeOptions): Readable {
  const reader: Reader & Closable = readerOf("toNodeReadable", source);
  const closer = closerOf(reader, options);
  const destroyed = new AbortController();
  const stream = new Readable({
    highWaterMark: CHUNK_SIZE,
    async read() {
      try {
        const chunk = await runAsync(nextChunk(reader, destroyed.signal));
        if (!chunk) await closer.close();
        this.push(chunk ?? null);
      } catch (error) {
        this.destroy(error as Error);
      }
    },
    destroy(error, done) {
      destroyed.abort();
      releaseThen(closer.close, error, done);
    },
  });
  return standsOver(stream, reader);
}

/** A Node stream that takes the next chunk once the last is written. Destroying it early aborts the file. */
export function toNodeWritable(sink: Sink | (Writer & Closable), options?: BridgeOptions): Writable {
  const writer: Writer & Closable = writerOf("toNodeWritable", sink);
  const closer = closerOf(writer, options);
  const destroyed = new AbortController();
  return new Writable({
    highWaterMark: CHUNK_SIZE,
    write(chunk, _encoding, done) {
      runAsync(call(() => writeBorrowed(writer, chunk, { signal: destroyed.signal }))).then(() => done(), done);
    },
    final: (done) => releaseThen(closer.close, null, done),
    destroy(error, done) {
      destroyed.abort();
      releaseThen(closer.abort, error, done);
    },
  });
}
