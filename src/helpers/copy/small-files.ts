// Most files of most trees are small and new. Between two lanes nothing waits, so they need none of a task's machinery.

import type { AnyFile, AnyFS } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { hasTime } from "../../core/info.js";
import { modeOfCopy } from "../support/attributes.js";
import { SMALL_FILE } from "../support/chunk-reader.js";

let buffer: Uint8Array | undefined;

/** Gives a file that was opened on a direct the times and the mode of its source. */
export function stamp(file: AnyFile, info: FileInfo): void {
  if (hasTime(info)) file.utimes?.(info.atimeMs ?? info.mtimeMs, info.mtimeMs);
  file.chmod?.(modeOfCopy(info));
}

function readWhole(file: AnyFile, { size, ctimeMs }: FileInfo): Uint8Array | undefined {
  buffer ??= new Uint8Array(SMALL_FILE + 1);
  if (file.read?.(buffer) !== size) return undefined;
  // A short read of an inode's whole size has met the end. An archive checks its sum only when it is asked for more.
  return ctimeMs !== undefined || file.read(buffer.subarray(size)) === 0 ? buffer.subarray(0, size) : undefined;
}

function fillNew(target: Required<AnyFile>, bytes: Uint8Array, info: FileInfo): void {
  try {
    target.write(bytes);
    stamp(target, info);
  } finally {
    target.close();
  }
}

function copyOpen(source: AnyFile, toLane: AnyFS, to: string): FileInfo | undefined {
  const info = source.stat() as FileInfo;
  const isPlain = info.type === "file" && info.size <= SMALL_FILE && (info.nlink ?? 1) === 1;
  const bytes = isPlain ? readWhole(source, info) : undefined;
  if (!bytes) return undefined;
  const target = toLane.openFile?.(to, "wx", { mode: modeOfCopy(info) }) as Required<AnyFile>;
  try {
    fillNew(target, bytes, info);
  } catch (error) {
    // The long way must find the name free, or it would take the file for another's.
    toLane.remove?.(to);
    throw error;
  }
  return info;
}

/** Describes the source if it was copied. Anything unusual, and any failure, is left for the long way to meet. */
export function copyQuickly(fromLane: AnyFS, from: string, toLane: AnyFS, to: string): FileInfo | undefined {
  try {
    const source = fromLane.open(from) as AnyFile;
    try {
      return copyOpen(source, toLane, to);
    } finally {
      source.close();
    }
  } catch {
    return undefined;
  }
}
