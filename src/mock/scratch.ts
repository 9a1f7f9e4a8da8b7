import { type MemoryFS, memoryFS } from "../../adapters/memory/index.js";
import type { Tree } from "../core/tree.js";

/** Owned by the process's user. Root would pass every permission check, so it gets `memoryFS`'s ordinary user. */
export function scratchFS(tree?: Tree): MemoryFS {
  const uid = process.getuid?.();
  const user = uid ? { uid, gid: process.getgid?.() ?? uid } : undefined;
  return memoryFS(tree, { user, caseInsensitive: process.platform === "win32" });
}
