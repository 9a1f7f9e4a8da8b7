import { foldCase } from "../../src/core/paths.js";
import type { Job } from "../../src/runtime/job.js";
import type { Task } from "../../src/runtime/task.js";
import type { Inode, InodeRef } from "../memory/inode.js";
import { forEachName, getName } from "../memory/name-table.js";
import { inoOf, ROOT_INO, Volume } from "../memory/volume.js";
import type { BaseEntry, BaseInode } from "./base-tree.js";
import { type Edits, IN_BASE, type Layer } from "./layer.js";

/** An inode as it was at the survey. */
export interface Surveyed {
  readonly node: Inode;
  readonly edits: Edits | undefined;
  /** What the base has, or has been given, that can stand for it. */
  inBase: BaseInode | undefined;
  /** Of a directory. */
  readonly layerNames: LayerName[];
}

/** One name in the layer. */
export interface LayerName {
  readonly parent: Surveyed;
  readonly name: string;
  readonly item: Surveyed;
  /** What has this name in the base. Where the base ignores case, it may be spelt otherwise. */
  readonly old: BaseEntry | undefined;
}

export interface Survey {
  readonly root: Surveyed;
  readonly items: Surveyed[];
  /** Parents first. */
  readonly layerNames: LayerName[];
  /** What the base has in the surveyed directories under names that the layer lacks. */
  readonly leftovers: BaseEntry[];
  /** How many names had been fetched. Later ones are no part of it. */
  readonly fetched: number;
}

/** Chooses the directory of the base to compare a directory with. `frozen` is the layer at the survey. */
type Counterpart = (dir: Inode, old: BaseEntry | undefined, frozen: Volume) => BaseInode | undefined;

/** Whether `inBase` was fetched or committed as this inode, which has the same contents still. */
export function isCopyOf(node: Inode, { copy }: BaseInode): boolean {
  if (copy.ino !== node.ino) return false;
  return node.type === "directory" || node.pages === IN_BASE || (copy.pages === node.pages && copy.size === node.size);
}

/** The entries of `dir`, or those among `names`, each with its inode. */
function entriesOf(dir: Inode, names: string[] | undefined): [name: string, ino: number][] {
  const entries: [string, number][] = [];
  const add = (entry: InodeRef | undefined, key: string): unknown =>
    entry !== undefined && entries.push([typeof entry === "object" ? entry.name : key, inoOf(entry)]);
  if (names) for (const name of names) add(getName(dir.entries, name), name);
  else forEachName(dir.entries, add);
  return entries;
}

/**
 * Sets a fork of the layer beside the base as it was seen, so calls made meanwhile do not change what it finds. Where
 * a directory is compared with its own origin, it leaves out the names that the log shows to be alike.
 */
export function* survey(layer: Layer, job: Job, counterpart: Counterpart): Task<Survey> {
  const frozen = new Volume(layer.settings, layer);
  const edits = new Map(layer.edits);
  const { fetched } = layer;
  const toCompare = layer.log.namesToCompare(frozen, layer.origins, layer.opened.keys());
  const inBaseFor = (node: Inode, old: BaseEntry | undefined): BaseInode | undefined => {
    const origin = layer.origins.get(node.ino);
    if (node.type === "directory") return node.ino === ROOT_INO ? origin : counterpart(node, old, frozen);
    return origin && isCopyOf(node, origin) && origin.names.length > 0 ? origin : undefined;
  };
  const items = new Map<number, Surveyed>();
  const itemOf = (ino: number, old?: BaseEntry): Surveyed => {
    const node = frozen.get(ino);
    const item = items.get(ino) ?? { node, edits: edits.get(ino), inBase: inBaseFor(node, old), layerNames: [] };
    items.set(ino, item);
    return item;
  };

  const root = itemOf(ROOT_INO);
  const layerNames: LayerName[] = [];
  const leftovers: BaseEntry[] = [];
  for (const parent of items.values()) {
    const { node: dir, inBase } = parent;
    if (dir.type !== "directory") continue;
    // The log has names as they were spelt, which is not enough where case does not count.
    const isLogged = inBase && inBase === layer.origins.get(dir.ino) && !layer.ignoresCase(dir);
    const names = isLogged ? [...(toCompare.get(dir.ino) ?? [])] : undefined;
    const unmet = new Set(inBase?.children(names).filter(({ order }) => order <= fetched));
    const folded = layer.ignoresCase(dir)
      ? new Map([...unmet].map((entry) => [foldCase(entry.name), entry]))
      : undefined;
    for (const [name, ino] of entriesOf(dir, names)) {
      yield* job.step();
      const old = inBase?.entries.get(name) ?? folded?.get(foldCase(name));
      const layerName = { parent, name, item: itemOf(ino, old), old };
      parent.layerNames.push(layerName);
      layerNames.push(layerName);
      if (old) unmet.delete(old);
    }
    for (const entry of unmet) leftovers.push(entry);
  }
  return { root, items: [...items.values()], layerNames, leftovers, fetched };
}
