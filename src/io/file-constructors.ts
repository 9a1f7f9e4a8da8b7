import type { RandomAccessFile } from "../core/abilities.js";
import type { BareFile, Maybe } from "../core/any-fs.js";
import { checkInteger } from "../core/arguments.js";
import { type Data, toBytes } from "../core/bytes.js";
import type {
  DirEntry,
  DirReader,
  File,
  FileInfo,
  Handle,
  OutputFile,
  ReaderAt,
  Seeker,
  Writer,
} from "../core/contracts.js";
import { checked, fail, failExpecting } from "../core/errors.js";
import { completeInfo } from "../core/info.js";
import { listingCursor, positioned } from "../define/cursors.js";
import { defineFile } from "../define/define-file.js";
import { isBlob, sliceOf } from "./blob.js";
import { standsOver } from "./layers.js";
import { checkReaderAt } from "./read.js";
import { type Sink, writerOf } from "./sink.js";
import { readerOf, type Source } from "./source.js";
import { type Closable, closerOf } from "./web-streams.js";

/** A file that can be read from any position. */
export interface SeekableFile extends File, ReaderAt, Seeker, AsyncDisposable {}

function handle(info: FileInfo, source: Closable = {}): BareFile<Handle> {
  return { stat: () => ({ ...info }), close: closerOf(source).close };
}

/** A bare file over bytes that nobody changes. */
export function bytesMethods(bytes: Uint8Array, info: FileInfo): BareFile<SeekableFile> {
  const readAt = (into: Uint8Array, offset: number): number => {
    into.set(bytes.subarray(offset, offset + into.length));
    return into.length;
  };
  return { ...positioned(readAt, bytes.length), ...handle(info) };
}

/** Node answers a read of no bytes itself. */
function readDirectory(into: Uint8Array): number {
  return into.length === 0 ? 0 : fail("EISDIR");
}

/** A bare open directory, for an FS whose `open` promises `readAt` and `seek`. */
export function seekableDirectoryMethods(
  list: () => Maybe<readonly DirEntry[]>,
  info: FileInfo,
): BareFile<RandomAccessFile> {
  return { ...directoryMethods(list, info), readAt: readDirectory, seek: () => fail("EISDIR") };
}

/** A bare open directory. */
export function directoryMethods(list: () => Maybe<readonly DirEntry[]>, info: FileInfo): BareFile<File & DirReader> {
  return { read: readDirectory, readDir: listingCursor(list), ...handle(info) };
}

/** A file over a copy of `data`. Text becomes UTF-8. */
export function fileFromBytes(data: Data, given?: Partial<FileInfo>): SeekableFile {
  const bytes = checked("fileFromBytes", given?.name ?? "", () => toBytes(data));
  const info = completeInfo({ ...given, size: bytes.length });
  return defineFile(info.name, bytesMethods(typeof data === "string" ? bytes : new Uint8Array(bytes), info));
}

/** A seekable file over the first `size` bytes of `source`. Closing it closes `source`, if that can be closed. */
export function fileFromReaderAt(source: ReaderAt, given: Partial<FileInfo> & { size: number }): SeekableFile {
  checkReaderAt("fileFromReaderAt", source);
  checked("fileFromReaderAt", given?.name ?? "", () => checkInteger("info.size", given?.size));
  const info = completeInfo(given);
  const readAt = (into: Uint8Array, offset: number): Promise<number> => source.readAt(into, offset);
  return defineFile(info.name, { ...positioned(readAt, info.size), ...handle(info, source as Closable) });
}

/** A seekable file that reads only the slices asked for. A web `File` gives its name and time. */
export function fileFromBlob(blob: Blob, given?: Partial<FileInfo>): SeekableFile {
  checked("fileFromBlob", "", () => isBlob(Object(blob)) || failExpecting("a Blob", blob));
  const { name, lastModified }: Blob & { name?: string; lastModified?: number } = blob;
  const readAt = async (into: Uint8Array, offset: number): Promise<number> => {
    const slice = await sliceOf(blob, offset, into.length);
    into.set(slice);
    return slice.length;
  };
  return fileFromReaderAt({ readAt }, { name, mtimeMs: lastModified, ...given, size: blob.size });
}

/** A file that can only be read through. Closing it closes `source`, if that can be closed. */
export function fileFromReader(source: Source, given?: Partial<FileInfo>): File & AsyncDisposable {
  const reader = readerOf("fileFromReader", source);
  const info = completeInfo(given);
  const file = defineFile(info.name, { read: reader.read.bind(reader), ...handle(info, reader as Closable) });
  return standsOver(file, reader);
}

/** A file that can only be written. Closing it closes `sink`, if that can be closed. */
export function fileFromWriter(sink: Sink, given?: Partial<FileInfo>): OutputFile & AsyncDisposable {
  const info = completeInfo(given);
  const writer = writerOf("fileFromWriter", sink);
  const { abort } = writer as Closable;
  const write: Writer["write"] = async (bytes, options) => {
    // A copy, since a writer that collects its chunks would otherwise see the caller reuse them.
    await writer.write(new Uint8Array(bytes), options);
    info.size += bytes.length;
  };
  return defineFile(info.name, {
    write,
    ...handle(info, writer as Closable),
    ...(abort && { abort: abort.bind(writer) }),
  });
}

/** An open directory that lists `entries`. */
export function fileFromEntries(
  entries: Iterable<DirEntry>,
  given?: Partial<FileInfo>,
): File & DirReader & AsyncDisposable {
  const info = completeInfo({ ...given, type: "directory" });
  const listing = Array.from(entries, (entry) => ({ ...entry }));
  return defineFile(
    info.name,
    directoryMethods(() => listing, info),
  );
}
