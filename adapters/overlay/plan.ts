import { identityOf } from "../../src/core/info.js";
import type { Job } from "../../src/runtime/job.js";
import { forEachLimited, type Task } from "../../src/runtime/task.js";
import type { Inode } from "../memory/inode.js";
import type { Volume } from "../memory/volume.js";
import type { BaseEntry, BaseInode } from "./base-tree.js";
import { findHardLinks, holdsTheSame } from "./compare.js";
import { CONCURRENCY, type Fetcher } from "./fetcher.js";
import type { Layer } from "./layer.js";
import { isCopyOf, type LayerName, type Survey, type Surveyed, survey } from "./survey.js";

/** What a commit has to bring about. A renamed directory is compared with itself, so its entries need nothing. */
export interface CommitPlan extends Survey {
  /** The names in the base that are right, and stay. */
  readonly kept: Set<BaseEntry>;
  /** For each thing in the base that is wanted, the item that it stands for. */
  readonly wanted: Map<BaseInode, Surveyed>;
}

export function isInPlace(plan: CommitPlan, { old }: LayerName): boolean {
  return old !== undefined && plan.kept.has(old);
}

/** Whether a directory of the base is still one of the layer's, wherever that now is. */
function isAlive(layer: Layer, frozen: Volume, inBase: BaseInode): boolean {
  const node: Inode | undefined = frozen.get(inBase.copy.ino);
  return layer.origins.get(inBase.copy.ino) === inBase && node?.nlink > 0;
}

export function* planCommit(fetcher: Fetcher, job: Job): Task<CommitPlan> {
  const { layer } = fetcher;
  yield* findHardLinks(fetcher, job);
  layer.log.beginCommit();
  // A directory that was removed and made again need not be.
  const found = yield* survey(layer, job, (dir, old, frozen) => {
    const isReusable = old?.inode.isDirectory && old.name === dir.text && !isAlive(layer, frozen, old.inode);
    return layer.origins.get(dir.ino) ?? (isReusable ? old.inode : undefined);
  });
  // A failure may leave any of these to do, in a directory that by then has an origin.
  for (const { parent, name } of found.layerNames) layer.log.unfinished?.addName(parent.node.ino, name);
  const plan: CommitPlan = { ...found, kept: new Set(), wanted: new Map() };
  const keep = (item: Surveyed, old: BaseEntry): void => {
    item.inBase = old.inode;
    plan.kept.add(old);
    plan.wanted.set(old.inode, item);
  };

  const taken = found.layerNames.filter(
    (layerName): layerName is LayerName & { old: BaseEntry } => layerName.old?.name === layerName.name,
  );
  for (const { item, old } of taken) {
    yield* job.step();
    if (item.node.type === "directory" ? item.inBase === old.inode : isCopyOf(item.node, old.inode)) keep(item, old);
  }
  for (const item of found.items) if (item.inBase) plan.wanted.set(item.inBase, item);

  // Nor need a file be written again with the bytes that it has.
  const isFree = ({ item, old }: (typeof taken)[number]): boolean => !item.inBase && !plan.wanted.has(old.inode);
  yield* forEachLimited(taken.filter(isFree), CONCURRENCY, function* (layerName) {
    const { item, old } = layerName;
    yield* job.step();
    if (item.node.type === "directory" || !(yield* holdsTheSame(fetcher, item.node, old.inode, job))) return;
    if (isFree(layerName)) keep(item, old);
  });
  for (const { item, old } of taken) if (item.inBase === old.inode) plan.kept.add(old);
  return plan;
}

/** Makes what the plan keeps or moves the origin of its inode. The base is not touched. */
export function adoptPlan(layer: Layer, { items, leftovers }: CommitPlan): void {
  for (const { node, inBase } of items) {
    if (!inBase) continue;
    layer.origins.set(node.ino, inBase);
    if (isCopyOf(node, inBase)) continue;
    inBase.copy = { ...inBase.copy, ino: node.ino, pages: node.pages, size: node.size };
    inBase.isComplete = inBase.isDirectory;
  }
  // Those of a directory that is reused were logged under the inode that it had before.
  for (const { dir, name } of leftovers) layer.log.unfinished?.addName(dir.copy.ino, name);
}

/** Lets go of the inodes and names that have gone from both the layer and the base. An origin holds a file's bytes. */
function forgetRemoved(layer: Layer): void {
  const { origins, edits, hardLinked, log } = layer;
  for (const ino of edits.keys()) if (!layer.has(ino)) edits.delete(ino);
  for (const [dirIno, names] of log.unfinished?.names ?? []) {
    const dir = origins.get(dirIno);
    for (const name of names) {
      const isNeeded = dir?.entries.get(name) || dir?.listing?.has(name) || log.recent.names.get(dirIno)?.has(name);
      if (!isNeeded) dir?.entries.delete(name);
    }
  }
  for (const ino of log.unfinished?.inodes ?? []) {
    const origin = origins.get(ino);
    // One that is still open is left for the next commit.
    if (layer.get(ino)?.nlink === 0) log.recent.inodes.add(ino);
    if (!origin || layer.has(ino) || log.recent.inodes.has(ino)) continue;
    origins.delete(ino);
    const identity = identityOf(origin.info) ?? "";
    if (hardLinked.get(identity) === origin && origin.names.length === 0) hardLinked.delete(identity);
  }
}

/** Forgets the changes of a plan that has been carried out. */
export function finishPlan(layer: Layer, { items, layerNames }: CommitPlan): void {
  for (const { node, edits } of items) if (layer.edits.get(node.ino) === edits) layer.edits.delete(node.ino);
  // Where hard links had to become copies, a file's origin does not lead to all of its names.
  for (const { parent, name, item } of layerNames) {
    const { ino, nlink } = item.node;
    if (nlink === 1 || parent.inBase?.entries.get(name)?.inode === layer.origins.get(ino)) continue;
    layer.log.recent.addName(parent.node.ino, name);
    layer.log.recent.inodes.add(ino);
  }
  forgetRemoved(layer);
  layer.log.unfinished = undefined;
}
