import type { Method } from "../../kit/face.js";
import { optionsArgument } from "./arguments.js";
import { builtinFs } from "./builtin.js";
import { FileHandle, type Streams } from "./file-handle.js";
import { callBack } from "./forms.js";

type StreamClass = new (path: unknown, options: unknown) => object;

/** Node's own stream classes, which do all their I/O through the `fs` option. That is always `module`. */
export function fileStreams(module: object): Streams & Record<"ReadStream" | "WriteStream", unknown> {
  const bound = (Base: StreamClass) => {
    // A function and not a class: graceful-fs calls it on an object of its own.
    function Stream(this: object | undefined, path: unknown, given: unknown): object {
      const options = optionsArgument(given);
      const handle = options.fd instanceof FileHandle ? options.fd : undefined;
      const close = (_fd: number, done: Method): void => callBack(handle?.close() ?? Promise.resolve(), done);
      const own = handle ? { fd: handle.fd, fs: { ...module, close } } : { fs: options.fs ?? module };
      const stream = this instanceof Base ? this : Object.create(Stream.prototype);
      return (Base as unknown as Method).call(stream, path, { ...options, ...own }) ?? stream;
    }
    Stream.prototype = Object.create(Base.prototype, { constructor: { value: Stream, writable: true } });
    return Stream;
  };
  const ReadStream = bound(builtinFs.ReadStream as unknown as StreamClass);
  const WriteStream = bound(builtinFs.WriteStream as unknown as StreamClass);
  return {
    ReadStream,
    WriteStream,
    createReadStream: (path, options) => ReadStream.call(undefined, path, options) as never,
    createWriteStream: (path, options) => WriteStream.call(undefined, path, options) as never,
  };
}
