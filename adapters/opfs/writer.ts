import type { Access, BareFile } from "../../src/entries/adapter.js";
import type { RandomAccessFile, SignalOptions, WritableFile, WriterAt } from "../../src/entries/index.js";
import type { Draft } from "./draft.js";
import { refuse, translated } from "./errors.js";
import { changing } from "./order.js";
import { infoOf, readSlice } from "./reader.js";

/** A file open for writing. Its writes appear together, at `close`, at `fsync` or when it is itself read. */
export interface OpfsFile extends RandomAccessFile, WritableFile, WriterAt {
  /** Closes, and drops the writes that have not appeared. */
  abort(): Promise<void>;
}

/** What `openFile` gives for flags that do not write. */
export function refusingWrites(reader: BareFile<RandomAccessFile>): BareFile<OpfsFile> {
  const readOnly = (): never => refuse("EBADF", "the file was not opened for writing");
  return { ...reader, write: readOnly, writeAt: readOnly, truncate: readOnly, fsync() {}, abort: reader.close };
}

export function writerOver(draft: Draft, access: Access): BareFile<OpfsFile> {
  let position = 0;
  let wasStopped = false;
  const flush = (): Promise<void> => changing(() => draft.flush());
  const abort = (): Promise<void> => changing(() => draft.discard());

  const readAt = async (into: Uint8Array, offset: number): Promise<number> => {
    if (!access.read) refuse("EBADF", "the file was not opened for reading");
    // The browser does not let a draft be read.
    if (draft.isDirty) await flush();
    return translated(async () => readSlice(await draft.handle.getFile(), into, offset));
  };
  /** Returns where the bytes ended. */
  const writeAt = async (bytes: Uint8Array, offset: number): Promise<number> => {
    if (bytes.length === 0) return offset;
    const at = access.append ? draft.size : offset;
    await translated(() => draft.write(bytes, at));
    if (access.writesThrough) await flush();
    return at + bytes.length;
  };
  return {
    readAt,
    async read(into) {
      const count = await readAt(into, position);
      position += count;
      return count;
    },
    async write(bytes, { signal }: SignalOptions = {}) {
      wasStopped ||= Boolean(signal?.aborted);
      signal?.throwIfAborted();
      position = await writeAt(bytes, position);
    },
    writeAt: async (bytes, offset) => void (await writeAt(bytes, offset)),
    seek(offset, from = "start") {
      const target = offset + { start: 0, current: position, end: draft.size }[from];
      position = target < 0 ? refuse("EINVAL", "the position would be before the start") : target;
      return position;
    },
    truncate: (size) => translated(() => draft.resize(size)),
    readDir: () => refuse("ENOTDIR"),
    stat: () =>
      translated(async () => ({ ...(await infoOf({ type: "file", handle: draft.handle })), size: draft.size })),
    fsync: flush,
    // A write that was stopped has left the file unfinished.
    close: () => (wasStopped ? abort() : changing(() => draft.close())),
    abort,
  };
}
