import type { ListedEntry, RandomAccessFile } from "../core/abilities.js";
import type { BareFile } from "../core/any-fs.js";
import type { FileInfo, FileType, WritableFile, WriterAt } from "../core/contracts.js";
import { fail, rethrow } from "../core/errors.js";
import { type OpenFlags, parseFlags } from "../core/flags.js";
import { listingCursor, seekTarget } from "../define/cursors.js";

/** An open file or directory on a server, which keeps no position. No call gets an empty buffer. */
export interface RemoteHandle {
  /** The count may be short. 0 means the end. */
  readAt(into: Uint8Array, offset: number): Promise<number>;
  /** Writes all of `bytes`, or throws. */
  writeAt(bytes: Uint8Array, offset: number): Promise<unknown>;
  truncate(size: number): Promise<unknown>;
  fsync(): Promise<unknown>;
  stat(): Promise<FileInfo>;
  /** All the entries, if it is a directory. */
  list(): Promise<ListedEntry[]>;
  close(): Promise<unknown>;
}

/**
 * The bare file for your `open` and `openFile` to return. It keeps the position, appends, lists in pages, and refuses
 * what `flags` do not allow.
 */
export function fileOverHandle(
  handle: RemoteHandle,
  flags: OpenFlags,
): BareFile<RandomAccessFile & WritableFile & WriterAt> {
  const access = parseFlags(flags);
  const size = async (): Promise<number> => (await handle.stat()).size;
  let position = 0;

  /** Fails with `code` if the handle has that type, and otherwise with `error`. */
  async function refuseIf(type: FileType, code: string, error: unknown): Promise<never> {
    return (await handle.stat().catch(() => undefined))?.type === type ? fail(code) : rethrow(error);
  }
  async function readSome(into: Uint8Array, offset: number): Promise<number> {
    if (into.length === 0) return 0;
    if (!access.read) fail("EBADF", "the file was not opened for reading");
    return handle.readAt(into, offset).catch((error) => refuseIf("directory", "EISDIR", error));
  }
  /** Returns where the bytes ended. */
  async function writeAt(bytes: Uint8Array, offset: number): Promise<number> {
    if (bytes.length === 0) return offset;
    if (!access.write) fail("EBADF", "the file was not opened for writing");
    const at = access.append ? await size() : offset;
    await handle.writeAt(bytes, at);
    if (access.writesThrough) await handle.fsync();
    return at + bytes.length;
  }
  return {
    async read(into) {
      const count = await readSome(into, position);
      position += count;
      return count;
    },
    async readAt(into, offset) {
      let filled = 0;
      for (let count = -1; count !== 0; filled += count) count = await readSome(into.subarray(filled), offset + filled);
      return filled;
    },
    async write(bytes) {
      position = await writeAt(bytes, position);
    },
    writeAt: async (bytes, offset) => void (await writeAt(bytes, offset)),
    async seek(offset, from) {
      position = await seekTarget(offset, from, position, size);
      return position;
    },
    async truncate(length) {
      if (!access.write) fail("EINVAL", "the file was not opened for writing");
      await handle.truncate(length);
    },
    readDir: listingCursor(() => handle.list().catch((error) => refuseIf("file", "ENOTDIR", error))),
    stat: () => handle.stat(),
    fsync: async () => void (await handle.fsync()),
    close: async () => void (await handle.close()),
  };
}
