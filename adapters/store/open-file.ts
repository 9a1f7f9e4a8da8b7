import type { RandomAccessFile } from "../../src/core/abilities.js";
import type { BareFile, Maybe } from "../../src/core/any-fs.js";
import type { WritableFile, WriterAt } from "../../src/core/contracts.js";
import { fail } from "../../src/core/errors.js";
import type { Access } from "../../src/core/flags.js";
import { seekTarget } from "../../src/define/cursors.js";
import { seekableDirectoryMethods } from "../../src/io/file-constructors.js";
import type { Lock } from "../../src/runtime/lock.js";
import { start, type Task } from "../../src/runtime/task.js";
import type { Draft } from "./draft.js";
import type { KeySpace, StoreEntry } from "./key-space.js";

/** A file of a store, open for writing. The store gets its bytes at `fsync` and at `close`. */
export interface StoreFile extends RandomAccessFile, WritableFile, WriterAt {
  /** Closes without giving the store what it does not have yet. Another who is writing the file still can. */
  abort(): Promise<void>;
}

function refuseBytes(bytes: Uint8Array): void {
  if (bytes.length > 0) fail("EBADF");
}

export function openDirectory(space: KeySpace, lock: Lock, entry: StoreEntry): BareFile<StoreFile> {
  return {
    ...seekableDirectoryMethods(() => lock.shared(() => start(space.list(entry))), space.infoOf(entry)),
    write: refuseBytes,
    writeAt: refuseBytes,
    truncate: () => fail("EINVAL"),
    fsync() {},
    abort() {},
  };
}

export function openDraft(space: KeySpace, lock: Lock, draft: Draft, access: Access): BareFile<StoreFile> {
  let position = 0;
  /** What it reads. Only a change of its own takes it on to a later one. */
  let { version } = draft;
  const contents = (): Uint8Array => version.bytes ?? draft.bytes;
  const readAt = (into: Uint8Array, offset: number): number => {
    if (into.length === 0) return 0;
    if (!access.read) fail("EBADF", "the file was not opened for reading");
    const piece = contents().subarray(offset, offset + into.length);
    into.set(piece);
    return piece.length;
  };
  function* writeAt(bytes: Uint8Array, offset: number | undefined): Task<void> {
    if (bytes.length === 0) return;
    if (!access.write) fail("EBADF", "the file was not opened for writing");
    version = draft.version;
    const at = access.append ? draft.size : (offset ?? position);
    draft.write(bytes, at);
    if (offset === undefined) position = at + bytes.length;
    if (access.writesThrough) yield* space.flush(draft);
  }
  function truncate(size: number): void {
    if (!access.write) fail("EINVAL", "the file was not opened for writing");
    version = draft.version;
    draft.resize(size);
  }
  const changing = (task: Task<void>): Maybe<void> => lock.exclusive(() => start(task));
  return {
    read(into) {
      const count = readAt(into, position);
      position += count;
      return count;
    },
    readAt,
    seek(offset, from) {
      position = seekTarget(offset, from, position, () => contents().length) as number;
      return position;
    },
    readDir: () => fail("ENOTDIR"),
    stat: () => space.infoOfDraft(draft, version),
    write(bytes, options) {
      options?.signal?.throwIfAborted();
      return changing(writeAt(bytes, undefined));
    },
    writeAt: (bytes, offset) => changing(writeAt(bytes, offset)),
    truncate: (size) => lock.exclusive(() => truncate(size)),
    fsync: () => changing(space.flush(draft)),
    close: () => (access.write ? changing(space.close(draft, true)) : start(space.close(draft, false))),
    abort: () => changing(space.close(draft, access.write, false)),
  };
}
