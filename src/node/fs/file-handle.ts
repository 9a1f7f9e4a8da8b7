import { EventEmitter } from "node:events";
import type { ReadStream, WriteStream } from "node:fs";
import { createInterface, type Interface } from "node:readline";
import type { ReadableStream } from "node:stream/web";
import { ASYNC_DISPOSE } from "../../define/define-file.js";
import { runAsync } from "../../runtime/task.js";
import { booleanArgument, type Options, objectArgument, optionsArgument } from "./arguments.js";
import { byteStream } from "./byte-stream.js";
import { withReadBuffer } from "./descriptor-calls.js";
import { checkAborted, nodeError } from "./errors.js";
import type { PromiseForms } from "./forms.js";
import type { Stats } from "./stats.js";
import { giveTimeToAbort } from "./steps.js";
import type { BY_DESCRIPTOR } from "./tables.js";

/** What a handle needs of its module. */
export interface HandleSupport {
  calls: PromiseForms<typeof BY_DESCRIPTOR>;
  createReadStream(path: unknown, options: unknown): ReadStream;
  createWriteStream(path: unknown, options: unknown): WriteStream;
}

/** Data that the promise form of `writeFile` takes piece by piece. */
export function isChunked(data: unknown): data is AsyncIterable<unknown> {
  return (
    typeof data === "object" &&
    data !== null &&
    !ArrayBuffer.isView(data) &&
    (Symbol.asyncIterator in data || Symbol.iterator in data)
  );
}

/** The key of the method by which a stream keeps the descriptor open. */
export const HOLD = Symbol("hold");

/** As Node's: `close` says so at once, and closes the descriptor when the calls and streams on it have ended. */
export class FileHandle extends EventEmitter {
  readonly #support: HandleSupport;
  readonly #calls: HandleSupport["calls"];
  #fd: number;
  #holds = 0;
  #onFree: (() => void) | undefined;
  #closing: Promise<void> | undefined;
  #hasWebStream = false;

  constructor(fd: number, support: HandleSupport) {
    super();
    this.#fd = fd;
    this.#support = support;
    this.#calls = support.calls;
  }

  get fd(): number {
    return this.#fd;
  }

  /** Returns how to let go, which is harmless twice. */
  [HOLD](): () => void {
    let isHeld = true;
    this.#holds++;
    return () => {
      if (isHeld && --this.#holds === 0) this.#onFree?.();
      isHeld = false;
    };
  }

  async #use<T>(syscall: string, act: (fd: number) => Promise<T>): Promise<T> {
    if (this.#fd === -1) throw Object.assign(new Error("file closed"), { code: "EBADF", syscall });
    const release = this[HOLD]();
    try {
      return await act(this.#fd);
    } finally {
      release();
    }
  }

  stat(options?: unknown): Promise<Stats> {
    return this.#use("fstat", (fd) => this.#calls.fstat(fd, options));
  }

  truncate(length?: unknown): Promise<void> {
    return this.#use("ftruncate", (fd) => this.#calls.ftruncate(fd, length));
  }

  chmod(mode: unknown): Promise<void> {
    return this.#use("fchmod", (fd) => this.#calls.fchmod(fd, mode));
  }

  chown(uid: unknown, gid: unknown): Promise<void> {
    return this.#use("fchown", (fd) => this.#calls.fchown(fd, uid, gid));
  }

  utimes(atime: unknown, mtime: unknown): Promise<void> {
    return this.#use("futimes", (fd) => this.#calls.futimes(fd, atime, mtime));
  }

  sync(): Promise<void> {
    return this.#use("fsync", (fd) => this.#calls.fsync(fd));
  }

  datasync(): Promise<void> {
    return this.#use("fdatasync", (fd) => this.#calls.fdatasync(fd));
  }

  readFile(options?: unknown): Promise<string | Buffer> {
    return this.#use("readFile", (fd) => this.#calls.readFile(fd, options));
  }

  appendFile(data: unknown, options?: unknown): Promise<void> {
    return this.writeFile(data, options);
  }

  writeFile(data: unknown, given?: unknown): Promise<void> {
    return this.#use("writeFile", async (fd) => {
      if (!isChunked(data)) return this.#calls.writeFile(fd, data, given);
      const { encoding, signal, flush } = optionsArgument(given);
      if (signal) await runAsync(giveTimeToAbort(signal));
      for await (const chunk of data) {
        checkAborted(signal);
        await this.#calls.writeFile(fd, chunk, encoding);
      }
      checkAborted(signal);
      if (flush) await this.#calls.fsync(fd);
    });
  }

  read(...given: unknown[]): Promise<{ bytesRead: number; buffer: unknown }> {
    return this.#use("read", async (fd) => {
      const args = withReadBuffer(given);
      return { bytesRead: await this.#calls.read(fd, ...args), buffer: args[0] };
    });
  }

  write(buffer: unknown, ...rest: unknown[]): Promise<{ bytesWritten: number; buffer: unknown }> {
    const isEmpty = ArrayBuffer.isView(buffer) && buffer.byteLength === 0;
    return this.#use("write", async (fd) => ({
      bytesWritten: isEmpty ? 0 : await this.#calls.write(fd, buffer, ...rest),
      buffer,
    }));
  }

  readv(buffers: unknown, position?: unknown): Promise<{ bytesRead: number; buffers: unknown }> {
    return this.#use("readv", async (fd) => ({ bytesRead: await this.#calls.readv(fd, buffers, position), buffers }));
  }

  writev(buffers: unknown, position?: unknown): Promise<{ bytesWritten: number; buffers: unknown }> {
    return this.#use("writev", async (fd) => ({
      bytesWritten: await this.#calls.writev(fd, buffers, position),
      buffers,
    }));
  }

  createReadStream(options?: Options): ReadStream {
    return this.#support.createReadStream(undefined, { ...options, fd: this });
  }

  createWriteStream(options?: Options): WriteStream {
    return this.#support.createWriteStream(undefined, { ...options, fd: this });
  }

  readLines(options?: Options): Interface {
    return createInterface({ input: this.createReadStream(options), crlfDelay: Infinity });
  }

  readableWebStream(options?: unknown): ReadableStream<Uint8Array> {
    const state = this.#fd === -1 ? "closed" : this.#closing ? "closing" : this.#hasWebStream && "locked";
    if (state) throw nodeError(Error, "ERR_INVALID_STATE", `Invalid state: The FileHandle is ${state}`);
    this.#hasWebStream = true;
    const { autoClose = false } = objectArgument(options);
    return byteStream(this, booleanArgument(autoClose, "options.autoClose"));
  }

  // Bound, as Node's is.
  readonly close = (): Promise<void> => {
    if (this.#closing) return this.#fd === -1 ? this.#closing.catch(() => {}) : this.#closing;
    this.#closing = new Promise((resolve) => {
      this.#onFree = () => {
        this.#onFree = undefined;
        resolve(this.#calls.close(this.#fd));
        this.#fd = -1;
      };
    });
    if (this.#holds === 0) this.#onFree?.();
    this.emit("close");
    return this.#closing;
  };

  [ASYNC_DISPOSE](): Promise<void> {
    return this.close();
  }
}
