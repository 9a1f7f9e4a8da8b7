/// <reference lib="esnext.disposable" preserve="true" />

export interface SignalOptions {
  /** Stops the call, which then rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
}

// A buffer given to a call is borrowed until that call settles, and never kept.

export interface Reader {
  /** Fills the start of `into` and returns the count, which may be short. 0 means the end. */
  read(into: Uint8Array, options?: SignalOptions): Promise<number>;
}

export interface Writer {
  /** Writes all of `bytes`, or throws. */
  write(bytes: Uint8Array, options?: SignalOptions): Promise<void>;
}

export interface ReaderAt {
  /** Short only at the end. Does not move the position. */
  readAt(into: Uint8Array, offset: number): Promise<number>;
}

export interface WriterAt {
  /** Does not move the position. A gap reads as zeros. */
  writeAt(bytes: Uint8Array, offset: number): Promise<void>;
}

export interface Seeker {
  /** Returns the new position, which may lie past the end. */
  seek(offset: number, from?: "start" | "current" | "end"): Promise<number>;
}

export interface DirReader {
  /** The next `limit` entries, or all that are left, in any order. Empty at the end. */
  readDir(limit?: number): Promise<DirEntry[]>;
}

export type FileType = "file" | "directory" | "symlink" | "other";

export interface DirEntry {
  name: string;
  /** Of the entry itself: a link is a `"symlink"`, whatever it points to. */
  type: FileType;
}

export interface FileInfo extends DirEntry {
  size: number;
  /** Permission bits only, such as `0o644`. */
  mode: number;
  /** 0 when the source keeps no time. */
  mtimeMs: number;
  atimeMs?: number;
  ctimeMs?: number;
  birthtimeMs?: number;
  /** With `ino`, the file's identity: see `sameFile`. */
  dev?: number;
  ino?: number;
  nlink?: number;
  uid?: number;
  gid?: number;
  /** An opaque token, without quotes, that changes whenever the bytes do. */
  etag?: string;
}

/** What every open file has, whichever way its bytes flow. */
export interface Handle {
  stat(): Promise<FileInfo>;
  /** Closing twice is harmless. Any other call after it fails with `EBADF`. */
  close(): Promise<void>;
}

/** An open file. An open directory is a File that is also a `DirReader`. */
export interface File extends Reader, Handle {}

/** The least that a file opened for writing can do. */
export interface OutputFile extends Writer, Handle {
  /** Only on files that appear whole at `close`: closes without publishing anything. */
  abort?(): Promise<void>;
}

export interface WritableFile extends File, OutputFile {
  truncate(size: number): Promise<void>;
  /** Returns once the contents would survive a power cut. On a directory: its names. */
  fsync(): Promise<void>;
}

/** A file system. `open` is all that an adapter must write. */
export interface FS {
  /** Opens a file or a directory for reading, following links. */
  open(path: string): Promise<File>;
}
