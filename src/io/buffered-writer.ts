import { checkCount } from "../core/arguments.js";
import { toBytes } from "../core/bytes.js";
import type { FileInfo, Handle, SignalOptions, Writer } from "../core/contracts.js";
import { checked, PathError } from "../core/errors.js";
import { ASYNC_DISPOSE, pathOf } from "../define/define-file.js";
import { tasksInOrder } from "../runtime/lock.js";
import { call, closing, type Task, wait } from "../runtime/task.js";
import type { BufferOptions } from "./buffered-reader.js";
import { publishesAtClose } from "./copy.js";
import { CHUNK_SIZE } from "./read.js";
import { type Sink, writeBorrowed, writerOf } from "./sink.js";
import { type Closable, closerOf } from "./web-streams.js";

/** Once a flush has failed, every later call fails with that error, `close` included. */
export interface BufferedWriter extends Writer, AsyncDisposable {
  /** Text is written as UTF-8. */
  write(data: Uint8Array | string, options?: SignalOptions): Promise<void>;
  flush(options?: SignalOptions): Promise<void>;
  /** Flushes, then closes the writer beneath if that can be closed, or ends the stream. */
  close(): Promise<void>;
  /** Only over a web stream, or a file that appears whole at close: drops the buffer, and aborts that. */
  abort?(): Promise<void>;
  /** Only over a file: describes that, without what is still in the buffer. */
  stat?(): Promise<FileInfo>;
}

/** Gathers small writes into large ones. Close or dispose it, or the last bytes stay in the buffer. */
export function bufferedWriter(
  sink: Sink | (Writer & Closable),
  { size = CHUNK_SIZE }: BufferOptions = {},
): BufferedWriter {
  const buffer = new Uint8Array(checkCount("bufferedWriter", "size", size, 1));
  const writer: Writer & Closable = writerOf("bufferedWriter", sink);
  const schedule = tasksInOrder();
  const failures: unknown[] = [];
  let used = 0;
  let closed = false;

  function* send(bytes: Uint8Array, options?: SignalOptions): Task<void> {
    if (failures.length > 0) throw failures[0];
    try {
      if (bytes.length > 0) yield* wait(writeBorrowed(writer, bytes, options));
    } catch (error) {
      // How much arrived is unknown, so nothing may follow it.
      failures.push(error);
      throw error;
    }
  }

  function* flush(options?: SignalOptions): Task<void> {
    options?.signal?.throwIfAborted();
    yield* send(buffer.subarray(0, used), options);
    used = 0;
  }

  function* write(data: Uint8Array | string, options?: SignalOptions): Task<void> {
    options?.signal?.throwIfAborted();
    const bytes = checked("write", pathOf(writer), () => toBytes(data));
    if (used + bytes.length > size || failures.length > 0) yield* flush(options);
    if (bytes.length > size) return yield* send(bytes, options);
    buffer.set(bytes, used);
    used += bytes.length;
  }

  const run = async (op: string, task: Task<void>): Promise<void> => {
    if (closed) throw new PathError("EBADF", op, pathOf(writer), { reason: "the writer is closed" });
    return schedule(task);
  };
  const closer = closerOf(writer);
  const { stat } = writer as Partial<Handle>;
  const finish = async (task: Task<void>): Promise<void> => {
    if (closed) return schedule(call(() => {}));
    const done = run("close", task);
    closed = true;
    return done;
  };
  const close = (): Promise<void> => finish(closing(closer, flush()));

  return {
    write: (data, options) => run("write", write(data, options)),
    flush: (options) => run("flush", flush(options)),
    close,
    ...(publishesAtClose(sink) && { abort: () => finish(call(closer.abort)) }),
    ...(stat && { stat: async () => stat.call(writer) }),
    [ASYNC_DISPOSE]: close,
  };
}
