import type { Inode } from "../memory/inode.js";
import { forEachName } from "../memory/name-table.js";
import { inoOf, ROOT_INO } from "../memory/volume.js";
import type { Edits, Layer } from "./layer.js";
import type { Link, Stored } from "./stored.js";

/** An inode as it was at the survey. */
export interface Item {
  readonly node: Inode;
  readonly edits: Edits | undefined;
  /** What the base has, or has been given, that can stand for it. */
  stored: Stored | undefined;
  /** Of a directory. */
  readonly slots: Slot[];
}

/** One name in the layer. */
export interface Slot {
  readonly parent: Item;
  readonly name: string;
  readonly item: Item;
  /** What has this name in the base. Where the base ignores case, it may be spelt otherwise. */
  readonly old: Link | undefined;
}

export interface Survey {
  readonly root: Item;
  readonly items: Item[];
  /** Parents first. */
  readonly slots: Slot[];
  /** What the base has in the surveyed directories under names that the layer lacks. */
  readonly leftovers: Link[];
}

/** Whether `stored` was fetched or committed as this inode, which has the same contents still. */
export function isCopyOf(node: Inode, { copy }: Stored): boolean {
  return copy.ino === node.ino && (node.type === "directory" || (copy.pages === node.pages && copy.size === node.size));
}

/**
 * Sets the layer beside the base as it was seen. It does not wait, so it sees no half of a rename, and later calls
 * do not change what it found. `counterpart` chooses the directory of the base to compare a directory with.
 */
export function survey(layer: Layer, counterpart: (dir: Inode, old: Link | undefined) => Stored | undefined): Survey {
  layer.freeze();
  const items = new Map<number, Item>();
  const itemOf = (node: Inode, old: Link | undefined): Item => {
    const origin = layer.origins.get(node.ino);
    const isUsable =
      origin !== undefined && isCopyOf(node, origin) && (origin.links.length > 0 || node.ino === ROOT_INO);
    const stored =
      node.type === "directory" && node.ino !== ROOT_INO ? counterpart(node, old) : isUsable ? origin : undefined;
    const item = items.get(node.ino) ?? { node, edits: layer.edits.get(node.ino), stored, slots: [] };
    items.set(node.ino, item);
    return item;
  };

  const root = itemOf(layer.root, undefined);
  const slots: Slot[] = [];
  const leftovers: Link[] = [];
  for (const parent of items.values()) {
    const { node: dir, stored } = parent;
    if (dir.type !== "directory") continue;
    const links = stored?.children() ?? [];
    const byKey = layer.ignoresCase(dir)
      ? new Map(links.map((link) => [layer.keyOf(link.name, dir), link]))
      : stored?.entries;
    forEachName(dir.entries, (entry, key) => {
      const name = typeof entry === "object" ? entry.name : key;
      const old = stored?.entries.get(name) ?? byKey?.get(key);
      const slot = { parent, name, item: itemOf(layer.get(inoOf(entry)), old), old };
      parent.slots.push(slot);
      slots.push(slot);
    });
    const met = new Set(parent.slots.map(({ old }) => old));
    for (const link of links) if (!met.has(link)) leftovers.push(link);
  }
  return { root, items: [...items.values()], slots, leftovers };
}
