import type { Transform } from "node:stream";
import type { Maybe } from "../../src/core/any-fs.js";
import { type Task, wait } from "../../src/runtime/task.js";

/** Takes bytes that nobody will change afterwards. */
export type Send = (bytes: Uint8Array) => Task<void>;

const BUFFER_SIZE = 256 * 1024;

/** Gathers small writes into pieces of one size, whatever the sizes that they came in. */
export class Output {
  /** How many bytes it was given. */
  position = 0;
  private buffer = new Uint8Array(BUFFER_SIZE);
  private used = 0;

  constructor(private readonly send: Send) {}

  /** `bytes` is borrowed. */
  *put(bytes: Uint8Array): Task<void> {
    this.position += bytes.length;
    let rest = bytes;
    while (rest.length >= BUFFER_SIZE - this.used) {
      const room = BUFFER_SIZE - this.used;
      const full = this.buffer;
      full.set(rest.subarray(0, room), this.used);
      rest = rest.subarray(room);
      this.buffer = new Uint8Array(BUFFER_SIZE);
      this.used = 0;
      yield* this.send(full);
    }
    this.buffer.set(rest, this.used);
    this.used += rest.length;
  }

  *end(): Task<void> {
    if (this.used > 0) yield* this.send(this.buffer.subarray(0, this.used));
  }
}

/** Runs a zlib stream one piece ahead, so that the caller reads and writes while the thread pool compresses. */
export class Compressor {
  private readonly ready: Uint8Array[] = [];
  /** Settles with the failure, if there is one, so that none goes unhandled. */
  private busy: Maybe<unknown>;
  private readonly ended: Promise<unknown>;

  constructor(
    private readonly engine: Transform,
    private readonly send: Send,
  ) {
    engine.on("data", (chunk: Uint8Array) => this.ready.push(chunk));
    this.ended = new Promise((settle) => engine.on("end", settle).on("error", settle));
  }

  /** `bytes` must stay as they are until the next call is done. */
  *write(bytes: Uint8Array): Task<void> {
    yield* this.settle(this.busy);
    this.busy = new Promise((settle) => this.engine.write(bytes, settle));
    yield* this.drain();
  }

  *end(): Task<void> {
    this.engine.end();
    yield* this.settle(this.ended);
    yield* this.drain();
  }

  private *settle(outcome: Maybe<unknown>): Task<void> {
    const failure = yield* wait(outcome);
    if (failure) throw failure;
  }

  private *drain(): Task<void> {
    for (const chunk of this.ready.splice(0)) yield* this.send(chunk);
  }
}
