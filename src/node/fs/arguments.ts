import { fileURLToPath } from "node:url";
import { isDate } from "node:util/types";
import type { Method } from "../../core/any-fs.js";
import { isBytes } from "../../core/bytes.js";
import { nodeError, outOfRange, wrongType, wrongValue } from "./errors.js";

export type Encoding = BufferEncoding | "buffer" | null | undefined;

/** Every option of every call. Values are checked where they are used. */
export interface Options {
  encoding?: Encoding;
  signal?: AbortSignal;
  [name: string]: unknown;
}

export function pathArgument(value: unknown, name = "path"): string {
  let path = value;
  if (typeof path !== "string") {
    if (isBytes(path)) path = Buffer.from(path).toString();
    else if ((path as URL | null)?.href && (path as URL).protocol) path = fileURLToPath((path as URL).href);
    else wrongType(name, "of type string or an instance of Buffer or URL", value);
  }
  if ((path as string).includes("\0"))
    wrongValue(name, value, "must be a string, Uint8Array, or URL without null bytes");
  return path as string;
}

export function integerArgument(value: unknown, name: string, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (typeof value !== "number") wrongType(name, "of type number", value);
  if (!Number.isInteger(value)) outOfRange(name, "an integer", value);
  return value < least || value > most ? outOfRange(name, `>= ${least} && <= ${most}`, value) : value;
}

export function fdArgument(value: unknown): number {
  return integerArgument(value, "fd", 0, 2 ** 31 - 1);
}

export function idArgument(value: unknown, name: string): number {
  const id = integerArgument(value, name, -1, 2 ** 32 - 1);
  return id === 2 ** 32 - 1 ? -1 : id;
}

export function modeArgument(value: unknown, fallback?: number, name = "mode"): number {
  const mode = value ?? fallback;
  if (typeof mode !== "string") return integerArgument(mode === undefined ? value : mode, name, 0, 2 ** 32 - 1);
  if (!/^[0-7]+$/.test(mode)) wrongValue(name, mode, "must be a 32-bit unsigned integer or an octal string");
  return Number.parseInt(mode, 8);
}

/** The mode of `access` and `copyFile`. */
export function bitsArgument(value: unknown): number {
  if (value === null || value === undefined) return 0;
  if (typeof value !== "number")
    throw nodeError(TypeError, "ERR_INVALID_ARG_TYPE", "mode must be int32 or null/undefined");
  if (value > -1 && value < 8) return Math.trunc(value);
  const range = Number.isFinite(value) ? ": >= 0 && <= 7" : "";
  throw nodeError(RangeError, "ERR_OUT_OF_RANGE", `mode is out of range${range}`);
}

/** Seconds or a Date, as epoch milliseconds. */
export function timeArgument(value: unknown, name = "time"): number {
  if (isDate(value)) return value.getTime();
  if (typeof value === "string" && !Number.isNaN(+value)) return +value * 1000;
  if (!Number.isFinite(value)) wrongType(name, "an instance of Date or an Time in seconds", value);
  return (value as number) < 0 ? Date.now() : (value as number) * 1000;
}

export function booleanArgument(value: unknown, name: string): boolean {
  return typeof value === "boolean" ? value : wrongType(name, "of type boolean", value);
}

/** An option that may be undefined or null. */
export function booleanOption(options: Options, name: string, fallback = false): boolean {
  const value = options[name] ?? fallback;
  return typeof value === "boolean" ? value : booleanArgument(value, `options.${name}`);
}

export function oneOfArgument<T>(value: unknown, name: string, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const shown = choices.map((choice) => (typeof choice === "string" ? `'${choice}'` : String(choice)));
  return wrongValue(name, value, `must be one of: ${shown.join(", ")}`);
}

/** The length of `truncate`. */
export function sizeArgument(value: unknown = 0): number {
  return Math.max(0, integerArgument(value, "len", Number.MIN_SAFE_INTEGER));
}

const NO_OPTIONS: Readonly<Options> = Object.freeze({});

export function objectArgument(value: unknown, name = "options"): Options {
  if (value === undefined) return NO_OPTIONS;
  return typeof value === "object" && value !== null && !Array.isArray(value)
    ? (value as Options)
    : wrongType(name, "of type object", value);
}

/** Options, or just an encoding. */
export function optionsArgument(value: unknown): Options {
  if (value === null || value === undefined || typeof value === "function") return NO_OPTIONS;
  if (typeof value !== "string" && typeof value !== "object")
    wrongType("options", "one of type string or object", value);
  const options = (typeof value === "string" ? { encoding: value } : value) as Options;
  const { encoding, signal } = options;
  if (encoding && encoding !== "buffer" && !Buffer.isEncoding(encoding))
    wrongValue("encoding", encoding, "is invalid encoding");
  if (signal !== undefined && !("aborted" in Object(signal)))
    wrongType("options.signal", "an instance of AbortSignal", signal);
  return options;
}

export function viewArgument(value: unknown, name: string, orString = false): Uint8Array {
  if (isBytes(value)) return value;
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  const expected = `${orString ? "of type string or " : ""}an instance of Buffer, TypedArray, or DataView`;
  return wrongType(name, expected, value);
}

export function dataArgument(value: unknown, name: string, encoding: Encoding): Uint8Array {
  return typeof value === "string"
    ? Buffer.from(value, (encoding || "utf8") as BufferEncoding)
    : viewArgument(value, name, true);
}

export function callbackArgument(value: unknown, name = "cb"): Method {
  return typeof value === "function" ? (value as Method) : wrongType(name, "of type function", value);
}

/** A copy that takes in inherited options too, as Node's does. */
export function copyOptions(options: Options): Options {
  const copy: Options = {};
  for (const name in options) copy[name] = options[name];
  return copy;
}

/** A name or path in the encoding that the caller asked for. */
export function encodeName(name: string, encoding: Encoding): string | Buffer {
  if (!encoding || encoding === "utf8") return name;
  return encoding === "buffer" ? Buffer.from(name) : Buffer.from(name).toString(encoding);
}
