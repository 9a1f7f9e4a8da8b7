// Node's own stream classes, which do all their I/O through the `fs` option.
import type { EventEmitter } from "node:events";
import type { ReadStream, WriteStream } from "node:fs";
import { builtinFs } from "../../../adapters/os/real-disk.js";
import type { Method } from "../../core/any-fs.js";
import { copyOptions, type Options, objectArgument, optionsArgument } from "./arguments.js";
import type { Descriptors } from "./descriptors.js";
import { notImplemented } from "./errors.js";
import { FileHandle, HOLD } from "./file-handle.js";
import { callBack, soon } from "./schedule.js";

type FileStream = ReadStream | WriteStream;

/** Works with `new` and without, as Node's do. */
export interface StreamClass<S> {
  (this: unknown, path: unknown, options: unknown): S;
  prototype: S;
}

interface Support {
  /** Asked at each use, so that a stream sees a function that a test has replaced. */
  module(): { close: Method };
  descriptors: Descriptors;
}

/** A stream over a handle goes through the handle's methods, and closes with it. */
function throughHandle(handle: FileHandle, release: () => void): Record<string, Method> {
  const echoing =
    (name: "read" | "write" | "writev", count: string): Method =>
    (_fd, buffer, ...rest) => {
      const done = rest.pop() as Method;
      handle[name](buffer, ...rest).then(
        (result) => soon(done, null, Reflect.get(result, count), buffer),
        (error) => soon(done, error, 0, buffer),
      );
    };
  return {
    read: echoing("read", "bytesRead"),
    write: echoing("write", "bytesWritten"),
    writev: echoing("writev", "bytesWritten"),
    fsync: (_fd, done) => callBack(handle.sync(), done as Method),
    close(_fd, done) {
      release();
      callBack(handle.close(), done as Method);
    },
  };
}

function streamClass<S extends FileStream>(Base: { prototype: S }, { module, descriptors }: Support): StreamClass<S> {
  const build = Base as StreamClass<S>;

  function bind(stream: S, path: unknown, options: Options, io: { close?: Method }): void {
    const close: Method = (fd, done) => {
      if ("writableFinished" in stream && !stream.writableFinished) descriptors.spoil(fd as number);
      io.close?.(fd, done);
    };
    build.call(stream, path, { ...options, fs: Object.create(io, { close: { value: close } }) });
  }

  function bindToHandle(stream: S, handle: FileHandle, options: Options): void {
    if (options.fs) throw notImplemented("FileHandle with fs");
    const release = handle[HOLD]();
    try {
      bind(stream, undefined, { ...options, fd: handle.fd }, throughHandle(handle, release));
    } catch (error) {
      release();
      throw error;
    }
    // A stream that does not close the handle must not keep others from closing it.
    const events: EventEmitter = stream;
    if (options.autoClose === false) events.once("finish", release).once("end", release);
    handle.once("close", () => (stream.errored ? release() : stream.close()));
  }

  // A function and not a class: graceful-fs calls it on an object of its own.
  function Stream(this: unknown, path: unknown, given: unknown): S {
    const options = copyOptions(optionsArgument(given));
    const stream: S = this instanceof build ? this : Object.create(Stream.prototype);
    if (options.fd instanceof FileHandle) bindToHandle(stream, options.fd, options);
    // Any other handle is Node's own, and brings its methods.
    else if (options.fs || (options.fd && typeof options.fd === "object")) build.call(stream, path, options);
    else bind(stream, path, options, module());
    return stream;
  }
  Stream.prototype = Object.create(Base.prototype, { constructor: { value: Stream, writable: true } });
  return Object.defineProperty(Stream, "name", { value: build.name });
}

/** Node 24's class for logs, where the running Node has it. */
function utf8Stream({ module }: Support): object {
  const Base: (new (options: Options) => object) | undefined = Reflect.get(builtinFs, "Utf8Stream");
  if (!Base) return {};
  return {
    Utf8Stream: class Utf8Stream extends Base {
      constructor(given?: unknown) {
        const options = objectArgument(given);
        super({ ...options, fs: { ...module(), ...objectArgument(options.fs, "options.fs") } });
      }
    },
  };
}

export interface FileStreams {
  ReadStream: StreamClass<ReadStream>;
  WriteStream: StreamClass<WriteStream>;
  FileReadStream: StreamClass<ReadStream>;
  FileWriteStream: StreamClass<WriteStream>;
  createReadStream(path: unknown, options: unknown): ReadStream;
  createWriteStream(path: unknown, options: unknown): WriteStream;
}

export function fileStreams(support: Support): FileStreams {
  const Reading = streamClass(builtinFs.ReadStream, support);
  const Writing = streamClass(builtinFs.WriteStream, support);
  return {
    ReadStream: Reading,
    WriteStream: Writing,
    FileReadStream: Reading,
    FileWriteStream: Writing,
    createReadStream: (path, options) => Reading(path, options),
    createWriteStream: (path, options) => Writing(path, options),
    ...utf8Stream(support),
  };
}
