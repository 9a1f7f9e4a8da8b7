import type { Method } from "../../kit/face.js";
import { optionsArgument } from "./arguments.js";
import { builtinFs } from "./builtin.js";
import type { Descriptors } from "./descriptors.js";
import { FileHandle, type Streams } from "./file-handle.js";
import { callBack } from "./forms.js";

type StreamClass = new (path: unknown, options: unknown) => object;

/** Node's own stream classes, which do all their I/O through the `fs` option. That is always `module`. */
export function fileStreams(
  module: Record<string, unknown>,
  descriptors: Descriptors,
): Streams & Record<"ReadStream" | "WriteStream", unknown> {
  const bound = (Base: StreamClass) => {
    // A function and not a class: graceful-fs calls it on an object of its own.
    function Stream(this: object | undefined, path: unknown, given: unknown): object {
      const options = optionsArgument(given);
      const handle = options.fd instanceof FileHandle ? options.fd : undefined;
      const stream = this instanceof Base ? this : Object.create(Stream.prototype);
      const close = (fd: number, done: Method): void => {
        if (stream.writableFinished === false) descriptors.spoil(fd);
        if (handle) callBack(handle.close(), done);
        else (module.close as Method)(fd, done);
      };
      const own = {
        fd: handle?.fd ?? options.fd,
        fs: options.fs ?? Object.create(module, { close: { value: close } }),
      };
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
