import type { Access, Location } from "../../src/entries/adapter.js";
import { claim } from "./claims.js";
import { refuse } from "./errors.js";
import type { Directory, FileHandle, HandleEntry, Writable } from "./handles.js";
import { releaseReaders } from "./reader.js";

const LONG_WRITE = 65_536;

/** WebKit writes the whole buffer behind a view, and no browser takes shared memory. */
function exact(bytes: Uint8Array): Uint8Array {
  return bytes.buffer instanceof ArrayBuffer && bytes.length === bytes.buffer.byteLength
    ? bytes
    : new Uint8Array(bytes);
}

/** A file being written. The browser keeps the writes apart from the file until `publish`. */
export class Draft {
  size = 0;
  isDirty = false;
  private stream: Writable | undefined;
  /** A failed write spoils the stream, so all that follows must fail too. */
  private failure: { error: unknown } | undefined;

  private constructor(
    readonly handle: FileHandle,
    /** Takes away a file that was made for this draft and has not been published. */
    private unmake: (() => Promise<void>) | undefined,
    private readonly unclaim: () => Promise<void>,
  ) {}

  static async open({ dir, name, entry }: Location<HandleEntry>, { truncate }: Access): Promise<Draft> {
    const parent = dir.handle as Directory;
    const handle = (entry?.handle as FileHandle | undefined) ?? (await parent.getFileHandle(name, { create: true }));
    const draft = new Draft(handle, entry ? undefined : () => parent.removeEntry(name), await claim(handle));
    try {
      await draft.begin(!truncate);
      draft.isDirty = truncate;
      if (!truncate) draft.size = (await handle.getFile()).size;
      return draft;
    } catch (error) {
      await draft.discard();
      throw error;
    }
  }

  private async begin(keepExistingData: boolean): Promise<void> {
    this.stream =
      (await this.handle.createWritable?.({ keepExistingData, mode: "exclusive" })) ??
      refuse("ENOTSUP", "this browser has no createWritable");
  }

  private async attempt(act: (stream: Writable) => Promise<void>): Promise<void> {
    if (this.failure) throw this.failure.error;
    try {
      await act(this.stream as Writable);
    } catch (error) {
      this.failure = { error };
      throw error;
    }
  }

  async write(bytes: Uint8Array, position: number): Promise<void> {
    // Chromium at times calls a long write that passes the quota aborted. To ask for the room first gets the cause.
    if (bytes.length > LONG_WRITE && position + bytes.length > this.size) await this.resize(position + bytes.length);
    await this.attempt((stream) => stream.write({ type: "write", position, data: exact(bytes) }));
    this.size = Math.max(this.size, position + bytes.length);
    this.isDirty = true;
  }

  async resize(size: number): Promise<void> {
    await this.attempt((stream) => stream.truncate(size));
    this.size = size;
    this.isDirty = true;
  }

  private async publish(): Promise<void> {
    await this.attempt(async (stream) => {
      if (!this.isDirty) return stream.abort();
      await releaseReaders(this.handle);
      await stream.close();
    });
    this.isDirty = false;
    this.unmake = undefined;
  }

  /** Publishes, and stays open. It costs a copy of the file. */
  async flush(): Promise<void> {
    if (!this.isDirty && !this.failure) return;
    await this.publish();
    await this.attempt(() => this.begin(true));
  }

  async close(): Promise<void> {
    try {
      await this.publish();
      await this.unclaim();
    } catch (error) {
      await this.discard();
      throw error;
    }
  }

  /** Leaves the file as it was. */
  async discard(): Promise<void> {
    await this.stream?.abort().catch(() => {});
    await this.unmake?.().catch(() => {});
    await this.unclaim();
  }
}
