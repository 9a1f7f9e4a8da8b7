import type { Maybe } from "../core/any-fs.js";
import { toBytes } from "../core/bytes.js";
import type { Deadlines, File, FileInfo, Handle, SignalOptions, Writer } from "../core/contracts.js";
import { completeInfo } from "../core/info.js";
import { defineFile } from "../define/define-file.js";
import { onFailure, runAsync } from "../runtime/task.js";
import { deadlinesOf, Gate } from "./gate.js";
import { CHUNK_SIZE } from "./read.js";

/** The reading end of a pipe, a socket or another stream. */
export interface StreamReader extends File, Deadlines, AsyncDisposable {}

/**
 * The writing end of a pipe, a socket or another stream. `close` fails pending calls at once, so await your writes
 * first. If a write is still stuck, `close` destroys the stream.
 */
export interface StreamWriter extends Writer, Handle, Deadlines, AsyncDisposable {
  /** Closes so that the other end sees a failure, not a clean end. */
  abort(): Promise<void>;
}

/** Where the bytes of a `StreamReader` come from. */
export interface ChunkSource {
  /** Undefined at the end. Never called while an earlier call is pending. */
  pull(): Promise<Uint8Array | string | undefined>;
  release(): Maybe<unknown>;
  /** Told whether a read is waiting. */
  onBusy?(isBusy: boolean): void;
}

/** Where the bytes of a `StreamWriter` go. */
export interface ChunkSink {
  /** Owns `bytes`. Never called while an earlier call is pending. */
  push(bytes: Uint8Array): Promise<void>;
  end(): Maybe<unknown>;
  /** Must not wait for a pending `push`. */
  destroy(): void;
  /** Hands the stream back to its owner, still open. */
  detach?(): void;
}

/** The directions that a stream has. */
export interface StreamEnds {
  source?: ChunkSource | undefined;
  sink?: ChunkSink | undefined;
}

type Read = (into: Uint8Array, options?: SignalOptions) => Promise<number>;

/** A pull outlives the read that started it, so a read that gives up loses nothing. */
function readsFrom(source: ChunkSource, gate: Gate): Read {
  let held: Uint8Array = new Uint8Array(0);
  let state: "idle" | "pulling" | "ended" | { error: unknown } = "idle";
  const pull = async (): Promise<void> => {
    state = "pulling";
    try {
      // Even a source that throws at once must not re-enter the gate.
      const chunk = await (async () => source.pull())();
      if (chunk !== undefined) held = toBytes(chunk);
      state = chunk === undefined ? "ended" : "idle";
    } catch (error) {
      state = { error };
    }
    gate.pump();
  };
  return (into, options) =>
    gate.call(options?.signal, () => {
      const count = Math.min(held.length, into.length);
      if (count > 0 || into.length === 0 || state === "ended") {
        into.set(held.subarray(0, count));
        held = held.subarray(count);
        return count;
      }
      if (typeof state === "object") throw state.error;
      if (state === "idle") void pull();
      return undefined;
    });
}

/** Hands over one bounded piece at a time, so a write that gives up knows how far it came. */
class Pushes {
  isPushing = false;
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly sink: ChunkSink,
    private readonly gate: Gate,
  ) {}

  async write(bytes: Uint8Array, options?: SignalOptions): Promise<void> {
    let written = 0;
    const attempt = (): number | undefined => {
      if (this.failure) throw this.failure.error;
      if (this.isPushing) return undefined;
      if (written === bytes.length) return written;
      const piece = new Uint8Array(bytes.subarray(written, written + CHUNK_SIZE));
      written += piece.length;
      void this.push(piece);
      return undefined;
    };
    await this.gate.call(options?.signal, attempt, () => written);
  }

  private async push(piece: Uint8Array): Promise<void> {
    this.isPushing = true;
    try {
      await (async () => this.sink.push(piece))();
    } catch (error) {
      this.failure = { error };
    }
    this.isPushing = false;
    this.gate.pump();
  }

  /** A stream that is stuck or broken cannot be ended in order. */
  finish(isClean: boolean): Maybe<unknown> {
    return isClean && !this.isPushing && !this.failure ? this.sink.end() : this.sink.destroy();
  }
}

/** A file with deadlines over a source, a sink or both. */
export function streamFile(ends: { source: ChunkSource }, given?: Partial<FileInfo>): StreamReader;
export function streamFile(ends: { sink: ChunkSink }, given?: Partial<FileInfo>): StreamWriter;
export function streamFile(ends: StreamEnds, given?: Partial<FileInfo>): StreamReader | StreamWriter;
export function streamFile(
  { source, sink }: StreamEnds,
  given?: Partial<FileInfo>,
): Partial<StreamReader & StreamWriter> {
  const info = completeInfo({ type: "other", ...given });
  const reads = source && new Gate("read", source.onBusy);
  const writes = sink && new Gate("write");
  const pushes = sink && writes && new Pushes(sink, writes);
  const close = async (isClean: boolean): Promise<void> => {
    reads?.close();
    writes?.close();
    const release = (): Maybe<unknown> => source?.release();
    await runAsync(onFailure(() => pushes?.finish(isClean), release));
    await release();
  };
  return defineFile(info.name, {
    ...deadlinesOf(reads, writes),
    ...(source && reads && { read: readsFrom(source, reads) }),
    ...(pushes && { write: pushes.write.bind(pushes), abort: () => close(false) }),
    stat: () => ({ ...info }),
    close: () => close(true),
  });
}
