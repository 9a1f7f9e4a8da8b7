import { fail } from "../../src/core/errors.js";
import type { User } from "../../src/core/facts.js";
import type { Inode } from "./inode.js";

export const READ = 4;
export const WRITE = 2;
export const EXECUTE = 1;
export const SETGID = 0o2000;
const SETUID = 0o4000;
const STICKY = 0o1000;
const GROUP_EXECUTE = 0o010;

/** With `passesModes`, a file's mode stops the user or not whatever the uid, as Linux's `CAP_DAC_OVERRIDE` does. */
export type Caller = User & { passesModes?: boolean };

function inGroup(user: User, gid: number): boolean {
  return user.gid === gid || (user.groups?.includes(gid) ?? false);
}

function owns(user: User, node: Inode): boolean {
  return user.uid === node.uid || user.uid === 0;
}

function may(user: Caller, node: Inode, bits: number): boolean {
  if (user.passesModes ?? user.uid === 0)
    return !(bits & EXECUTE) || node.type === "directory" || (node.mode & 0o111) !== 0;
  const shift = user.uid === node.uid ? 6 : inGroup(user, node.gid) ? 3 : 0;
  return ((node.mode >> shift) & bits) === bits;
}

export function checkAccess(user: User, node: Inode, bits: number): void {
  if (!may(user, node, bits)) fail("EACCES");
}

export function checkOwner(user: User, node: Inode): void {
  if (!owns(user, node)) fail("EPERM");
}

export function checkDelete(user: User, dir: Inode, node: Inode): void {
  checkAccess(user, dir, WRITE);
  if (dir.mode & STICKY && !owns(user, dir)) checkOwner(user, node);
}

/** As with `fs.protected_hardlinks`, which the common distributions turn on. */
export function checkHardLink(user: User, node: Inode): void {
  const harmless = node.type === "file" && !(node.mode & SETUID) && !runsAsGroup(node) && may(user, node, READ | WRITE);
  if (!harmless) checkOwner(user, node);
}

export function checkChown(user: User, node: Inode, uid: number, gid: number): void {
  if (user.uid === 0) return;
  if (uid !== -1 || gid !== -1 || withoutPrivileges(user, node) !== node.mode) checkOwner(user, node);
  if ((uid !== -1 && uid !== node.uid) || (gid !== -1 && gid !== node.gid && !inGroup(user, gid))) fail("EPERM");
}

function runsAsGroup(node: Inode): boolean {
  return (node.mode & (SETGID | GROUP_EXECUTE)) === (SETGID | GROUP_EXECUTE);
}

/** Only a member of the file's group may set its setgid bit. */
export function allowedMode(user: User, gid: number, mode: number): number {
  return user.uid === 0 || inGroup(user, gid) ? mode : mode & ~SETGID;
}

/** The mode after a change that must not leave a program running with its old rights. */
export function withoutPrivileges(user: User, node: Inode): number {
  if (node.type === "directory") return node.mode;
  return allowedMode(user, node.gid, node.mode & ~(runsAsGroup(node) ? SETUID | SETGID : SETUID));
}
