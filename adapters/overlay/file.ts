import type { AnyFile, Maybe } from "../../src/core/any-fs.js";
import type { DirEntry } from "../../src/core/contracts.js";
import type { Access } from "../../src/core/flags.js";
import { call, type Task, wait } from "../../src/runtime/task.js";
import type { NamedInode } from "../memory/inode-calls.js";
import { OpenFile } from "../memory/open-file.js";
import type { Fetcher } from "./fetcher.js";
import { IN_BASE } from "./layer.js";

/** Runs one call of a view: in its turn, and with its misses answered. */
export type RunCall = <T>(act: () => Maybe<T>, signal?: AbortSignal) => Maybe<T>;

/** Reads go to the base's file until someone copies it up, so reading a large file holds none of it. */
export class OverlayFile extends OpenFile {
  private lower: AnyFile | undefined;

  constructor(
    private readonly fetcher: Fetcher,
    private readonly run: RunCall,
    target: NamedInode,
    access: Access,
  ) {
    super(fetcher.layer, target, access);
  }

  /** Opens the base's file. One that cannot be read at any offset is copied up instead. */
  *connect(): Task<void> {
    const { fetcher } = this;
    const inBase = fetcher.layer.lowerOf(this.node);
    if (!inBase) return;
    this.lower = yield* fetcher.at(inBase, undefined, (base, path) => call(() => base.open(path)));
    if (this.lower.readAt || this.node.type === "other") return;
    yield* wait(this.disconnect());
    yield* fetcher.settle(() => fetcher.layer.requireBytes(this.node));
  }

  get isConnected(): boolean {
    return this.lower !== undefined;
  }

  disconnect(): Maybe<void> {
    const { lower } = this;
    this.lower = undefined;
    return lower?.close();
  }

  /** A device or a pipe has no offsets, and may keep a reader waiting for ever, so it takes no turn. */
  override read(into: Uint8Array): Maybe<number> {
    return this.node.type === "other" && this.lower?.read ? this.lower.read(into) : super.read(into);
  }

  override readAt(into: Uint8Array, offset: number): Maybe<number> {
    return this.run(() => {
      if (this.node.pages === IN_BASE && this.lower?.readAt) return this.lower.readAt(into, offset);
      this.fetcher.layer.requireBytes(this.node);
      return super.readAt(into, offset);
    });
  }

  override write(bytes: Uint8Array): Maybe<void> {
    return this.withBytes(() => super.write(bytes));
  }

  override writeAt(bytes: Uint8Array, offset: number): Maybe<void> {
    return this.withBytes(() => super.writeAt(bytes, offset));
  }

  override truncate(size: number): Maybe<void> {
    return size === 0 ? super.truncate(0) : this.withBytes(() => super.truncate(size));
  }

  /** Only a change that has to fetch the file waits for its turn. */
  private withBytes(change: () => void): Maybe<void> {
    if (this.node.pages !== IN_BASE || !this.access.write) return change();
    return this.run(() => {
      this.fetcher.layer.requireBytes(this.node);
      change();
    });
  }

  protected override list(): Maybe<DirEntry[]> {
    return this.run(() => super.list());
  }

  override close(): Maybe<void> {
    super.close();
    return this.disconnect();
  }
}
