import yauzl from "yauzl";
import type { ReaderAt } from "../../src/contracts.js";
import { codeOf, PathError } from "../../src/errors.js";

const END_SIGNATURE = Buffer.from("PK\x05\x06", "latin1");
const END_SIZE = 22;
const LOCATOR_SIZE = 20;
const END64_SIZE = 56;
/** The longest comment, and as many stray bytes again. */
const TAIL_SIZE = 2 * 65536;
/** yauzl reads the directory in tiny pieces, each of which would be a request to a bucket. */
const READ_AHEAD = 256 * 1024;

export function corrupt(reason: string, cause?: unknown): PathError {
  return new PathError("EBADMSG", "zipFS", "", { reason, cause });
}

/** The source's own failures pass; what yauzl and zlib say means a damaged archive. */
export function asCorrupt(error: unknown): unknown {
  return /^E[A-Z]+$/.test(codeOf(error) ?? "")
    ? error
    : corrupt(`the zip is damaged: ${(error as Error).message}`, error);
}

export async function readExactly(source: ReaderAt, offset: number, length: number): Promise<Buffer> {
  const bytes = Buffer.alloc(length);
  if ((await source.readAt(bytes, offset)) < length) throw corrupt("the zip is truncated");
  return bytes;
}

/** Where the archive lies among stray bytes. `end` is that of its last record, without the comment. */
async function findArchive(source: ReaderAt, size: number): Promise<{ start: number; end: number }> {
  const tailStart = Math.max(0, size - TAIL_SIZE);
  const tail = await readExactly(source, tailStart, size - tailStart);
  for (let at = tail.length - END_SIZE; at >= 0; at--) {
    at = tail.lastIndexOf(END_SIGNATURE, at);
    if (at < 0) break;
    const at64 = at - LOCATOR_SIZE - END64_SIZE;
    const is64 = at64 >= 0 && tail.readUInt32LE(at64) === 0x06064b50;
    const length = is64 ? Number(tail.readBigUInt64LE(at64 + 40)) : tail.readUInt32LE(at + 12);
    const offset = is64 ? Number(tail.readBigUInt64LE(at64 + 48)) : tail.readUInt32LE(at + 16);
    // The directory ends where this record starts. What its stated offset falls short by lies before the archive.
    const directory = tailStart + (is64 ? at64 : at) - length;
    if (directory < offset) continue;
    if (length === 0 || (await readExactly(source, directory, 4)).readUInt32LE() === 0x02014b50) {
      return { start: directory - offset, end: tailStart + at + END_SIZE };
    }
  }
  throw corrupt("not a zip, or a truncated one: its directory is missing");
}

/** Shows yauzl the archive alone, with no comment, since it refuses bytes around it. */
class ArchiveReader extends yauzl.RandomAccessReader {
  readsAhead = true;
  private block: Buffer = Buffer.alloc(0);
  private blockAt = 0;

  constructor(
    private readonly source: ReaderAt,
    private readonly start: number,
    private readonly size: number,
  ) {
    super();
  }

  override read(
    into: Buffer,
    offset: number,
    length: number,
    position: number,
    done: (error: Error | null, count?: number) => void,
  ): void {
    this.bytesAt(position, length).then((bytes) => done(null, bytes.copy(into, offset)), done);
  }

  private async bytesAt(position: number, length: number): Promise<Buffer> {
    if (position + length > this.size) throw corrupt("the zip is truncated");
    const within = position - this.blockAt;
    if (within >= 0 && within + length <= this.block.length) return this.block.subarray(within, within + length);
    const wanted = this.readsAhead ? Math.min(Math.max(length, READ_AHEAD), this.size - position) : length;
    const block = await readExactly(this.source, this.start + position, wanted);
    if (position + wanted === this.size) block.fill(0, Math.max(0, wanted - 2));
    this.block = block;
    this.blockAt = position;
    return block.subarray(0, length);
  }
}

export interface Directory {
  entries: yauzl.Entry[];
  /** Where in the source an entry's stored bytes start. */
  dataStart(entry: yauzl.Entry): Promise<number>;
}

export async function readDirectory(source: ReaderAt, size: number, maxEntries: number): Promise<Directory> {
  const { start, end } = await findArchive(source, size);
  const reader = new ArchiveReader(source, start, end - start);
  const zip = await yauzl.fromRandomAccessReaderPromise(reader, end - start, {
    autoClose: false,
    decodeStrings: false,
  });
  if (zip.entryCount > maxEntries) {
    throw new PathError("EFBIG", "zipFS", "", {
      reason: `${zip.entryCount} entries pass the limit of ${maxEntries}; raise maxEntries`,
    });
  }
  const entries: yauzl.Entry[] = [];
  for await (const entry of zip.eachEntry()) entries.push(entry);
  reader.readsAhead = false;
  return {
    entries,
    dataStart: async (entry) => start + (await zip.readLocalFileHeaderPromise(entry, { minimal: true })).fileDataStart,
  };
}
