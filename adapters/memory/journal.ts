import type { Inode, InodeName } from "./inode.js";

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
