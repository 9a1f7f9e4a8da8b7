import type { AnyFile, Maybe } from "../../src/core/any-fs.js";
import type { DirEntry, FileInfo } from "../../src/core/contracts.js";
import { fail } from "../../src/core/errors.js";
import type { Access } from "../../src/core/flags.js";
import { listingCursor, seekTarget, type Whence } from "../../src/define/cursors.js";
import { after } from "../../src/runtime/task.js";
import type { Inode } from "./inode.js";
import { chmod, chown, fsync, type NamedInode, truncate, utimes, write } from "./inode-calls.js";
import { readPages } from "./pages.js";
import type { Volume } from "./volume.js";

/**
 * An open file description. It holds an inode's number, so it outlives unlink and rename and never crosses a fork.
 * Nothing here waits, but an overlay's files do.
 */
export class OpenFile implements AnyFile, NamedInode {
  dirIno: number;
  name: string;
  private readonly ino: number;
  private position = 0;
  readonly readDir = listingCursor(() => this.list());

  constructor(
    private readonly volume: Volume,
    { node, dirIno, name }: NamedInode,
    protected readonly access: Access,
  ) {
    this.ino = node.ino;
    this.dirIno = dirIno;
    this.name = name;
    volume.opened.set(node.ino, (volume.opened.get(node.ino) ?? new Set()).add(this));
  }

  get node(): Inode {
    return this.volume.get(this.ino);
  }

  read(into: Uint8Array): Maybe<number> {
    return after(this.readAt(into, this.position), (count) => {
      this.position += count;
      return count;
    });
  }

  readAt(into: Uint8Array, offset: number): Maybe<number> {
    if (into.length === 0) return 0;
    const { node } = this;
    if (!this.access.read) fail("EBADF", "the file is not open for reading");
    if (node.type === "directory") fail("EISDIR");
    const count = Math.max(0, Math.min(into.length, node.size - offset));
    readPages(node.pages, offset, into, count);
    this.volume.markRead(node);
    return count;
  }

  write(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    const offset = this.access.append ? this.node.size : this.position;
    try {
      this.writeAt(bytes, offset);
      this.position = offset + bytes.length;
    } catch (error) {
      const { written } = error as { written?: number };
      if (written) this.position = offset + written;
      throw error;
    }
  }

  /** In append mode Linux ignores the offset. */
  writeAt(bytes: Uint8Array, offset: number): void {
    if (bytes.length === 0) return;
    if (!this.access.write) fail("EBADF", "the file is not open for writing");
    write(this.volume, this, bytes, this.access.append ? this.node.size : offset);
    if (this.access.writesThrough) this.fsync();
  }

  seek(offset: number, from?: Whence): number {
    this.position = seekTarget(offset, from, this.position, () => this.stat().size) as number;
    return this.position;
  }

  protected list(): Maybe<DirEntry[]> {
    const { node } = this;
    if (node.type !== "directory") fail("ENOTDIR");
    return node.nlink > 0 ? this.volume.list(node) : fail("ENOENT");
  }

  truncate(size: number): void {
    if (!this.access.write) fail("EINVAL", "the file is not open for writing");
    truncate(this.volume, this, size);
  }

  fsync(): void {
    fsync(this.volume, this);
  }

  chmod(mode: number): void {
    chmod(this.volume, this, mode);
  }

  chown(uid: number, gid: number): void {
    chown(this.volume, this, uid, gid);
  }

  utimes(atimeMs: number, mtimeMs: number): void {
    utimes(this.volume, this, atimeMs, mtimeMs);
  }

  stat(): FileInfo {
    return this.volume.info(this.node, this.name);
  }

  close(): Maybe<void> {
    const { opened } = this.volume;
    opened.get(this.ino)?.delete(this);
    if (!opened.get(this.ino)?.size) opened.delete(this.ino);
    this.volume.collect(this.node);
  }
}
