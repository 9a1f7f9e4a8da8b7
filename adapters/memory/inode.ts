import type { FileType } from "../../src/core/contracts.js";
import type { NameTable } from "./name-table.js";
import type { Pages } from "./pages.js";
import type { Owner } from "./sparse-array.js";

/** An inode number, with the name as it was given when that differs from the key it is found by. */
export type InodeRef = number | { ino: number; name: string };

/** One shape for every type keeps look-ups monomorphic. Change one only through `Volume.edit`. */
export interface Inode {
  owner: Owner;
  readonly ino: number;
  readonly type: FileType;
  mode: number;
  uid: number;
  gid: number;
  nlink: number;
  /** Bytes, or for a directory the number of entries. */
  size: number;
  atimeMs: number;
  mtimeMs: number;
  ctimeMs: number;
  birthtimeMs: number;
  pages: Pages;
  entries: NameTable<InodeRef> | undefined;
  /** Of a directory. */
  parent: number;
  /** A link's target, or a directory's own name. */
  text: string;
}

/** One name of an inode. */
export interface InodeName {
  dirIno: number;
  name: string;
}

/** A change at the level of inodes, as a disk would have to store it. Its objects are borrowed for the call. */
export type Effect =
  | { op: "write"; node: Inode; at: InodeName; offset: number; bytes: Uint8Array }
  | { op: "truncate"; node: Inode; at: InodeName; size: number }
  | { op: "chmod" | "chown" | "utimes"; node: Inode; at: InodeName }
  | { op: "fsync"; node: Inode; at: InodeName }
  | NameEffect;

/** One atomic step: `node` loses the name `from`, gains the name `to`, or both. */
export interface NameEffect {
  op: "create" | "link" | "remove" | "rename";
  node: Inode;
  from?: InodeName;
  to?: InodeName;
  /** What `to` named before. */
  replaced?: Inode | undefined;
}
