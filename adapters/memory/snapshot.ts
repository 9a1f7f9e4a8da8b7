import { fastPathsOf } from "../../src/core/facts.js";
import type { MemoryFS } from "./index.js";

/** Of a memoryFS, a fork to look at: no mode stops a read there, and the original's times and clock are left alone. */
export function snapshotOf(fs: object): MemoryFS | undefined {
  if (!fastPathsOf(fs).volume) return undefined;
  return (fs as Partial<MemoryFS>).fork?.({ user: { uid: 0, gid: 0 }, clock: Date.now });
}
