// The calls that act on an inode, whether a path or an open file led to it.
import { fail, Refusal } from "../../src/core/errors.js";
import type { Inode, InodeName } from "./inode.js";
import { cutPages, MAX_FILE_SIZE, writePages } from "./pages.js";
import { allowedMode, checkChown, checkOwner, withoutPrivileges } from "./permissions.js";
import type { Volume } from "./volume.js";

/** An inode, and the name by which watchers hear of its changes. */
export interface NamedInode extends InodeName {
  node: Inode;
}

function change(volume: Volume, { node, dirIno, name }: NamedInode, now = volume.settings.clock()): Inode {
  const own = volume.edit(node);
  own.ctimeMs = volume.changeTime(own, now);
  if (own.type === "directory") volume.lastDirPath = undefined;
  if (own.nlink === 0) return own;
  volume.notifyAt("change", dirIno, name);
  volume.notifyOf("change", own);
  return own;
}

function changeContents(volume: Volume, target: NamedInode, size: number): Inode {
  const { user, clock } = volume.settings;
  const now = clock();
  const own = change(volume, target, now);
  own.mtimeMs = now;
  if (own.mode > 0o1777 && user.uid !== 0) own.mode = withoutPrivileges(user, own);
  volume.used += size - own.size;
  own.size = size;
  return own;
}

/** The size that the capacity lets this file reach. */
function room(volume: Volume, node: Inode): number {
  return node.size + Math.max(0, volume.settings.capacity - volume.used);
}

/** Like a disk, it writes what fits before it fails. */
export function write(volume: Volume, target: NamedInode, bytes: Uint8Array, offset: number): void {
  const limit = Math.min(room(volume, target.node), MAX_FILE_SIZE);
  const count = Math.max(0, Math.min(bytes.length, limit - offset));
  if (count > 0) {
    const own = changeContents(volume, target, Math.max(target.node.size, offset + count));
    const fitting = count < bytes.length ? bytes.subarray(0, count) : bytes;
    own.pages = writePages(own.pages, offset, fitting, volume.owner);
    volume.journal?.({ op: "write", node: own, at: target, offset, bytes: fitting });
  }
  if (count < bytes.length) throw new Refusal(limit < MAX_FILE_SIZE ? "ENOSPC" : "EFBIG", undefined, "write", count);
}

export function truncate(volume: Volume, target: NamedInode, size: number): void {
  if (size > MAX_FILE_SIZE) fail("EFBIG");
  if (size > room(volume, target.node)) fail("ENOSPC");
  const own = changeContents(volume, target, size);
  own.pages = cutPages(own.pages, size, volume.owner);
  volume.journal?.({ op: "truncate", node: own, at: target, size });
}

export function chmod(volume: Volume, target: NamedInode, mode: number): void {
  const { user } = volume.settings;
  checkOwner(user, target.node);
  const own = change(volume, target);
  own.mode = allowedMode(user, own.gid, mode & 0o7777);
  volume.journal?.({ op: "chmod", node: own, at: target });
}

export function chown(volume: Volume, target: NamedInode, uid: number, gid: number): void {
  const { user } = volume.settings;
  checkChown(user, target.node, uid, gid);
  const own = change(volume, target);
  own.mode = withoutPrivileges(user, own);
  if (uid !== -1) own.uid = uid;
  if (gid !== -1) own.gid = gid;
  volume.journal?.({ op: "chown", node: own, at: target });
}

export function utimes(volume: Volume, target: NamedInode, atimeMs: number, mtimeMs: number): void {
  checkOwner(volume.settings.user, target.node);
  const own = change(volume, target);
  own.atimeMs = atimeMs;
  own.mtimeMs = mtimeMs;
  volume.journal?.({ op: "utimes", node: own, at: target });
}

/** Memory has nothing slower to flush to, so only a journal can tell. */
export function fsync(volume: Volume, target: NamedInode): void {
  volume.journal?.({ op: "fsync", node: target.node, at: target });
}
