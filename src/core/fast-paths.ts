// Quicker ways to what an FS's methods do, with the same results and failures. It states them beside its facts.
import type { ModeOptions } from "./abilities.js";
import type { AnyFS, Maybe } from "./any-fs.js";
import type { FileInfo } from "./contracts.js";
import type { LastLink } from "./resolver.js";

/** A blocking way to the files of an FS. For thousands of small calls it is much quicker than the thread pool. */
export interface DirectAccess {
  /** Bare methods that never wait, for the same paths. The caller checks their arguments and restates their errors. */
  readonly fs: AnyFS;
  /** Unlinks entries of `dir` without blocking, and returns those that it did not. */
  unlinkAll?(dir: string, names: readonly string[]): Promise<readonly string[]>;
  /** Closes the directories that it keeps open. It is called before the event loop gets a turn. */
  release?(): void;
  /** A hook must see each call, so an answer may not be used for a second caller. */
  isWatched?: boolean | undefined;
}

/** One end of a copy or a move. Of a `"tree"`, all that lies below `path` will be read. */
export interface CopyEnd {
  path: string;
  role: "source" | "tree" | "target";
  signal: AbortSignal | undefined;
  /** For a `"tree"`: takes each key that would fail a listing, by what follows `path` in it. The rest is then listed. */
  onInvalidKey?: ((below: string, reason: string) => void) | undefined;
}

/** What a copy gives to `mkdir`. */
export interface CopyMkdirOptions extends ModeOptions {
  /** Entries will be put in it, so a view of a bucket need store nothing for it. */
  isImplied?: boolean | undefined;
}

/** Takes all the bytes of some file, in order, and tells whether they are those of a store's file. */
export interface EtagCheck {
  add(chunk: Uint8Array): void;
  /** False proves nothing, since a store may have made the etag in another way. */
  matches(): boolean;
}

/** Takes all the bytes of some file, in order, and gives their checksum. */
export interface Digest {
  add(chunk: Uint8Array): void;
  value(): string;
}

/** Describes the file that a new one is to be a copy of. */
export interface Original extends FileInfo {
  /** Of its bytes, for a store that asks for it. */
  checksum?: string | undefined;
}

/** How a store sums the bytes of its files. */
export interface Checksums {
  start(): Digest | undefined;
  /** The upload of a larger file has to be told its checksum at the start. */
  neededAbove: number;
}

/** A store for the length of one copy or move. It asks for nothing twice, and its requests end with the signal. */
export interface CopyView extends AnyFS {
  /** Stands for a file of the source. Nothing can be learnt from it or done with it, except by `copyPicked`. */
  pick?(path: string): Maybe<object | undefined>;
  /** Has the store make the copy, and describes the source. Undefined, with nothing done, if it cannot. */
  copyPicked?(path: string, picked: object): Maybe<FileInfo | undefined>;
  /** Removes those of `paths` that are still as the view showed them, and returns the rest. */
  removeUnchanged?(paths: readonly string[]): Maybe<readonly string[]>;
  /** For a file that the view has described. Undefined if its etag cannot be worked out from its bytes. */
  etagCheck?(info: FileInfo): EtagCheck | undefined;
  /** The checksum that is stored with a file, at the cost of a request. An etag that equals one is one too. */
  storedChecksum?(path: string): Maybe<string | undefined>;
  checksums?: Checksums | undefined;
}

/**
 * The fast paths that an FS may offer. They are taken through `sub`, `mount`, `readOnly` and a `wrap` that has only
 * `before`, which still sees every path. They are never taken past a replaced method.
 */
export interface FastPaths {
  /** Undefined where a call at or below this path may take long, as on a network disk. */
  direct?: ((near: string) => DirectAccess | undefined) | undefined;
  /** For a store that charges by the request. */
  forCopy?: ((end: CopyEnd) => CopyView | undefined) | undefined;
  /** True only if a call on `path` would follow no link. It costs little, and the call then acts before it returns. */
  followsNoLink?: ((path: string, lastLink: LastLink) => boolean) | undefined;
  /** Of a memoryFS itself. */
  volume?: object | undefined;
  /** Under `everyOrder`: each async call is one step, and otherwise the same as the sync one. */
  isOneStepEach?: boolean | undefined;
}
