// The base as the overlay has seen it. A look-up adds to this tree and each step of a commit changes it along with the
// base, so the changes are always the difference between it and the layer, even after a commit has failed.
import type { DirEntry, FileInfo } from "../../src/core/contracts.js";
import type { Inode } from "../memory/inode.js";

/** A name in a directory of the base, taken or not. */
export interface BaseName {
  readonly dir: BaseInode;
  readonly name: string;
}

/** A name that is taken, with the inode that it holds. */
export interface BaseEntry extends BaseName {
  readonly inode: BaseInode;
  /** Its number among the names that were fetched. 0 for one that a commit made. */
  readonly order: number;
  /** While the base is asked to rename it: where to. */
  target?: BaseName | undefined;
  /** While the base is asked to remove or replace it. */
  isLeaving?: boolean;
}

/** A file, a symbolic link or a directory of the base. */
export class BaseInode {
  /** The names of it that are known. The root has none. */
  readonly names: BaseEntry[] = [];
  /** False from a commit's step on it until `info` is read again. */
  isCurrent = true;
  /** Of a file with hard links: how many of its names in the base have not been looked up yet. */
  unseenNames = 0;

  // Of a directory:

  /** Each name that was asked about, with what it holds. For these names the layer has the answer. */
  readonly entries = new Map<string, BaseEntry | undefined>();
  /** How many of them are taken. */
  count = 0;
  listing: Map<string, DirEntry> | undefined;
  /** Where the base may ignore case: the listed names by the layer's keys, or null if it cannot be listed. */
  spellings: Map<string, string> | null | undefined;
  /** The layer has the answer for every name. */
  isComplete = false;
  /** Nothing in it or below it was ever changed in the layer. */
  isUntouched = false;

  constructor(
    public info: FileInfo,
    /** The inode of the layer that would need no commit. It never changes in place. */
    public copy: Inode,
  ) {}

  get isDirectory(): boolean {
    return this.info.type === "directory";
  }

  /** Whether every entry was looked up. */
  get isFetched(): boolean {
    return this.isComplete || (!!this.listing && [...this.listing.keys()].every((name) => this.entries.has(name)));
  }

  /** The names that are taken, of all that are known or of `names`. */
  children(names = [...this.entries.keys()]): BaseEntry[] {
    return names.map((name) => this.entries.get(name)).filter((entry) => entry !== undefined);
  }
}

export function entryAt({ dir, name }: BaseName): BaseEntry | undefined {
  return dir.entries.get(name);
}

/** Whether the name still holds what it did. */
export function isStillThere(entry: BaseEntry): boolean {
  return entryAt(entry) === entry;
}

export function addEntry({ dir, name }: BaseName, inode: BaseInode, order = 0): BaseEntry {
  const old = dir.entries.get(name);
  if (old) dropEntry(old);
  const entry = { dir, name, inode, order };
  dir.entries.set(name, entry);
  dir.count++;
  inode.names.push(entry);
  return entry;
}

export function dropEntry(entry: BaseEntry): void {
  entry.dir.entries.set(entry.name, undefined);
  entry.dir.count--;
  entry.inode.names.splice(entry.inode.names.lastIndexOf(entry), 1);
}

/** The path from the root. With `isAhead`, as it will be once the rename that is under way has happened. */
export function pathOf(inBase: BaseInode, isAhead = false): string {
  let path = "";
  for (let at = inBase; at.names[0]; ) {
    const entry = at.names.find(({ isLeaving }) => !isLeaving) ?? at.names[0];
    const { dir, name } = (isAhead && entry.target) || entry;
    path = `/${name}${path}`;
    at = dir;
  }
  return path || "/";
}
