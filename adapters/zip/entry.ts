import { isUtf8 } from "node:buffer";
import { pipeline } from "node:stream";
import zlib from "node:zlib";
import * as bufferCrc32 from "buffer-crc32";
import yauzl from "yauzl";
import type { FileInfo, ReaderAt } from "../../src/contracts.js";
import { fail } from "../../src/errors.js";
import { fileFromStream } from "../../src/files/from-stream.js";
import { completeInfo } from "../../src/info.js";
import { positioned } from "../../src/kit/cursors.js";
import type { FileFace } from "../../src/kit/face.js";
import { asCorrupt, corrupt, type Directory, readExactly } from "./directory.js";

const UTF8_FLAG = 0x800;
const MADE_ON_UNIX = [3, 19];
const STORED = 0;
const DEFLATED = 8;
const PIECE = 1 << 20;

/** Node has its own from 20.15 on. */
function crc32(bytes: Uint8Array, before: number): number {
  if (zlib.crc32) return zlib.crc32(bytes, before);
  // Its types describe the CommonJS form only.
  const { unsigned } = (bufferCrc32 as unknown as { default: { unsigned(bytes: Buffer, before: number): number } })
    .default;
  return unsigned(Buffer.from(bytes), before);
}

/** `zip` and macOS store UTF-8 without saying so. CP437 text is next to never valid UTF-8, so that is safe to try. */
export function pathOf({ generalPurposeBitFlag, fileNameRaw, extraFields }: yauzl.Entry): string {
  const flags = generalPurposeBitFlag | (isUtf8(fileNameRaw) ? UTF8_FLAG : 0);
  return yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, false);
}

export function infoOf(entry: yauzl.Entry, path: string): FileInfo {
  const unix = MADE_ON_UNIX.includes(entry.versionMadeBy >> 8) ? entry.externalFileAttributes >>> 16 : 0;
  const format = unix & 0o170000;
  const type = path.endsWith("/") || format === 0o040000 ? "directory" : format === 0o120000 ? "symlink" : "file";
  const size = type === "directory" ? 0 : entry.uncompressedSize;
  const mode = unix & 0o7777 || undefined;
  const info = completeInfo({ type, size, mode, mtimeMs: entry.getLastModDate().getTime() });
  return type === "file"
    ? { ...info, etag: `${entry.crc32.toString(16)}-${size.toString(16)}-${info.mtimeMs.toString(16)}` }
    : info;
}

/** Follows the bytes as they are read in order. The read that completes a wrong checksum fails. */
function checksum({ crc32: expected, uncompressedSize }: yauzl.Entry): (bytes: Uint8Array, offset: number) => void {
  let sum = 0;
  let seen = 0;
  return (bytes, offset) => {
    if (offset === seen && bytes.length > 0) {
      sum = crc32(bytes, sum);
      seen += bytes.length;
    }
    if (seen > uncompressedSize) throw corrupt("the entry is larger than its stated size");
    if (seen === uncompressedSize && sum !== expected) throw corrupt("the entry's CRC-32 checksum is wrong");
  };
}

async function* inflate(
  source: ReaderAt,
  entry: yauzl.Entry,
  dataStart: () => Promise<number>,
): AsyncIterable<Uint8Array> {
  async function* pieces(): AsyncIterable<Uint8Array> {
    const start = await dataStart();
    for (let at = 0; at < entry.compressedSize; at += PIECE) {
      yield await readExactly(source, start + at, Math.min(PIECE, entry.compressedSize - at));
    }
  }
  const verify = checksum(entry);
  let offset = 0;
  try {
    // A failure anywhere in the pipeline is thrown by the loop.
    for await (const chunk of pipeline(pieces, zlib.createInflateRaw({ chunkSize: 65536 }), () => {})) {
      verify(chunk, offset);
      offset += chunk.length;
      yield chunk;
    }
  } catch (error) {
    throw asCorrupt(error);
  }
  if (offset < entry.uncompressedSize) throw corrupt("the entry is smaller than its stated size");
}

/** A stored entry can seek. Nothing is read from the source before the first read. */
export function openEntry(source: ReaderAt, directory: Directory, entry: yauzl.Entry, info: FileInfo): FileFace {
  let start: Promise<number> | undefined;
  const dataStart = (): Promise<number> => {
    start ??= directory.dataStart(entry).catch((error) => {
      start = undefined;
      throw asCorrupt(error);
    });
    return start;
  };
  const stat = (): FileInfo => ({ ...info });
  const unreadable = (reason: string): FileFace => ({ read: () => fail("ENOTSUP", reason), stat, close() {} });
  if (entry.isEncrypted()) return unreadable("the entry is encrypted");
  if (entry.compressionMethod === DEFLATED) {
    const { read, close } = fileFromStream(inflate(source, entry, dataStart));
    return { read, close, stat };
  }
  if (entry.compressionMethod !== STORED)
    return unreadable(`the entry uses compression method ${entry.compressionMethod}, not deflate`);
  const verify = checksum(entry);
  const readAt = async (into: Uint8Array, offset: number): Promise<number> => {
    if ((await source.readAt(into, (await dataStart()) + offset)) < into.length) throw corrupt("the zip is truncated");
    verify(into, offset);
    return into.length;
  };
  return { ...positioned(readAt, info.size), stat, close() {} };
}
