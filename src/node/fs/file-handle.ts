import { EventEmitter } from "node:events";
import { createInterface, type Interface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { toReadableStream } from "../../io/web-streams.js";
import { ASYNC_DISPOSE } from "../../kit/define-file.js";
import { type Options, optionsArgument } from "./arguments.js";
import { checkAborted, nodeError } from "./errors.js";
import { withReadBuffer } from "./forms.js";

type Calls = Record<string, (...args: unknown[]) => Promise<unknown>>;

export interface Streams {
  createReadStream(path: unknown, options: unknown): Readable;
  createWriteStream(path: unknown, options: unknown): Writable;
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

export class FileHandle extends EventEmitter {
  readonly #calls: Calls;
  readonly #streams: Streams;

  constructor(
    public fd: number,
    calls: Calls,
    streams: Streams,
  ) {
    super();
    this.#calls = calls;
    this.#streams = streams;
  }

  async #call<T = unknown>(name: string, ...args: unknown[]): Promise<T> {
    if (this.fd === -1) throw Object.assign(nodeError(Error, "EBADF", "file closed"), { syscall: name });
    return this.#calls[name]?.(this.fd, ...args) as Promise<T>;
  }

  stat = (options?: unknown) => this.#call("fstat", options);
  truncate = (length?: unknown) => this.#call("ftruncate", length);
  chmod = (mode: unknown) => this.#call("fchmod", mode);
  chown = (uid: unknown, gid: unknown) => this.#call("fchown", uid, gid);
  utimes = (atime: unknown, mtime: unknown) => this.#call("futimes", atime, mtime);
  sync = () => this.#call("fsync");
  datasync = () => this.#call("fdatasync");
  readFile = (options?: unknown) => this.#call("readFile", options);
  appendFile = (data: unknown, options?: unknown) => this.writeFile(data, options);

  async writeFile(data: unknown, given?: unknown): Promise<void> {
    if (!isChunked(data)) return this.#call("writeFile", data, given);
    const options = optionsArgument(given);
    checkAborted(options.signal);
    for await (const chunk of data) await this.#call("writeFile", chunk, { ...options, flush: false });
    if (options.flush) await this.sync();
  }

  async read(...given: unknown[]): Promise<{ bytesRead: number; buffer: unknown }> {
    const args = withReadBuffer(given);
    return { bytesRead: await this.#call("read", ...args), buffer: args[0] };
  }

  async write(...args: unknown[]): Promise<{ bytesWritten: number; buffer: unknown }> {
    return { bytesWritten: await this.#call("write", ...args), buffer: args[0] };
  }

  async readv(buffers: unknown, position?: unknown): Promise<{ bytesRead: number; buffers: unknown }> {
    return { bytesRead: await this.#call("readv", buffers, position), buffers };
  }

  async writev(buffers: unknown, position?: unknown): Promise<{ bytesWritten: number; buffers: unknown }> {
    return { bytesWritten: await this.#call("writev", buffers, position), buffers };
  }

  createReadStream(options?: Options): Readable {
    return this.#streams.createReadStream(undefined, { ...options, fd: this });
  }

  createWriteStream(options?: Options): Writable {
    return this.#streams.createWriteStream(undefined, { ...options, fd: this });
  }

  readLines(options?: Options): Interface {
    return createInterface({ input: this.createReadStream(options), crlfDelay: Infinity });
  }

  readableWebStream(): ReadableStream<Uint8Array> {
    return toReadableStream({ read: (into) => this.#call("read", into) });
  }

  close = async (): Promise<void> => {
    if (this.fd === -1) return;
    const closing = this.#call<void>("close");
    this.fd = -1;
    this.emit("close");
    return closing;
  };

  [ASYNC_DISPOSE](): Promise<void> {
    return this.close();
  }
}
