import type {
  DirEntry,
  DirReader,
  File,
  FileInfo,
  FS,
  OutputFile,
  ReaderAt,
  Seeker,
  SignalOptions,
  WritableFile,
  WriterAt,
} from "./contracts.js";
import type { OpenFlags } from "./flags.js";

export interface ModeOptions {
  /** Permission bits for something new, before the umask. */
  mode?: number | undefined;
}

export interface FollowOptions {
  /** False acts on a link itself. Default: true. */
  follow?: boolean | undefined;
}

export interface WriteOptions extends ModeOptions, SignalOptions {
  /** Default: `"w"`. */
  flags?: OpenFlags | undefined;
}

export interface WatchOptions extends SignalOptions {
  recursive?: boolean | undefined;
}

export interface WatchEvent {
  /** `"rename"`: the name appeared or went. `"change"`: contents or attributes changed. */
  kind: "rename" | "change";
  /** Starts with the watched path, so it can be given back to the same FS. */
  path: string;
}

/** In bytes. */
export interface Space {
  total: number;
  free: number;
}

export interface OpenFileFS extends FS {
  openFile(path: string, flags: OpenFlags, options?: ModeOptions): Promise<OutputFile>;
}
export interface MkdirFS extends FS {
  mkdir(path: string, options?: ModeOptions): Promise<void>;
}
export interface RemoveFS extends FS {
  /** Removes a file, a link or an empty directory. */
  remove(path: string): Promise<void>;
}
export interface RenameFS extends FS {
  /** Atomic, and replaces `to`, as rename(2) does. */
  rename(from: string, to: string): Promise<void>;
}

/** The usual set of writing abilities. */
export interface WritableFS extends OpenFileFS, MkdirFS, RemoveFS, RenameFS {
  openFile(path: string, flags: OpenFlags, options?: ModeOptions): Promise<WritableFile>;
}

export interface SymlinkFS extends FS {
  /** `target` is stored as given. */
  symlink(target: string, path: string): Promise<void>;
}
export interface ReadlinkFS extends FS {
  readlink(path: string): Promise<string>;
}
export interface LstatFS extends FS {
  lstat(path: string): Promise<FileInfo>;
}
export interface LinkFS extends FS {
  link(existing: string, path: string): Promise<void>;
}
export interface ChmodFS extends FS {
  chmod(path: string, mode: number): Promise<void>;
}
export interface ChownFS extends FS {
  /** -1 leaves an id as it is. */
  chown(path: string, uid: number, gid: number, options?: FollowOptions): Promise<void>;
}
export interface UtimesFS extends FS {
  utimes(path: string, atimeMs: number, mtimeMs: number, options?: FollowOptions): Promise<void>;
}
export interface AccessFS extends FS {
  /** Fails with `EACCES` unless the user has all of `bits`: 4 read, 2 write, 1 execute. */
  access(path: string, bits: number): Promise<void>;
}
export interface StatfsFS extends FS {
  statfs(path: string): Promise<Space>;
}
export interface WatchFS extends FS {
  /** Watches from this call until the signal fires or the loop is left. Errors come from the iterator. */
  watch(path: string, options?: WatchOptions): AsyncIterableIterator<WatchEvent>;
}
/** For stores that have no `rename` but can replace a file in one step. */
export interface ReplaceFileFS extends FS {
  replaceFile(path: string, bytes: Uint8Array, options?: SignalOptions): Promise<void>;
}

// Shortcuts. The helper of the same name calls one where it exists, and does without if it fails with ENOTSUP.

export interface StatFS extends FS {
  stat(path: string): Promise<FileInfo>;
}
export interface ReadDirFS extends FS {
  /** A new array, in any order. */
  readDir(path: string): Promise<DirEntry[]>;
}
export interface ReadFileFS extends FS {
  /** The caller owns the result. */
  readFile(path: string, options?: SignalOptions): Promise<Uint8Array>;
}
export interface RealPathFS extends FS {
  realPath(path: string): Promise<string>;
}
export interface WriteFileFS extends FS {
  writeFile(path: string, bytes: Uint8Array, options?: WriteOptions): Promise<void>;
}
export interface CopyFileFS extends FS {
  /** Copies a regular file's bytes and mode. The caller has checked that `to` is another file. */
  copyFile(from: string, to: string): Promise<void>;
}
export interface RemoveAllFS extends FS {
  /** Never follows a link. It may fail with `ENOENT` if nothing is there. */
  removeAll(path: string, options?: SignalOptions): Promise<void>;
}

export interface Precompressed {
  /** The file's bytes in a compressed form that is stored with it, if there is one. */
  compressed(coding: "br" | "gzip"): Promise<Uint8Array | undefined>;
}

/** What `open` gives on disk and in memory. */
export interface RandomAccessFile extends File, ReaderAt, Seeker, DirReader, AsyncDisposable {}

/** What `openFile` gives on disk and in memory. Its flags decide which calls succeed. */
export interface FullFile extends RandomAccessFile, WritableFile, WriterAt {
  chmod(mode: number): Promise<void>;
  chown(uid: number, gid: number): Promise<void>;
  utimes(atimeMs: number, mtimeMs: number): Promise<void>;
}

/** All that a POSIX file system can do. */
export interface FullFS
  extends WritableFS,
    SymlinkFS,
    ReadlinkFS,
    LstatFS,
    LinkFS,
    ChmodFS,
    ChownFS,
    UtimesFS,
    AccessFS,
    StatfsFS,
    WatchFS,
    StatFS,
    ReadDirFS,
    ReadFileFS,
    RealPathFS,
    WriteFileFS {
  open(path: string): Promise<RandomAccessFile>;
  openFile(path: string, flags: OpenFlags, options?: ModeOptions): Promise<FullFile>;
}

/** Every method that everyfs knows, by name. */
export interface Abilities extends FullFS, ReplaceFileFS, CopyFileFS, RemoveAllFS {
  open: FullFS["open"];
}
export type Ability = keyof Abilities;

type Blocking<M> = M extends (...args: infer A) => Promise<infer R>
  ? (...args: A) => R extends { close(): unknown } ? Sync<R> : R
  : M;

/** The same methods without promises: `Sync<FS>`, `Sync<File>`, `Sync<Reader>`. */
export type Sync<T> = {
  [K in keyof T as Exclude<K, "sync" | "watch" | typeof Symbol.asyncDispose>]: Blocking<T[K]>;
} & (T extends AsyncDisposable ? Disposable : unknown);

/** An FS that can also block. The `...Sync` helpers ask for this. */
export interface SyncFS<F = FS> {
  readonly sync: Sync<F>;
}
