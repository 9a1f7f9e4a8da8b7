import type { BareFile } from "../../src/entries/adapter.js";
import {
  type DirEntry,
  type FileInfo,
  fileFromEntries,
  fileFromReaderAt,
  type RandomAccessFile,
} from "../../src/entries/index.js";
import { CHANGED, refuse } from "./errors.js";
import type { BrowserFile, Directory, FileHandle, HandleEntry } from "./handles.js";
import { OpenHandles } from "./open-handles.js";
import { reading } from "./order.js";
import { withoutSwapFiles } from "./swap-files.js";

interface Snapshot {
  readonly handle: FileHandle;
  readonly file: BrowserFile;
  /** Its bytes, once they no longer depend on the file. */
  copy?: Blob;
}

const snapshots = /* @__PURE__ */ new OpenHandles<Snapshot>();

/** WebKit goes on reading a file that has changed, and Firefox fails without saying why. */
async function refuseIfChanged({ handle, file }: Snapshot): Promise<void> {
  const { size, lastModified } = await handle.getFile();
  if (size !== file.size || lastModified !== file.lastModified) refuse("EIO", CHANGED);
}

/**
 * A browser's snapshot dies when its file changes or moves. Call this first, with the file or a directory above it, so
 * that whoever has the file open reads on.
 */
export async function releaseReaders(handle: Directory | FileHandle): Promise<void> {
  let shared: Blob | undefined;
  for (const snapshot of await snapshots.within(handle)) {
    if (snapshot.copy) continue;
    try {
      await refuseIfChanged(snapshot);
      snapshot.copy = shared ?? (await new Response(snapshot.file.stream()).blob());
      if (handle.kind === "file") shared = snapshot.copy;
    } catch {
      // Another tab has changed the file already, which the reader will learn.
    }
  }
}

export async function infoOf(entry: HandleEntry): Promise<FileInfo> {
  if (entry.type === "directory") return { name: "", type: "directory", size: 0, mode: 0o755, mtimeMs: 0 };
  return infoOfBlob(await entry.handle.getFile());
}

function infoOfBlob({ size, lastModified }: BrowserFile): FileInfo {
  return { name: "", type: "file", size, mode: 0o644, mtimeMs: lastModified };
}

export async function readSlice(blob: Blob, into: Uint8Array, offset: number): Promise<number> {
  const bytes = new Uint8Array(await blob.slice(offset, offset + into.length).arrayBuffer());
  into.set(bytes);
  return bytes.length;
}

function readSnapshot(snapshot: Snapshot, into: Uint8Array, offset: number): Promise<number> {
  if (snapshot.copy) return readSlice(snapshot.copy, into, offset);
  if (offset >= snapshot.file.size) return Promise.resolve(0);
  return readSlice(snapshot.file, into, offset).finally(() => refuseIfChanged(snapshot));
}

export async function list(dir: Directory): Promise<DirEntry[]> {
  const entries: DirEntry[] = [];
  for await (const { name, kind } of dir.values()) entries.push({ name, type: kind });
  return withoutSwapFiles(entries);
}

export async function openReader(entry: HandleEntry): Promise<BareFile<RandomAccessFile>> {
  if (entry.type === "directory") {
    const isDirectory = (): never => refuse("EISDIR");
    const dir = fileFromEntries(await list(entry.handle), await infoOf(entry));
    return { ...dir, readAt: isDirectory, seek: isDirectory };
  }
  const snapshot: Snapshot = { handle: entry.handle, file: await entry.handle.getFile() };
  const close = snapshots.add(snapshot);
  const readAt = (into: Uint8Array, offset: number): Promise<number> =>
    readSnapshot(snapshot, into, offset).catch(() =>
      // A change overtook the read. Once that is over, there is a copy to read from.
      reading(() => readSnapshot(snapshot, into, offset)),
    );
  return { ...fileFromReaderAt({ readAt }, infoOfBlob(snapshot.file)), readDir: () => refuse("ENOTDIR"), close };
}
