import type { BigIntStats } from "node:fs";
import type { Maybe } from "../../src/core/any-fs.js";
import type { DirEntry, FileInfo, FileType } from "../../src/core/contracts.js";
import { after } from "../../src/runtime/task.js";
import type { NodeStats, System, Typed } from "./system.js";

/** What disks without file ids give for every file: network shares the first, and ReFS the second. */
const NO_IDS = [0, "18446744073709551615"];

export function typeOf(entry: Typed): FileType {
  return entry.isFile() ? "file" : entry.isDirectory() ? "directory" : entry.isSymbolicLink() ? "symlink" : "other";
}

// Node takes seconds as a float, which cannot hold most milliseconds. Aiming a fraction of a microsecond too far and
// reading back whole microseconds makes a time survive the trip. To Node, a negative number means now.
export function toNodeTime(ms: number): number | string {
  const seconds = (ms + (ms % 1000 === 0 ? 0 : Math.sign(ms) * 0.0003)) / 1000;
  return ms < 0 ? String(seconds) : seconds;
}

function fromNodeTime(ms: number | bigint, ns: bigint | undefined): number {
  return ns === undefined
    ? Math.round(Number(ms) * 1000) / 1000
    : Number((ns + (ns < 0 ? -500n : 500n)) / 1000n) / 1000;
}

export function toInfo(stats: NodeStats, name: string): FileInfo {
  const exact: Partial<BigIntStats> = "mtimeNs" in stats ? stats : {};
  // Node gives the upper half of the range as negative.
  const ino = typeof stats.ino === "bigint" ? BigInt.asUintN(64, stats.ino) : stats.ino;
  const info: FileInfo = {
    name,
    type: typeOf(stats),
    size: Number(stats.size),
    mode: Number(stats.mode) & 0o7777,
    mtimeMs: fromNodeTime(stats.mtimeMs, exact.mtimeNs),
    atimeMs: fromNodeTime(stats.atimeMs, exact.atimeNs),
    ctimeMs: fromNodeTime(stats.ctimeMs, exact.ctimeNs),
    birthtimeMs: fromNodeTime(stats.birthtimeMs, exact.birthtimeNs),
    dev: Number(stats.dev),
    ino: Number(ino),
    nlink: Number(stats.nlink),
    uid: Number(stats.uid),
    gid: Number(stats.gid),
  };
  if (typeof ino === "bigint" && ino > Number.MAX_SAFE_INTEGER) info.exactIno = String(ino);
  if (NO_IDS.includes(info.exactIno ?? Number(ino))) delete info.ino;
  return info;
}

/** Asks again for big integers, which are slower, only where a number cannot hold the inode's. */
export function describe<Target>(
  stat: (target: Target, options?: { bigint: true }) => Maybe<NodeStats>,
  target: Target,
  name = "",
): Maybe<FileInfo> {
  return after(stat(target), (stats) =>
    typeof stats.ino === "number" && Math.abs(stats.ino) > Number.MAX_SAFE_INTEGER
      ? after(stat(target, { bigint: true }), (exact) => toInfo(exact, name))
      : toInfo(stats, name),
  );
}

export function listDirectory(system: Pick<System, "readdir">, path: string): Maybe<DirEntry[]> {
  return after(system.readdir(path, { withFileTypes: true }), (entries) =>
    entries.map((entry) => ({ name: entry.name, type: typeOf(entry) })),
  );
}
