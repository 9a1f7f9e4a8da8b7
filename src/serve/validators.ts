import type { FileInfo } from "../core/contracts.js";
import { type Task, wait } from "../runtime/task.js";
import type { Validators } from "./conditions.js";

/** Quick, and good enough to tell a file from its own last version. */
function checksum(bytes: Uint8Array): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let sum = 0;
  for (let at = 0; at < bytes.length; at += at + 4 <= bytes.length ? 4 : 1) {
    sum = Math.imul(sum ^ (at + 4 <= bytes.length ? view.getInt32(at, true) : view.getUint8(at)), 0x9e3779b1);
    sum ^= sum >>> 15;
  }
  return (sum >>> 0).toString(36);
}

function* etagOf(info: FileInfo, bytes: Uint8Array | undefined, suffix: string): Task<string | undefined> {
  if (info.etag !== undefined) return `"${info.etag.replace(/[^!#-~]/g, "_")}${suffix}"`;
  if (info.mtimeMs !== 0) {
    // Reproducible builds give every version the same time, and a page that names hashed assets keeps its size.
    const contents = bytes ? `-${checksum(bytes)}` : "";
    return `W/"${info.size.toString(36)}-${Math.round(info.mtimeMs * 1000).toString(36)}${contents}${suffix}"`;
  }
  if (!bytes) return undefined;
  // Jest's jsdom environment has a `crypto` without it.
  const subtle = globalThis.crypto?.subtle ?? process.getBuiltinModule("crypto").subtle;
  const digest = new Uint8Array(yield* wait(subtle.digest("SHA-256", bytes)));
  return `"${Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("")}${suffix}"`;
}

/** `bytes` are the whole of what is sent, if they are at hand. `suffix` tells one file's forms apart. */
export function* validatorsOf(info: FileInfo, bytes: Uint8Array | undefined, suffix: string): Task<Validators> {
  // Never in the future, as RFC 9110 demands.
  const modified = info.mtimeMs === 0 ? undefined : Math.floor(Math.min(info.mtimeMs, Date.now()) / 1000) * 1000;
  return { etag: yield* etagOf(info, bytes, suffix), modified };
}
