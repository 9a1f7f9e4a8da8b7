import { type Buffer, isUtf8 } from "node:buffer";
import { CENTRAL, crc32, DOS_DIRECTORY, EXTRA, NTFS_EPOCH, SEE_ZIP64, TYPE_BITS } from "./format.js";

const MADE_ON_UNIX = [3, 19];
const TYPE_MASK = 0o170000;

/** One entry of the central directory. */
export interface ZipRecord {
  /** The name's bytes, one character each. */
  rawName: string;
  /** The name as UTF-8, where Info-ZIP's field gives it and still belongs to this name. */
  unicodeName: string | undefined;
  flags: number;
  method: number;
  crc: number;
  size: number;
  compressedSize: number;
  /** Of the local header, in the source. */
  offset: number;
  mtimeMs: number;
  /** Permission bits, if the maker had any. */
  mode: number | undefined;
  /** What the attributes say. The name has a say too. */
  markedAs: "directory" | "symlink" | undefined;
  recordLength: number;
}

/** The data of the first extra field `id` that will do. Fields that overrun are ignored, as other readers do. */
function fieldOf(
  extra: Buffer | undefined,
  id: number,
  leastLength: number,
  isValid?: (data: Buffer) => boolean,
): Buffer | undefined {
  for (let at = 0; extra && at + 4 <= extra.length; ) {
    const length = extra.readUInt16LE(at + 2);
    const end = at + 4 + length;
    const data = extra.readUInt16LE(at) === id && end <= extra.length && extra.subarray(at + 4, end);
    if (data && length >= leastLength && (!isValid || isValid(data))) return data;
    at = end;
  }
  return undefined;
}

/** The most exact time that the record has. `dos` is local time, in even seconds from 1980. */
function timeOf(dos: number, extra: Buffer | undefined): number {
  const ntfs = fieldOf(fieldOf(extra, EXTRA.ntfsTimes, 4)?.subarray(4), 1, 8)?.readBigInt64LE();
  if (ntfs && ntfs > 0) return Number(ntfs / 10_000n) - NTFS_EPOCH;
  const year = 1980 + (dos >>> 25);
  const unix = fieldOf(extra, EXTRA.unixTimes, 5);
  const seconds =
    unix && unix.readUInt8() & 1 ? unix.readInt32LE(1) : fieldOf(extra, EXTRA.oldUnixTimes, 8)?.readInt32LE(4);
  // The top bit means before 1970 or after 2037, and the DOS date tells which.
  if (seconds !== undefined) return (year >= 2038 ? seconds >>> 0 : seconds) * 1000;
  const bits = (shift: number, count: number): number => (dos >>> shift) & ((1 << count) - 1);
  return new Date(year, bits(21, 4) - 1, bits(16, 5), bits(11, 5), bits(5, 6), bits(0, 5) * 2).getTime();
}

function isUnicodeFor(name: Buffer, field: Buffer): boolean {
  return field[0] === 1 && field.readUInt32LE(1) === crc32(name) && isUtf8(field.subarray(5));
}

/** Undefined if the record does not fit in `bytes`. `shift` is added to its offset. */
export function recordAt(bytes: Buffer, at: number, shift: number): ZipRecord | undefined {
  const nameAt = at + CENTRAL.size;
  if (nameAt > bytes.length) return undefined;
  const extraAt = nameAt + bytes.readUInt16LE(at + 28);
  const commentAt = extraAt + bytes.readUInt16LE(at + 30);
  const end = commentAt + bytes.readUInt16LE(at + 32);
  if (end > bytes.length) return undefined;
  const extra = commentAt > extraAt ? bytes.subarray(extraAt, commentAt) : undefined;

  // The zip64 field holds just the values that did not fit, in this order.
  let wideAt = 0;
  const widened = (offset: number): number => {
    const value = bytes.readUInt32LE(at + offset);
    const wide = value === SEE_ZIP64 && fieldOf(extra, EXTRA.zip64, wideAt + 8);
    if (!wide) return value;
    wideAt += 8;
    return Number(wide.readBigUInt64LE(wideAt - 8));
  };

  const attributes = bytes.readUInt32LE(at + 38);
  // Maven's archiver writes -1 for "unknown".
  const unix = MADE_ON_UNIX.includes(bytes.readUInt8(at + 5)) && attributes >>> 16 !== 0xffff ? attributes >>> 16 : 0;
  const isDirectory = (unix & TYPE_MASK) === TYPE_BITS.directory || (attributes & DOS_DIRECTORY) !== 0;
  const unicode = fieldOf(extra, EXTRA.unicodePath, 6, (field) => isUnicodeFor(bytes.subarray(nameAt, extraAt), field));
  return {
    rawName: bytes.toString("latin1", nameAt, extraAt),
    unicodeName: unicode?.toString("utf8", 5),
    flags: bytes.readUInt16LE(at + 8),
    method: bytes.readUInt16LE(at + 10),
    crc: bytes.readUInt32LE(at + 16),
    size: widened(24),
    compressedSize: widened(20),
    offset: widened(42) + shift,
    mtimeMs: timeOf(bytes.readUInt32LE(at + 12), extra),
    mode: unix & 0o777 || undefined,
    markedAs: (unix & TYPE_MASK) === TYPE_BITS.symlink ? "symlink" : isDirectory ? "directory" : undefined,
    recordLength: end - at,
  };
}
