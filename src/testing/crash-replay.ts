import type { Effect, Inode, NameEffect } from "../../adapters/memory/inode.js";
import { cutPages, writePages } from "../../adapters/memory/pages.js";
import { ROOT_INO, Volume } from "../../adapters/memory/volume.js";
import type { CrashStep, Fate } from "./crash-log.js";

function replayName(volume: Volume, node: Inode, { from, to, replaced, node: after }: NameEffect): void {
  const countName = (each: Inode, change: number): void => {
    if (each.type !== "directory") volume.edit(each).nlink += change;
  };
  if (from) volume.detach(volume.get(from.dirIno), from.name, node, after.ctimeMs);
  if (from) countName(node, -1);
  if (!to) return;
  if (replaced) volume.detach(volume.get(to.dirIno), to.name, replaced, after.ctimeMs);
  if (replaced) countName(volume.get(replaced.ino), -1);
  volume.attach(volume.get(to.dirIno), to.name, node, after.ctimeMs);
  countName(node, 1);
  if (node.type === "directory") Object.assign(node, { parent: to.dirIno, text: to.name });
}

function replayOnInode(volume: Volume, node: Inode, effect: Exclude<Effect, NameEffect>, fate: Fate): void {
  const { mode, uid, gid, atimeMs, mtimeMs, ctimeMs } = effect.node;
  const resize = (size: number): void => {
    volume.used += size - node.size;
    Object.assign(node, { size, mtimeMs, ctimeMs });
  };
  if (effect.op === "write") {
    const { bytes, offset } = effect;
    const half = bytes.length >> 1;
    const start = fate === "length only" ? bytes.length : fate === "second half only" ? half : 0;
    const end = fate === "first half only" ? half : bytes.length;
    node.pages = writePages(node.pages, offset + start, bytes.subarray(start, end), volume.owner);
    resize(Math.max(node.size, offset + end));
  } else if (effect.op === "truncate") {
    node.pages = cutPages(node.pages, effect.size, volume.owner);
    resize(effect.size);
  } else if (effect.op === "utimes") Object.assign(node, { atimeMs, mtimeMs, ctimeMs });
  else if (effect.op === "chown") Object.assign(node, { uid, gid, mode, ctimeMs });
  else if (effect.op === "chmod") Object.assign(node, { mode, ctimeMs });
}

/** A directory whose name, or an ancestor's, never reached the disk. */
function isAdrift(volume: Volume, node: Inode): boolean {
  for (let dir = node; dir.type === "directory" && dir.ino !== ROOT_INO; dir = volume.parentOf(dir)) {
    if (volume.child(volume.parentOf(dir), dir.text)?.ino !== dir.ino) return true;
  }
  return false;
}

/** As fsck would, so that link counts tell of names that can be reached. */
function releaseEntries(volume: Volume, dir: Inode): void {
  for (const { name, type } of volume.list(dir))
    if (type !== "directory") volume.edit(volume.child(dir, name) as Inode).nlink--;
}

/** The volume that `start` becomes when its first steps meet these fates. */
export function replay(start: Volume, steps: readonly CrashStep[], fates: readonly Fate[]): Volume {
  const volume = new Volume(start.settings, start);
  const involved = new Set<number>();
  for (const [index, fate] of fates.entries()) {
    const { effect } = steps[index] as CrashStep;
    const { ino, type, nlink } = effect.node;
    // The inode exists even if its name is lost: a later step may give it another.
    if (effect.op === "create")
      volume.store({ ...effect.node, owner: volume.owner, nlink: type === "directory" ? nlink : 0 });
    involved.add(ino);
    if (fate === "lost") continue;
    const node = volume.edit(volume.get(ino));
    if ("at" in effect) replayOnInode(volume, node, effect, fate);
    else replayName(volume, node, effect);
    if ("replaced" in effect && effect.replaced) involved.add(effect.replaced.ino);
  }
  for (const ino of involved) if (isAdrift(volume, volume.get(ino))) releaseEntries(volume, volume.get(ino));
  for (const ino of involved) volume.collect(volume.get(ino));
  return volume;
}
