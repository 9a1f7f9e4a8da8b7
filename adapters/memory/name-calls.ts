// The calls that add, move and remove names. Each checks in the kernel's order, so the same error wins.
import { fail } from "../../src/core/errors.js";
import type { Access } from "../../src/core/flags.js";
import { checkCreate, checkNewName, checkRemove, checkRename, checkReplace } from "../../src/core/name-rules.js";
import { checkPathLength, lastLinkOfOpen, type Resolver } from "../../src/core/resolver.js";
import type { Job } from "../../src/runtime/job.js";
import type { Task } from "../../src/runtime/task.js";
import type { Inode } from "./inode.js";
import { type NamedInode, truncate } from "./inode-calls.js";
import { checkAccess, checkDelete, checkHardLink, EXECUTE, READ, WRITE } from "./permissions.js";
import { ROOT_INO, type Volume } from "./volume.js";

export function targetOf(volume: Volume, walk: Resolver<Inode>): NamedInode {
  const node = walk.existing();
  if (node.type === "directory") return { node, dirIno: node.parent, name: node.text };
  const name = volume.settings.caseInsensitive ? volume.storedName(walk.dir, walk.name) : walk.name;
  return { node, dirIno: walk.dir.ino, name };
}

export function open(volume: Volume, path: string, access: Access, mode = 0o666): NamedInode {
  const { user } = volume.settings;
  const walk = volume.resolve(path, lastLinkOfOpen(access));
  if (access.create && checkCreate(walk, access.exclusive)) {
    const { dir, name } = walk;
    checkAccess(user, dir, WRITE);
    return { node: volume.create(dir, name, "file", mode & 0o7777), dirIno: dir.ino, name };
  }
  const target = targetOf(volume, walk);
  if (access.write && target.node.type === "directory") fail("EISDIR");
  checkAccess(user, target.node, (access.read ? READ : 0) | (access.write ? WRITE : 0));
  if (access.truncate) {
    truncate(volume, target, 0);
    target.node = volume.get(target.node.ino);
  }
  return target;
}

function freeName(volume: Volume, path: string, forDirectory: boolean): Resolver<Inode> {
  const walk = volume.resolve(path, "parent");
  checkNewName(walk, forDirectory);
  return walk;
}

export function mkdir(volume: Volume, path: string, mode = 0o777): void {
  const { dir, name } = freeName(volume, path, true);
  checkAccess(volume.settings.user, dir, WRITE);
  volume.create(dir, name, "directory", mode & 0o1777);
}

export function symlink(volume: Volume, target: string, path: string): void {
  if (target === "") fail("ENOENT");
  checkPathLength(target);
  const { dir, name } = freeName(volume, path, false);
  checkAccess(volume.settings.user, dir, WRITE);
  volume.create(dir, name, "symlink", 0o777, target);
}

export function link(volume: Volume, existing: string, path: string): void {
  const { user, clock } = volume.settings;
  const node = volume.resolve(existing, "nofollow").existing();
  const { dir, name } = freeName(volume, path, false);
  checkHardLink(user, node);
  checkAccess(user, dir, WRITE);
  if (node.type === "directory") fail("EPERM");
  const own = volume.edit(node);
  own.nlink++;
  const now = clock();
  own.ctimeMs = volume.changeTime(own, now);
  volume.notifyOf("change", own);
  volume.attach(dir, name, own, now);
  volume.journal?.({ op: "link", node: own, to: { dirIno: dir.ino, name } });
}

function removeEntry(volume: Volume, dir: Inode, name: string, node: Inode, now: number): void {
  checkDelete(volume.settings.user, dir, node);
  if (node.type === "directory" && !volume.isEmpty(node)) fail("ENOTEMPTY");
  volume.dropLink(node, now);
  volume.detach(dir, name, node, now);
  volume.journal?.({ op: "remove", node, from: { dirIno: dir.ino, name } });
}

export function remove(volume: Volume, path: string): void {
  const walk = volume.resolve(path, "parent");
  removeEntry(volume, walk.dir, walk.name, checkRemove(walk), volume.settings.clock());
}

/** By inode, where the helper of this name has to build and resolve a path for each entry. It pauses only by `job`. */
export function* removeAll(volume: Volume, path: string, job?: Job): Task<void> {
  const walk = volume.resolve(path, "parent");
  const now = volume.settings.clock();
  const pending: [dirIno: number, name: string][] = [[walk.dir.ino, walk.name]];
  checkDelete(volume.settings.user, walk.dir, checkRemove(walk));
  for (let count = 1, top = pending.pop(); top; count++, top = pending.pop()) {
    if (job && count % 512 === 0) yield* job.step(512);
    const [dirIno, name] = top;
    // Either may have gone during a pause.
    const dir: Inode | undefined = volume.get(dirIno);
    const node = dir && volume.child(dir, name);
    if (node?.type === "directory" && !volume.isEmpty(node)) {
      checkAccess(volume.settings.user, node, READ | EXECUTE);
      pending.push(top);
      for (const entry of volume.list(node)) pending.push([node.ino, entry.name]);
    } else if (node) removeEntry(volume, dir, name, node, now);
  }
}

function contains(volume: Volume, ancestor: Inode, dir: Inode): boolean {
  if (ancestor.type !== "directory") return false;
  let at = dir;
  while (at !== ancestor && at.ino !== ROOT_INO) at = volume.parentOf(at);
  return at === ancestor;
}

export function rename(volume: Volume, fromPath: string, toPath: string): void {
  const { user, clock } = volume.settings;
  const from = volume.resolve(fromPath, "parent");
  const to = volume.resolve(toPath, "parent");
  const node = checkRename(from, to, (top, dir) => contains(volume, top, dir));
  const isDirectory = node.type === "directory";

  const isFrom = (dirIno: number, name: string): boolean =>
    dirIno === from.dir.ino && volume.keyOf(name, from.dir) === volume.keyOf(from.name, from.dir);
  const changesCase = isFrom(to.dir.ino, to.name) && to.name !== volume.storedName(from.dir, from.name);
  const replaced = changesCase ? undefined : to.node;
  if (replaced === node) return;

  checkDelete(user, from.dir, node);
  if (replaced) checkDelete(user, to.dir, replaced);
  else checkAccess(user, to.dir, WRITE);
  if (replaced) checkReplace(node, replaced);
  if (isDirectory && from.dir !== to.dir) checkAccess(user, node, WRITE);
  if (isDirectory && replaced && !volume.isEmpty(replaced)) fail("ENOTEMPTY");

  const now = clock();
  const own = volume.edit(node);
  volume.detach(from.dir, from.name, own, now);
  if (replaced) volume.detach(to.dir, to.name, replaced, now);
  own.ctimeMs = volume.changeTime(own, now);
  if (isDirectory) {
    own.parent = to.dir.ino;
    own.text = to.name;
  }
  volume.attach(to.dir, to.name, own, now);
  if (replaced) volume.dropLink(replaced, now);
  volume.notifyOf("rename", own);
  const place = { dirIno: to.dir.ino, name: to.name };
  for (const file of volume.opened.get(own.ino) ?? []) {
    if (!isFrom(file.dirIno, file.name)) continue;
    file.dirIno = to.dir.ino;
    file.name = to.name;
  }
  volume.journal?.({ op: "rename", node: own, from: { dirIno: from.dir.ino, name: from.name }, to: place, replaced });
}
