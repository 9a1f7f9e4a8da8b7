// Two callers that each make `out/` mean one directory. So a commit takes over one that has appeared, and checks its
// own entries there one by one.
import { has } from "../../src/core/any-fs.js";
import type { Job } from "../../src/runtime/job.js";
import type { Task } from "../../src/runtime/task.js";
import type { Inode } from "../memory/inode.js";
import { forEachName } from "../memory/name-table.js";
import { addEntry, BaseInode, type BaseName, entryAt } from "./base-tree.js";
import { look } from "./conflicts.js";
import type { Fetcher } from "./fetcher.js";
import type { CommitPlan } from "./plan.js";

/** Makes the directory that the base now has at a free place the origin of `node`. It keeps its owner and mode. */
export function* takeOver(fetcher: Fetcher, place: BaseName, node: Inode): Task<BaseInode | undefined> {
  const { layer, base } = fetcher;
  const info = entryAt(place) ? undefined : yield* look(fetcher, place);
  if (info?.type !== "directory" || layer.edits.get(node.ino)?.chown) return undefined;
  // What was meant for a private directory must not go into an open one.
  const usual = 0o777 & ~layer.settings.umask;
  if (has(base, "chmod") && info.mode & usual & ~(node.mode | 0o700)) return undefined;
  const inBase = new BaseInode(info, { ...node, mtimeMs: Number.NaN });
  for (const { entries } of layer.has(node.ino) ? [node, layer.get(node.ino)] : [node]) {
    forEachName(entries, (entry, key) => inBase.entries.set(typeof entry === "object" ? entry.name : key, undefined));
  }
  layer.origins.set(node.ino, addEntry(place, inBase).inode);
  return inBase;
}

/** Does so for each new directory of the plan. If there was one, the plan has to be made again. */
export function* takeOverAll(fetcher: Fetcher, plan: CommitPlan, job: Job): Task<boolean> {
  let hasAny = false;
  for (const { parent, name, item, old } of plan.layerNames) {
    if (item.node.type !== "directory" || item.inBase || old || !parent.inBase) continue;
    yield* job.step();
    item.inBase = yield* takeOver(fetcher, { dir: parent.inBase, name }, item.node);
    hasAny ||= item.inBase !== undefined;
  }
  return hasAny;
}
