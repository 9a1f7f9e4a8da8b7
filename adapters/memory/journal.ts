import type { Inode, Place } from "./inode.js";

/** A change at the level of inodes, as a disk would have to store it. Its objects are borrowed for the call. */
export type Effect =
  | { op: "write"; node: Inode; at: Place; offset: number; bytes: Uint8Array }
  | { op: "truncate"; node: Inode; at: Place; size: number }
  | { op: "chmod" | "chown" | "utimes"; node: Inode; at: Place }
  | { op: "fsync"; node: Inode; at: Place }
  | NameEffect;

/** One atomic step: `node` loses the name `from`, gains the name `to`, or both. */
export interface NameEffect {
  op: "create" | "link" | "remove" | "rename";
  node: Inode;
  from?: Place;
  to?: Place;
  /** What `to` named before. */
  replaced?: Inode | undefined;
}
