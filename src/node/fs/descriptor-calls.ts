import { concatBytes } from "../../bytes.js";
import { mapped, type Task, wait } from "../../kit/task.js";
import {
  dataArgument,
  type Encoding,
  fdArgument,
  idArgument,
  integerArgument,
  modeArgument,
  type Options,
  objectArgument,
  pathArgument,
  timeArgument,
  viewArgument,
} from "./arguments.js";
import type { Context, Operation } from "./context.js";
import type { Descriptor } from "./descriptors.js";
import { outOfRange, sys, wrongType, wrongValue } from "./errors.js";
import { flagsArgument } from "./open.js";
import { toStats } from "./stats.js";

export function onDescriptor<T>(
  context: Context,
  syscall: string,
  given: unknown,
  use: (descriptor: Descriptor) => Task<T>,
): Task<T> {
  const fd = fdArgument(given);
  return sys(() => use(context.descriptors.get(context, fd)), syscall);
}

/** Undefined for "at the file's own position". */
function positionArgument(value: unknown, isStrict: boolean): number | undefined {
  if (value === null || value === undefined) return undefined;
  if (isStrict && typeof value !== "number" && typeof value !== "bigint")
    wrongType("position", "of type bigint or integer", value);
  if (isStrict && typeof value === "number") integerArgument(value, "position", -1);
  const position = typeof value === "bigint" ? Number(value) : value;
  return Number.isSafeInteger(position) && (position as number) >= 0 ? (position as number) : undefined;
}

/** `(offset, length, position)` or `({ offset, length, position })`. */
function spanOf(args: unknown[]): Options {
  const [offset, length, position] = args;
  return typeof offset === "object" && offset !== null ? objectArgument(offset) : { offset, length, position };
}

function viewsArgument(value: unknown): Uint8Array[] {
  if (!Array.isArray(value) || !value.every(ArrayBuffer.isView)) wrongType("buffers", "an ArrayBufferView[]", value);
  return value.map((view) => viewArgument(view, "buffers"));
}

export const DESCRIPTOR_CALLS = {
  open(context, given, flags, mode) {
    const path = pathArgument(given);
    const how = [flagsArgument(flags, "r"), modeArgument(mode, 0o666)] as const;
    return sys(() => context.descriptors.add(context, path, ...how), "open", path);
  },

  close: (context, fd) => onDescriptor(context, "close", fd, () => context.descriptors.close(context, fd as number)),

  read(context, fd, buffer, ...rest) {
    fdArgument(fd);
    const view = viewArgument(buffer, "buffer");
    const span = spanOf(rest);
    const offset = integerArgument(span.offset ?? 0, "offset", 0);
    const length = Number(span.length ?? view.length - offset) | 0;
    if (length === 0) return wait(0);
    if (view.length === 0) wrongValue("buffer", buffer, "is empty and cannot be written");
    if (length < 0) outOfRange("length", ">= 0", length);
    if (offset + length > view.length) outOfRange("length", `<= ${view.length - offset}`, length);
    const position = positionArgument(span.position, true);
    return onDescriptor(context, "read", fd, (file) => file.read(view.subarray(offset, offset + length), position));
  },

  write(context, fd, data, ...rest) {
    fdArgument(fd);
    let bytes = dataArgument(data, "buffer", typeof rest[1] === "string" ? (rest[1] as Encoding) : undefined);
    const span = typeof data === "string" ? { position: rest[0] } : spanOf(rest);
    const offset = integerArgument(span.offset ?? 0, "offset", 0);
    const length = typeof span.length === "number" ? span.length : bytes.length - offset;
    if (offset > bytes.length) outOfRange("offset", `<= ${bytes.length}`, offset);
    if (length > bytes.length - offset) outOfRange("length", `<= ${bytes.length - offset}`, length);
    if (length < 0) outOfRange("length", ">= 0", length);
    bytes = bytes.subarray(offset, offset + length);
    return onDescriptor(context, "write", fd, (file) => file.write(bytes, positionArgument(span.position, false)));
  },

  readv(context, fd, buffers, position) {
    const views = viewsArgument(buffers);
    return onDescriptor(context, "read", fd, function* (file) {
      const whole = new Uint8Array(views.reduce((sum, view) => sum + view.length, 0));
      const count = yield* file.read(whole, positionArgument(position, false));
      let rest = whole.subarray(0, count);
      for (const view of views) {
        view.set(rest.subarray(0, view.length));
        rest = rest.subarray(view.length);
      }
      return count;
    });
  },

  writev(context, fd, buffers, position) {
    const bytes = concatBytes(viewsArgument(buffers));
    return onDescriptor(context, "write", fd, (file) => file.write(bytes, positionArgument(position, false)));
  },

  fstat: (context, fd, options) =>
    onDescriptor(context, "fstat", fd, (file) => mapped(file.stat(), (info) => toStats(info, options))),

  ftruncate(context, fd, length = 0) {
    const size = Math.max(0, integerArgument(length, "len", Number.MIN_SAFE_INTEGER));
    return onDescriptor(context, "ftruncate", fd, (file) => file.truncate(size));
  },

  fsync: (context, fd) => onDescriptor(context, "fsync", fd, (file) => file.fsync()),
  fdatasync: (context, fd) => onDescriptor(context, "fdatasync", fd, (file) => file.fsync()),

  fchmod(context, fd, given) {
    const mode = modeArgument(given);
    return onDescriptor(context, "fchmod", fd, (file) => file.call("chmod", mode));
  },

  fchown(context, fd, uid, gid) {
    const ids = [idArgument(uid, "uid"), idArgument(gid, "gid")];
    return onDescriptor(context, "fchown", fd, (file) => file.call("chown", ...ids));
  },

  futimes(context, fd, atime, mtime) {
    const times = [timeArgument(atime, "atime"), timeArgument(mtime, "mtime")];
    return onDescriptor(context, "futime", fd, (file) => file.call("utimes", ...times));
  },
} satisfies Record<string, Operation>;
