import type { FileInfo } from "../../src/core/contracts.js";
import { digest, inoOfPath } from "../../src/core/digest.js";
import { completeInfo, newDevice } from "../../src/core/info.js";

/** Below this, to hash again is quicker than to remember. */
const WORTH_REMEMBERING = 1024;

/** What a store does not keep, but copies and commits go by: each key's identity, and whether it has changed. */
export class Stamps {
  private readonly dev = newDevice();
  private readonly etags = new WeakMap<Uint8Array, string>();
  /** For the keys written from here. It shows a save of the same bytes, which the etag cannot. */
  private readonly changeTimes = new Map<string, number>();
  private lastChange = 0;

  noteWrite(key: string): void {
    this.lastChange = Math.max(Date.now(), this.lastChange + 0.001);
    this.changeTimes.set(key, this.lastChange);
  }

  noteRemoval(key: string): void {
    this.changeTimes.delete(key);
  }

  /** Without `bytes`, a directory. */
  infoOf(key: string, bytes?: Uint8Array): FileInfo {
    const identity = { dev: this.dev, ino: inoOfPath(key) };
    if (!bytes) return completeInfo({ type: "directory", ...identity });
    const ctimeMs = this.changeTimes.get(key);
    return completeInfo({ size: bytes.length, etag: this.etagOf(bytes), ...identity, ...(ctimeMs && { ctimeMs }) });
  }

  private etagOf(bytes: Uint8Array): string {
    const etag = this.etags.get(bytes) ?? digest(bytes.length, (at) => bytes[at] as number).toString(36);
    if (bytes.length > WORTH_REMEMBERING) this.etags.set(bytes, etag);
    return etag;
  }
}
