/// <reference lib="esnext.disposable" preserve="true" />

/** Options of a call that can be stopped. */
export interface SignalOptions {
  /**
   * Stops the call, which then rejects with the signal's reason. It cleans up first. If its adapter gives no answer for
   * half a second, it rejects first and cleans up later.
   */
  signal?: AbortSignal | undefined;
}

/** A source of bytes. `into` is borrowed until the call settles, and never kept. */
export interface Reader {
  /** Fills the start of `into` and returns the count, which may be short. 0 means the end. */
  read(into: Uint8Array, options?: SignalOptions): Promise<number>;
}

/** A sink for bytes. `bytes` is borrowed until the call settles, and never kept. */
export interface Writer {
  /** Writes all of `bytes`, or throws. */
  write(bytes: Uint8Array, options?: SignalOptions): Promise<void>;
}

/** Reads at any offset. */
export interface ReaderAt {
  /** Short only at the end. Does not move the position. */
  readAt(into: Uint8Array, offset: number): Promise<number>;
}

/** Writes at any offset. */
export interface WriterAt {
  /** Does not move the position. A gap reads as zeros. */
  writeAt(bytes: Uint8Array, offset: number): Promise<void>;
}

/** Moves the position that `read` and `write` share. */
export interface Seeker {
  /** Returns the new position, which may lie past the end. */
  seek(offset: number, from?: "start" | "current" | "end"): Promise<number>;
}

/** A Date, epoch milliseconds, or null for none. */
export type Deadline = Date | number | null;

/**
 * Once a deadline passes, pending and later calls fail with `ETIMEDOUT`, until it is moved or cleared. Its timer runs
 * only while a call waits. A read that times out or is aborted loses no bytes. A write that times out has `written`:
 * the bytes that the stream took, and will deliver if it stays open. Regular files have no deadlines.
 */
export interface Deadlines {
  setDeadline(deadline: Deadline): void;
  setReadDeadline(deadline: Deadline): void;
  setWriteDeadline(deadline: Deadline): void;
}

/** An open directory, which gives each entry once. */
export interface DirReader {
  /** The next `limit` entries, or all that are left, in any order. Empty at the end. */
  readDir(limit?: number): Promise<DirEntry[]>;
}

/** `"other"` is a device, a pipe or a socket. */
export type FileType = "file" | "directory" | "symlink" | "other";

/** One name in a directory. */
export interface DirEntry {
  name: string;
  /** Of the entry itself: a link is a `"symlink"`, whatever it points to. */
  type: FileType;
}

/** What `stat` tells. An optional field is missing where the storage does not keep it. */
export interface FileInfo extends DirEntry {
  size: number;
  /** Permission bits only, such as `0o644`. */
  mode: number;
  /** False where `mode` is only made up, as for an entry of a zip from Windows. A copy then sets none. */
  hasMode?: boolean;
  /** 0 when the source keeps no time. */
  mtimeMs: number;
  atimeMs?: number;
  ctimeMs?: number;
  birthtimeMs?: number;
  /**
   * With `ino`, the file's identity: see `sameFile`. A disk that gives every file the same number, as some shares do,
   * gets no `ino`.
   */
  dev?: number;
  ino?: number;
  /** `ino` in decimal digits, where it is above 2^53 and so was rounded. */
  exactIno?: string;
  /** An overlay sets it on a file that it reads from a base with no identities, since its own cannot show that. */
  isBorrowed?: boolean;
  nlink?: number;
  uid?: number;
  gid?: number;
  /** An opaque token, without quotes, that changes whenever the bytes do. */
  etag?: string;
  /** The HTTP headers that an object store keeps with the file, by lower-case name. The bytes are as stored. */
  headers?: Readonly<Record<string, string>>;
}

/** What every open file has, whichever way its bytes flow. */
export interface Handle {
  stat(): Promise<FileInfo>;
  /** Closing twice is harmless. Any other call after it fails with `EBADF`. */
  close(): Promise<void>;
}

/**
 * An open file. An open directory is a File that is also a `DirReader`. On our files, calls take effect in the order in
 * which they were made, awaited or not, and any buffer that a call returns is yours.
 */
export interface File extends Reader, Handle {}

/** The least that a file opened for writing can do. */
export interface OutputFile extends Writer, Handle {
  /** Only on files that appear whole at `close`: closes without publishing anything. */
  abort?(): Promise<void>;
}

/** A file that is changed in place. The flags that opened it decide which calls succeed. */
export interface WritableFile extends File, OutputFile {
  truncate(size: number): Promise<void>;
  /** Returns once the contents would survive a power cut. On a directory: its names. */
  fsync(): Promise<void>;
}

/**
 * A file system. `open` is all that an adapter must write.
 *
 * Paths use `/` and start at the root, which is `.`. Links, `..` and trailing slashes resolve as on Linux. An empty
 * path, or one with a NUL, is `EINVAL`. `console.log` shows each of our adapters as one line, such as
 * `readOnly(osFS("/srv"))`.
 */
export interface FS {
  /** Opens a file or a directory for reading, following links. */
  open(path: string): Promise<File>;
}
