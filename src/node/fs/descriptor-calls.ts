import { concatBytes } from "../../core/bytes.js";
import { type Task, wait } from "../../runtime/task.js";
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
  sizeArgument,
  timeArgument,
  viewArgument,
} from "./arguments.js";
import type { Context, Operation } from "./context.js";
import { Descriptor } from "./descriptors.js";
import { outOfRange, wrongType, wrongValue } from "./errors.js";
import { identified } from "./identity.js";
import { flagsArgument, type Opening, openTask } from "./open.js";
import { type Stats, toStats } from "./stats.js";
import { onDescriptor, onPath, withStatSignal } from "./steps.js";
import { RUNNING_NODE } from "./versions.js";

/** The position of any call but `read`. Undefined for "at the file's own position". */
function loosePosition(value: unknown): number | undefined {
  const position = typeof value === "bigint" ? Number(value) : value;
  return Number.isSafeInteger(position) && (position as number) >= 0 ? (position as number) : undefined;
}

function readPosition(value: unknown, length: number): number | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value === "number") return loosePosition(integerArgument(value, "position", -1));
  if (typeof value !== "bigint") wrongType("position", "of type bigint or integer", value);
  const most = 2n ** 63n - 1n - BigInt(length);
  if (value < -1n || value > most) outOfRange("position", `>= -1 && <= ${most}`, value);
  // No file reaches further.
  return loosePosition(Math.min(Number(value), Number.MAX_SAFE_INTEGER - length));
}

/** `(offset, length, position)` or `({ offset, length, position })`. */
function spanOf(offset: unknown, length: unknown, position: unknown): Options {
  return typeof offset === "object" && offset !== null ? objectArgument(offset) : { offset, length, position };
}

function viewsArgument(value: unknown): Uint8Array[] {
  if (!Array.isArray(value) || !value.every(ArrayBuffer.isView)) wrongType("buffers", "an ArrayBufferView[]", value);
  return value.map((view) => viewArgument(view, "buffers"));
}

function textToWrite(text: string, given: unknown): Uint8Array {
  const encoding = typeof given === "string" && Buffer.isEncoding(given) ? given : undefined;
  if (encoding?.toLowerCase() === "hex" && text.length % 2 !== 0)
    wrongValue("encoding", encoding, `is invalid for data of length ${text.length}`);
  return dataArgument(text, "buffer", encoding as Encoding);
}

function spanToWrite(bytes: Uint8Array, span: Options): Uint8Array {
  const offset = integerArgument(span.offset ?? 0, "offset", 0);
  const length = typeof span.length === "number" ? span.length : bytes.length - offset;
  if (offset > bytes.length) outOfRange("offset", `<= ${bytes.length}`, offset);
  if (length > bytes.length - offset) outOfRange("length", `<= ${bytes.length - offset}`, length);
  if (length < 0) outOfRange("length", ">= 0", length);
  return bytes.subarray(offset, offset + integerArgument(length, "length", 0, 2 ** 31 - 1));
}

/** The callback and promise forms of `read` may leave out the buffer, or name it among the options. */
export function withReadBuffer(args: unknown[]): unknown[] {
  const [first] = args;
  if (ArrayBuffer.isView(first) || (first !== undefined && typeof first !== "object")) return args;
  const options = objectArgument(first ?? undefined);
  const { buffer = Buffer.alloc(16384) } = options;
  return [buffer, options];
}

function* describe(context: Context, file: Descriptor, options: unknown): Task<Stats> {
  return toStats(yield* identified(context, file.path, yield* file.stat()), options);
}

export function* openAt(context: Context, at: string, opening: Opening, mode: number): Task<number> {
  const file = yield* context.inTurn("open", at, () => openTask(context.opener, at, opening, mode));
  return context.descriptors.add(new Descriptor(file, at, opening, context.opensBlocking));
}

export const open: Operation<number> = (context, given, flags, mode) => {
  const path = pathArgument(given);
  const how = [flagsArgument(flags, "r"), modeArgument(mode, 0o666)] as const;
  return onPath(context, "open", path, (_, at) => openAt(context, at, ...how));
};

/** The calls whose first argument is a descriptor. */
export const DESCRIPTOR_CALLS = {
  close: (context, fd) => onDescriptor(context, "close", fd, () => context.descriptors.close(fdArgument(fd))),

  read(context, fd, buffer, first, second, third) {
    fdArgument(fd);
    const view = viewArgument(buffer, "buffer");
    const isOptions = first !== undefined && second === undefined && third === undefined && context.form !== "promise";
    const span = isOptions ? objectArgument(first ?? undefined) : spanOf(first, second, third);
    const offset = integerArgument(span.offset ?? 0, "offset", 0);
    const length = Number(span.length ?? view.length - offset) | 0;
    const position = readPosition(span.position, length);
    if (length === 0) return wait(0);
    if (view.length === 0) wrongValue("buffer", buffer, "is empty and cannot be written");
    if (length < 0) outOfRange("length", ">= 0", length);
    if (offset + length > view.length) outOfRange("length", `<= ${view.length - offset}`, length);
    return onDescriptor(context, "read", fd, (file) => file.read(view.subarray(offset, offset + length), position));
  },

  write(context, fd, data, first, second, third) {
    fdArgument(fd);
    const isText = typeof data === "string";
    const whole = isText ? textToWrite(data, second) : viewArgument(data, "buffer", true);
    const span = isText ? { position: first } : spanOf(first, second, third);
    const bytes = spanToWrite(whole, span);
    return onDescriptor(context, "write", fd, (file) => file.write(bytes, loosePosition(span.position)));
  },

  readv(context, fd, buffers, position) {
    const views = viewsArgument(buffers);
    return onDescriptor(context, "read", fd, function* (file) {
      const whole = new Uint8Array(views.reduce((sum, view) => sum + view.length, 0));
      const count = yield* file.read(whole, loosePosition(position));
      let rest = whole.subarray(0, count);
      for (const view of views) {
        view.set(rest.subarray(0, view.length));
        rest = rest.subarray(view.length);
      }
      return count;
    });
  },

  writev(context, fd, buffers, position) {
    const views = viewsArgument(buffers);
    const task = onDescriptor(context, "write", fd, (file) => file.write(concatBytes(views), loosePosition(position)));
    return views.length === 0 ? wait(0) : task;
  },

  fstat(context, fd, options) {
    const task = onDescriptor(context, "fstat", fd, (file) => describe(context, file, options));
    return RUNNING_NODE.everyStatTakesSignal ? withStatSignal(context, options, task) : task;
  },

  ftruncate(context, fd, length) {
    const size = sizeArgument(length);
    return onDescriptor(context, "ftruncate", fd, (file) => file.truncate(size));
  },

  fsync: (context, fd) => onDescriptor(context, "fsync", fd, (file) => file.fsync()),
  fdatasync: (context, fd) => onDescriptor(context, "fdatasync", fd, (file) => file.fsync()),

  fchmod(context, fd, given) {
    const mode = modeArgument(given);
    return onDescriptor(context, "fchmod", fd, (file) => file.call("chmod", mode));
  },

  fchown(context, fd, uid, gid) {
    const ids = [idArgument(uid, "uid"), idArgument(gid, "gid")] as const;
    return onDescriptor(context, "fchown", fd, (file) => file.call("chown", ...ids));
  },

  futimes(context, fd, atime, mtime) {
    const times = [timeArgument(atime, "atime"), timeArgument(mtime, "mtime")] as const;
    return onDescriptor(context, "futime", fd, (file) => file.call("utimes", ...times));
  },
} satisfies Record<string, Operation>;
