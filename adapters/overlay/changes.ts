import { childPath } from "../../src/core/paths.js";
import { type Change, sortChanges } from "../../src/helpers/diff.js";
import type { Job } from "../../src/runtime/job.js";
import { forEachLimited, type Task } from "../../src/runtime/task.js";
import type { Inode } from "../memory/inode.js";
import type { BaseEntry, BaseInode } from "./base-tree.js";
import { attributesToSet, findHardLinks, holdsTheSame } from "./compare.js";
import { CONCURRENCY, type Fetcher } from "./fetcher.js";
import { type Survey, type Surveyed, survey } from "./survey.js";

/** Compares path by path, so all that lies in a renamed directory has to be fetched. */
function* surveyByPath(fetcher: Fetcher, job: Job): Task<Survey> {
  const { layer } = fetcher;
  const counterpart = (dir: Inode, old?: BaseEntry): BaseInode | undefined =>
    old?.inode.isDirectory && old.name === dir.text ? old.inode : undefined;
  for (;;) {
    const found = yield* survey(layer, job, counterpart);
    for (const { node, inBase } of found.items) {
      const origin = layer.origins.get(node.ino);
      // The fetch of one takes care of those below it.
      if (origin?.isDirectory && origin !== inBase && !origin.isFetched) yield* fetcher.fetchTree(node.ino, job);
    }
    if (layer.fetched === found.fetched) return found;
  }
}

/** How the layer differs from the base as it was seen. */
export function* changesTask(fetcher: Fetcher, job: Job): Task<Change[]> {
  const { layer, base } = fetcher;
  if (layer.origins.size === 0) return [];
  yield* findHardLinks(fetcher, job);
  const { root, layerNames, leftovers } = yield* surveyByPath(fetcher, job);
  const changes: Change[] = [];
  const removed: BaseEntry[] = [...leftovers];
  const paths = new Map<Surveyed, string>([[root, "/"]]);
  if (root.inBase && attributesToSet(base, root, root.inBase).length > 0) {
    changes.push({ path: layer.paths.shown("/"), kind: "changed" });
  }

  // Parents come first, and each sets its path before it can wait.
  yield* forEachLimited(layerNames, CONCURRENCY, function* ({ parent, name, item, old }) {
    const path = childPath(paths.get(parent) as string, name);
    if (item.node.type === "directory") paths.set(item, path);
    yield* job.step();
    if (old?.name !== name) {
      if (old) removed.push(old);
      changes.push({ path: layer.paths.shown(path), kind: "added" });
    } else if (
      !(yield* holdsTheSame(fetcher, item.node, old.inode, job)) ||
      attributesToSet(base, item, old.inode)[0]
    ) {
      if (item.node.type !== "directory") for (const entry of old.inode.children()) removed.push(entry);
      changes.push({ path: layer.paths.shown(path), kind: "changed" });
    }
  });
  for (const entry of removed) {
    yield* job.step();
    changes.push({ path: layer.shown(entry), kind: "removed" });
    for (const child of entry.inode.children()) removed.push(child);
  }
  return sortChanges(changes);
}
