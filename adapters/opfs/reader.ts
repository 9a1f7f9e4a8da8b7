import type { BareFile } from "../../src/entries/adapter.js";
import {
  type DirEntry,
  type FileInfo,
  fileFromEntries,
  fileFromReaderAt,
  type RandomAccessFile,
} from "../../src/entries/index.js";
import { refuse, translated } from "./errors.js";
import type { Directory, FileHandle, HandleEntry } from "./handles.js";
import { OpenHandles } from "./open-handles.js";
import { reading } from "./order.js";

interface Snapshot {
  readonly handle: FileHandle;
  blob: Blob;
  /** It no longer depends on the file. */
  isCopy: boolean;
}

export const SWAP = ".crswap";

const snapshots = /* @__PURE__ */ new OpenHandles<Snapshot>();

/** A browser's snapshot dies when its file changes. Call this first, so that whoever has the file open reads on. */
export async function releaseReaders(handle: FileHandle): Promise<void> {
  let copy: Blob | undefined;
  for (const snapshot of await snapshots.of(handle)) {
    if (snapshot.isCopy) continue;
    try {
      copy ??= await new Response(snapshot.blob.stream()).blob();
      snapshot.blob = copy;
      snapshot.isCopy = true;
    } catch {
      // Another tab has changed the file already, which the reader will learn.
    }
  }
}

export async function infoOf(entry: HandleEntry): Promise<FileInfo> {
  if (entry.type === "directory") return { name: "", type: "directory", size: 0, mode: 0o755, mtimeMs: 0 };
  return infoOfBlob(await entry.handle.getFile());
}

function infoOfBlob({ size, lastModified }: Blob & { lastModified: number }): FileInfo {
  return { name: "", type: "file", size, mode: 0o644, mtimeMs: lastModified };
}

export async function readSlice(blob: Blob, into: Uint8Array, offset: number): Promise<number> {
  const bytes = new Uint8Array(await blob.slice(offset, offset + into.length).arrayBuffer());
  into.set(bytes);
  return bytes.length;
}

export async function list(dir: Directory): Promise<DirEntry[]> {
  const entries: DirEntry[] = [];
  for await (const { name, kind } of dir.values()) entries.push({ name, type: kind });
  // Chromium keeps the writes to `a` in `a.crswap` or `a.1.crswap`, and lists it.
  const names = new Set(entries.map(({ name }) => name));
  const isSwap = (name: string): boolean =>
    name.endsWith(SWAP) &&
    [name.slice(0, -SWAP.length), name.replace(/\.\d+\.crswap$/, "")].some((of) => of !== name && names.has(of));
  return entries.filter(({ name }) => !isSwap(name));
}

export async function openReader(entry: HandleEntry): Promise<BareFile<RandomAccessFile>> {
  if (entry.type === "directory") {
    const isDirectory = (): never => refuse("EISDIR");
    const dir = fileFromEntries(await list(entry.handle), await infoOf(entry));
    return { ...dir, readAt: isDirectory, seek: isDirectory };
  }
  const blob = await entry.handle.getFile();
  const snapshot: Snapshot = { handle: entry.handle, blob, isCopy: false };
  const close = snapshots.add(snapshot);
  const readAt = (into: Uint8Array, offset: number): Promise<number> =>
    translated(() => readSlice(snapshot.blob, into, offset)).catch(() =>
      // A change overtook the read. Once that is over, there is a copy to read from.
      reading(() => readSlice(snapshot.blob, into, offset)),
    );
  return { ...fileFromReaderAt({ readAt }, infoOfBlob(blob)), readDir: () => refuse("ENOTDIR"), close };
}
