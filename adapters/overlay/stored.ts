// The base as the overlay has seen it. A look-up adds to this tree and each step of a commit changes it along with the
// base, so the changes are always the difference between it and the layer, even after a commit has failed.
import type { DirEntry, FileInfo } from "../../src/core/contracts.js";
import type { Inode } from "../memory/inode.js";

/** A name in a directory of the base, taken or not. */
export interface BaseName {
  readonly dir: Stored;
  readonly name: string;
}

/** A name that is taken. */
export interface Link extends BaseName {
  readonly held: Stored;
  /** Its number among the names that were fetched. 0 for one that a commit made. */
  readonly order: number;
  /** While the base is asked to rename it: where to. */
  target?: BaseName | undefined;
  /** While the base is asked to remove or replace it. */
  isLeaving?: boolean;
}

/** A file, a symbolic link or a directory of the base. */
export class Stored {
  /** The names of it that are known. The root has none. */
  readonly links: Link[] = [];
  /** False from a commit's step on it until `info` is read again. */
  isCurrent = true;
  /** Of a file with hard links: how many more names the layer's count allows for. */
  unmetNames = 0;

  // Of a directory:

  /** Each name that was asked about, with what it holds. For these names the layer has the answer. */
  readonly entries = new Map<string, Link | undefined>();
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
  children(names = [...this.entries.keys()]): Link[] {
    return names.map((name) => this.entries.get(name)).filter((link) => link !== undefined);
  }
}

export function linkAt({ dir, name }: BaseName): Link | undefined {
  return dir.entries.get(name);
}

/** Whether the name still holds what it did. */
export function isLinked(link: Link): boolean {
  return linkAt(link) === link;
}

export function addLink({ dir, name }: BaseName, held: Stored, order = 0): Link {
  const old = dir.entries.get(name);
  if (old) dropLink(old);
  const link = { dir, name, held, order };
  dir.entries.set(name, link);
  dir.count++;
  held.links.push(link);
  return link;
}

export function dropLink(link: Link): void {
  link.dir.entries.set(link.name, undefined);
  link.dir.count--;
  link.held.links.splice(link.held.links.lastIndexOf(link), 1);
}

/** The path from the root. With `isAhead`, as it will be once the rename that is under way has happened. */
export function pathOf(stored: Stored, isAhead = false): string {
  let path = "";
  for (let at = stored; at.links[0]; ) {
    const link = at.links.find(({ isLeaving }) => !isLeaving) ?? at.links[0];
    const { dir, name } = (isAhead && link.target) || link;
    path = `/${name}${path}`;
    at = dir;
  }
  return path || "/";
}
