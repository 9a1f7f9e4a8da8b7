// Where a call may have to wait for another machine or process. The kernel's table says so without asking either.
import { resolve } from "node:path";
import { codeOf } from "../../../src/core/errors.js";
import { basename, childPath, dirname, isWithin } from "../../../src/core/paths.js";
import { blockingHost } from "../host.js";
import { onRealDisk } from "../real-disk.js";
import { readProc } from "./proc.js";

const REMOTE_TYPE = /^(?:nfs4?|cifs|smb3|smbfs|fuse(?:blk)?(?:\..*)?|virtiofs|9p|ceph|afs|lustre|autofs)$/;
/** How long an answer stands. A disk may be mounted while a server runs. */
const FRESH_MS = 1000;

/** By mount point, whether what is on top there is remote. The format is that of fstab(5). */
function readMounts(): Map<string, boolean> {
  const table = readProc("mounts");
  const unescaped = (text: string): string =>
    text.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
  const rows = table.split("\n").map((line) => line.split(" "));
  return new Map(
    rows.flatMap(([, point, type]) => (point && type ? [[unescaped(point), REMOTE_TYPE.test(type)]] : [])),
  );
}

function touchesRemote(mounts: Map<string, boolean>, path: string): boolean {
  let holder = path;
  while (!mounts.has(holder) && holder !== "/") holder = dirname(holder);
  return Array.from(mounts).some(([point, isRemote]) => isRemote && (point === holder || isWithin(path, point)));
}

/** For a path that need not exist yet. */
function withoutLinks(path: string): string {
  try {
    return blockingHost.realpath(path);
  } catch (error) {
    if (codeOf(error) !== "ENOENT" || path === "/") throw error;
    return childPath(withoutLinks(dirname(path)), basename(path));
  }
}

function isAllLocal(mounts: Map<string, boolean>, given: string): boolean {
  if (![...mounts.values()].includes(true)) return true;
  const path = onRealDisk(() => resolve(given));
  // First as it is written, since to follow its links is a blocking call there.
  return !touchesRemote(mounts, path) && !touchesRemote(mounts, withoutLinks(path));
}

/** Gives a test of whether blocking calls at a path, and anywhere below it, come back without waiting for another. */
export function localityTest(onHost: (path: string) => string): (path: string) => boolean {
  let table: { mounts: Map<string, boolean>; readAt: number } | undefined;
  let last: { path: string; isLocal: boolean } | undefined;
  return (path) => {
    try {
      if (!table || Math.abs(Date.now() - table.readAt) > FRESH_MS) {
        table = { mounts: readMounts(), readAt: Date.now() };
        last = undefined;
      }
      if (last?.path !== path) last = { path, isLocal: isAllLocal(table.mounts, onHost(path)) };
      return last.isLocal;
    } catch {
      return false;
    }
  };
}
