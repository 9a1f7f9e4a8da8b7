import type { AnyFS } from "../../core/any-fs.js";
import { codeOf } from "../../core/errors.js";
import { readFileTask } from "../../helpers/read-file.js";
import { statTask } from "../../helpers/stat.js";
import { writeFileTask } from "../../helpers/write-file.js";
import { readAllTask } from "../../io/read.js";
import { closing, mapped, start, type Task } from "../../runtime/task.js";
import {
  booleanOption,
  dataArgument,
  modeArgument,
  type Options,
  objectArgument,
  optionsArgument,
  sizeArgument,
  viewArgument,
} from "./arguments.js";
import type { Context, Form, Operation } from "./context.js";
import { DESCRIPTOR_CALLS } from "./descriptor-calls.js";
import { Descriptor } from "./descriptors.js";
import { nodeError, sys, wrongType, wrongValue } from "./errors.js";
import { flagsArgument, type Opening, openTask } from "./open.js";
import { onDescriptor, onPath, unlessAborted } from "./steps.js";
import { RUNNING_NODE } from "./versions.js";

const MAX_WHOLE_FILE = 2 ** 31 - 1;

/** A descriptor, or a FileHandle's. */
function fdOf(target: unknown): number | undefined {
  const fd = typeof target === "object" ? (target as { fd?: unknown } | null)?.fd : target;
  return typeof fd === "number" && fd === (fd | 0) ? fd : undefined;
}

/** Runs `use` on a descriptor, or on a path that is opened for it and closed again. */
function onFile<T>(
  context: Context,
  syscall: string,
  target: unknown,
  opening: Opening,
  mode: number,
  use: (file: Descriptor) => Task<T>,
): Task<T> {
  const fd = fdOf(target);
  if (fd !== undefined) return onDescriptor(context, syscall, fd, use);
  return onPath(context, "open", target, function* (fs, at) {
    const file = yield* openTask(fs, at, opening, mode);
    const descriptor = new Descriptor(file, at, opening, context.blocks);
    const using = sys(() => use(descriptor), syscall);
    return yield* closing(file, using);
  });
}

function checkWholeSize(size: number): void {
  if (size > MAX_WHOLE_FILE)
    throw nodeError(RangeError, "ERR_FS_FILE_TOO_LARGE", `File size (${size}) is greater than 2 GiB`);
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Moves `bytes` into the caller's buffer, which may be given by a function of their size. */
function intoOwnBuffer(bytes: Uint8Array, given: unknown): Uint8Array {
  const name = typeof given === "function" ? "options.buffer()" : "options.buffer";
  const view = viewArgument(typeof given === "function" ? given(bytes.length) : given, name);
  if (view.length < bytes.length)
    wrongValue(`${name}.byteLength`, view.length, `is smaller than the file size of ${bytes.length} bytes`);
  view.set(bytes);
  return view.subarray(0, bytes.length);
}

function asAsked(bytes: Uint8Array, { encoding, buffer }: Options): string | Buffer {
  const result = asBuffer(buffer === undefined ? bytes : intoOwnBuffer(bytes, buffer));
  return encoding ? result.toString(encoding as BufferEncoding) : result;
}

function* readByPath(fs: AnyFS, at: string, options: Options): Task<string | Buffer> {
  try {
    return asAsked(yield* readFileTask(fs, at), options);
  } catch (error) {
    if (codeOf(error) === "EFBIG") checkWholeSize((yield* statTask(fs, at)).size);
    throw error;
  }
}

function* readOpen(file: Descriptor, options: Options): Task<string | Buffer> {
  checkWholeSize((yield* file.stat()).size);
  return asAsked(yield* readAllTask({ read: (into) => start(file.read(into)) }), options);
}

function* writeOpen(file: Descriptor, bytes: Uint8Array, flush: boolean, form: Form): Task<void> {
  if (bytes.length > 0 || (form === "callback" && RUNNING_NODE.writesEmptyData)) yield* file.write(bytes);
  if (flush) yield* sys(() => file.fsync(), "fsync");
}

function writeCall(defaultFlags: "w" | "a"): Operation<void> {
  return (context, target, data, given) => {
    const options = optionsArgument(given);
    const flush = booleanOption(options, "flush");
    const bytes = dataArgument(data, "data", options.encoding);
    const opening = flagsArgument(options.flag || undefined, defaultFlags);
    const mode = modeArgument(options.mode, 0o666);
    const { flags, write, mustBeDirectory, refusesLink } = opening;
    const isPlain = flags && write && !mustBeDirectory && !refusesLink && !flush && fdOf(target) === undefined;
    const task = isPlain
      ? onPath(context, "open", target, (fs, at) => writeFileTask(fs, at, bytes, { flags, mode }))
      : onFile(context, "write", target, opening, mode, (file) => writeOpen(file, bytes, flush, context.form));
    return unlessAborted(context, options.signal, task);
  };
}

/** The calls that take a path or a descriptor. */
export const CONTENT_CALLS = {
  readFile(context, target, given) {
    const options = optionsArgument(given);
    const { flag, buffer } = options;
    if (buffer !== undefined && typeof buffer !== "function" && !ArrayBuffer.isView(buffer))
      wrongType("options.buffer", "of type function or an instance of Buffer, TypedArray, or DataView", buffer);
    const read = (file: Descriptor) => readOpen(file, options);
    const task =
      !flag && fdOf(target) === undefined
        ? onPath(context, "open", target, readByPath, options)
        : onFile(context, "read", target, flagsArgument(flag || undefined, "r"), 0o666, read);
    return unlessAborted(context, options.signal, task);
  },

  writeFile: writeCall("w"),
  appendFile: writeCall("a"),

  truncate(context, target, length) {
    if (typeof target === "number") return DESCRIPTOR_CALLS.ftruncate(context, target, length);
    const size = sizeArgument(length);
    return onFile(context, "ftruncate", target, flagsArgument("r+", "r+"), 0, (file) => file.truncate(size));
  },
} satisfies Record<string, Operation>;

/** The blob holds the bytes that the file has now. */
export const openAsBlob: Operation<Blob> = (context, path, options) => {
  const type = objectArgument(options).type || "";
  if (typeof type !== "string") wrongType("options.type", "of type string", type);
  return mapped(CONTENT_CALLS.readFile(context, path, undefined), (bytes) => new Blob([bytes], { type }));
};
