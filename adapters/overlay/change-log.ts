// Where the layer may differ from the base, so that a commit need not look at all that was ever fetched.
import { ROOT_INO, type Volume } from "../memory/volume.js";
import type { BaseInode } from "./base-tree.js";

/** Inodes, and by directory inode some of its names. */
export class ChangeSet {
  readonly inodes = new Set<number>();
  readonly names = new Map<number, Set<string>>();

  /** False if the name was there already. */
  addName(dirIno: number, name: string): boolean {
    const known = this.names.get(dirIno) ?? new Set();
    this.names.set(dirIno, known);
    return known.size < known.add(name).size;
  }

  addAll({ inodes, names }: ChangeSet): this {
    for (const ino of inodes) this.inodes.add(ino);
    for (const [dirIno, changed] of names) for (const name of changed) this.addName(dirIno, name);
    return this;
  }
}

/** The inodes and names that calls have changed. It may list more than has changed, but never less. */
export class ChangeLog {
  /** What calls have changed since the last commit took its survey. */
  recent = new ChangeSet();
  /** What a commit has taken on, until one succeeds. */
  unfinished: ChangeSet | undefined;

  get all(): ChangeSet {
    return new ChangeSet().addAll(this.recent).addAll(this.unfinished ?? new ChangeSet());
  }

  beginCommit(): void {
    this.unfinished = this.all;
    this.recent = new ChangeSet();
  }

  /** The changed names, every name that the base has for a changed or an `open` inode, and the way to each. */
  namesToCompare(tree: Volume, origins: ReadonlyMap<number, BaseInode>, open: Iterable<number>): ChangeSet["names"] {
    const found = new ChangeSet();
    const add = (dirIno: number, name: string): void => {
      for (let dir = tree.get(dirIno), below = name; dir; below = dir.text, dir = tree.get(dir.parent))
        if (!found.addName(dir.ino, below) || dir.ino === ROOT_INO) return;
    };
    const { names, inodes } = this.all;
    for (const [dirIno, changed] of names) for (const name of changed) add(dirIno, name);
    for (const ino of [...inodes, ...open])
      for (const { dir, name } of origins.get(ino)?.names ?? []) add(dir.copy.ino, name);
    return found.names;
  }
}
