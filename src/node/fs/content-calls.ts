import { fail } from "../../errors.js";
import { copyFileTask, isOneFile } from "../../helpers/copy-file.js";
import { readFileTask } from "../../helpers/read-file.js";
import { statTask, UNREACHABLE } from "../../helpers/stat.js";
import { writeFileTask } from "../../helpers/write-file.js";
import { readAllTask } from "../../io/read.js";
import type { Face } from "../../kit/face.js";
import { closing, ignoring, mapped, start, type Task } from "../../kit/task.js";
import {
  bitsArgument,
  booleanOption,
  dataArgument,
  type Encoding,
  integerArgument,
  modeArgument,
  optionsArgument,
  pathArgument,
} from "./arguments.js";
import { constants } from "./builtin.js";
import type { Context, Operation } from "./context.js";
import { DESCRIPTOR_CALLS, onDescriptor } from "./descriptor-calls.js";
import { Descriptor } from "./descriptors.js";
import { checkAborted, sys } from "./errors.js";
import { flagsArgument, type Opening, openTask } from "./open.js";
import { accessTask, onPath, onPaths } from "./path-calls.js";

/** A descriptor, or a FileHandle's. */
function fdOf(target: unknown): number | undefined {
  const fd = typeof target === "object" ? (target as { fd?: unknown } | null)?.fd : target;
  return typeof fd === "number" ? fd : undefined;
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
    return yield* closing(
      file,
      sys(() => use(new Descriptor(file, opening)), syscall),
    );
  });
}

function* unlessAborted<T>(signal: AbortSignal, task: Task<T>): Task<T> {
  checkAborted(signal);
  const result = yield* task;
  checkAborted(signal);
  return result;
}

function decoded(bytes: Uint8Array, encoding: Encoding): string | Buffer {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return encoding ? buffer.toString(encoding as BufferEncoding) : buffer;
}

function writeCall(defaultFlags: "w" | "a"): Operation {
  return (context, target, data, given) => {
    const options = optionsArgument(given);
    const bytes = dataArgument(data, "data", options.encoding);
    const opening = flagsArgument(options.flag || undefined, defaultFlags);
    const mode = modeArgument(options.mode, 0o666);
    const flush = booleanOption(options, "flush");
    const { flags, write, mustBeDirectory, refusesLink } = opening;
    const isPlain = flags && write && !mustBeDirectory && !refusesLink && !flush && fdOf(target) === undefined;
    const task = isPlain
      ? onPath(context, "open", target, (fs, at) => writeFileTask(fs, at, bytes, { flags, mode }))
      : onFile(context, "write", target, opening, mode, function* (file) {
          if (bytes.length > 0) yield* file.write(bytes);
          if (flush) yield* sys(() => file.fsync(), "fsync");
        });
    return options.signal ? unlessAborted(options.signal, task) : task;
  };
}

/** As libuv does it, except that a failure never removes the destination. */
export function* copyFileLikeNode(fs: Face, from: string, to: string, bits = 0): Task<void> {
  const route = { fromFs: fs, from, toFs: fs, to };
  yield* accessTask(fs, from, 4);
  const source = yield* statTask(fs, from);
  if (source.type === "directory") fail("EISDIR");
  if (bits & constants.COPYFILE_FICLONE_FORCE) fail("ENOTSUP", "files cannot be cloned here");
  const isExclusive = (bits & constants.COPYFILE_EXCL) !== 0;
  // Made writable first: the copy sets the real mode.
  if (isExclusive) yield* writeFileTask(fs, to, "", { flags: "wx", mode: 0o600 });
  const target = isExclusive ? undefined : yield* ignoring(UNREACHABLE, statTask(fs, to));
  if (target && (yield* isOneFile(route, source, target))) return yield* accessTask(fs, to, 2);
  yield* copyFileTask(route);
}

export const CONTENT_CALLS = {
  readFile(context, target, given) {
    const { encoding, flag, signal } = optionsArgument(given);
    const opening = flagsArgument(flag || undefined, "r");
    const reading =
      !flag && fdOf(target) === undefined
        ? onPath(context, "open", target, readFileTask)
        : onFile(context, "read", target, opening, 0o666, (file) =>
            readAllTask({ read: (into) => start(file.read(into)) }),
          );
    return mapped(signal ? unlessAborted(signal, reading) : reading, (bytes) => decoded(bytes, encoding));
  },

  writeFile: writeCall("w"),
  appendFile: writeCall("a"),

  truncate(context, target, length = 0) {
    if (typeof target === "number") return DESCRIPTOR_CALLS.ftruncate(context, target, length);
    const size = Math.max(0, integerArgument(length, "len", Number.MIN_SAFE_INTEGER));
    return onFile(context, "ftruncate", target, flagsArgument("r+", "r+"), 0, (file) => file.truncate(size));
  },

  copyFile(context, from, to, mode) {
    const ends = [pathArgument(from, "src"), pathArgument(to, "dest")] as const;
    const bits = bitsArgument(mode);
    return onPaths(context, "copyfile", ...ends, (fs, source, target) => copyFileLikeNode(fs, source, target, bits));
  },
} satisfies Record<string, Operation>;
