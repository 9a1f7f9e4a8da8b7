// A commit changes only what is still as the overlay saw it. It checks everything before its first step, and each
// name again just before it destroys what that holds.

import { type AnyFS, has, need } from "../../src/core/any-fs.js";
import type { FileInfo } from "../../src/core/contracts.js";
import { fail, PathError } from "../../src/core/errors.js";
import { identityOf } from "../../src/core/info.js";
import { childPath } from "../../src/core/paths.js";
import { readDirTask } from "../../src/helpers/read-dir.js";
import { lstatTask } from "../../src/helpers/stat.js";
import { refuseMisreadName } from "../../src/helpers/support/windows-names.js";
import type { Job } from "../../src/runtime/job.js";
import { forEachLimited, ignoring, labelled, type Task } from "../../src/runtime/task.js";
import { type BaseEntry, type BaseInode, type BaseName, entryAt } from "./base-tree.js";
import { attributesToSet, hasBytesOf } from "./compare.js";
import { CONCURRENCY, type Fetcher } from "./fetcher.js";
import { IN_BASE } from "./layer.js";
import { type CommitPlan, isInPlace } from "./plan.js";
import type { LayerName } from "./survey.js";

const ATTRIBUTES = ["mode", "uid", "gid"] as const;
const STAMPS = ["mode", "uid", "gid", "size", "mtimeMs", "ctimeMs", "etag"] as const;

/** Whether only its bytes could tell that the file was saved again, and a commit will want to know. */
export function showsNoChange(base: AnyFS, { info }: BaseInode): boolean {
  return info.type === "file" && !info.mtimeMs && !info.ctimeMs && !info.etag && has(base, "openFile");
}

/** What the base has at a place now. */
export function look({ layer, base }: Fetcher, { dir, name }: BaseName): Task<FileInfo | undefined> {
  return ignoring(["ENOENT", "ENOTDIR"], lstatTask(base, layer.basePath(dir, name)));
}

/** A directory's entries are checked one by one, so any directory will do for another. */
function* isAsSeen(fetcher: Fetcher, inode: BaseInode, now: FileInfo, job: Job): Task<boolean> {
  const { info, copy } = inode;
  if (now.type !== info.type) return false;
  if (inode.isDirectory || !inode.isCurrent) return true;
  if (identityOf(now) !== identityOf(info) || STAMPS.some((key) => now[key] !== info[key])) return false;
  return (
    !showsNoChange(fetcher.base, inode) || copy.pages === IN_BASE || (yield* hasBytesOf(fetcher, copy, inode, job))
  );
}

function refuseChange(): never {
  return fail("ESTALE", "the base has changed here since the overlay saw it");
}

/** Fails unless the base has at `place` what it is known to have. With `mayBeGone`, nothing is fine too. */
export function* checkPlace(
  fetcher: Fetcher,
  place: BaseName,
  job: Job,
  mayBeGone = false,
): Task<FileInfo | undefined> {
  const inode = entryAt(place)?.inode;
  const now = yield* look(fetcher, place);
  if (now && !inode) fail("EEXIST", "this name was taken in the base after the overlay saw it free");
  if (inode && (now ? !(yield* isAsSeen(fetcher, inode, now, job)) : !mayBeGone)) refuseChange();
  return now;
}

type Demand = "is there" | "keeps its attributes" | "may be gone";

/** Fails, and names the path, if the base has changed where a plan would change it, or cannot do what it needs. */
export class ConflictCheck {
  /** Each directory comes before what it holds. */
  private readonly places = new Map<BaseName, Set<Demand>>();
  /** Directories that must hold nothing new. */
  private readonly closed = new Set<BaseInode>();

  constructor(
    private readonly fetcher: Fetcher,
    private readonly plan: CommitPlan,
    private readonly job: Job,
  ) {}

  *run(): Task<void> {
    const { fetcher, plan, job } = this;
    const directories = new Map([[plan.root, "/"]]);
    for (const layerName of plan.layerNames) {
      yield* job.step();
      const { parent, name, item, old } = layerName;
      const dir = directories.get(parent) as string;
      if (item.node.type === "directory") directories.set(item, childPath(dir, name));
      if (!isInPlace(plan, layerName)) yield* this.addNew(layerName, dir);
      const entry = old && plan.kept.has(old) ? old : item.inBase?.names[0];
      if (!entry) continue;
      if (attributesToSet(fetcher.base, item, entry.inode).length > 0) this.add(entry, "keeps its attributes");
      if (entry.inode.isDirectory && entry.inode.copy.ino !== item.node.ino) this.closed.add(entry.inode);
    }
    for (const entry of plan.leftovers) this.addRemoval(entry);
    // What the commit has first to open up is checked at its step.
    yield* forEachLimited([...this.places], CONCURRENCY, ([place, demands]) =>
      ignoring(["EACCES"], labelled(this.check(place, demands), "commit", fetcher.layer.shown(place))),
    );
    yield* forEachLimited([...this.closed], CONCURRENCY, (dir) => this.checkListing(dir));
  }

  private add(place: BaseName, demand: Demand): void {
    const above: BaseName[] = [];
    for (let entry = place.dir.names[0]; entry && !this.places.has(entry); entry = entry.dir.names[0])
      above.push(entry);
    for (const entry of above.reverse()) this.places.set(entry, new Set(["is there"]));
    this.places.set(place, (this.places.get(place) ?? new Set()).add(demand));
  }

  /** `dir` is where the name's directory will be. */
  private *addNew({ parent, name, item: { node, inBase }, old }: LayerName, dir: string): Task<void> {
    const { layer, base } = this.fetcher;
    const place = parent.inBase && { dir: parent.inBase, name };
    const path = layer.paths.shown(childPath(dir, name));
    const screened = place ? layer.basePath(place.dir) : layer.paths.toBase(dir);
    yield* labelled(refuseMisreadName(base, screened, name), "commit", path);
    if (old?.inode.isDirectory || (old && old.name !== name)) this.addRemoval(old);
    else if (place) this.add(old ?? place, "is there");
    for (const entry of inBase?.names ?? []) this.add(entry, "is there");
    if (inBase?.listing) this.closed.add(inBase);
    if (inBase) return;
    if (node.type === "directory") need(base, "mkdir", "commit", path);
    else if (node.type === "symlink") need(base, "symlink", "commit", path);
    else if (node.type === "other") throw new PathError("ENOTSUP", "commit", path, { reason: "not a regular file" });
    else if (!has(base, "replaceFile")) need(base, "rename", "commit", path);
  }

  private addRemoval(top: BaseEntry): void {
    need(this.fetcher.base, "remove", "commit", this.fetcher.layer.shown(top));
    const entries = [top];
    for (const entry of entries) {
      this.add(entry, "may be gone");
      if (!entry.inode.isDirectory || this.plan.wanted.has(entry.inode)) continue;
      this.closed.add(entry.inode);
      for (const child of entry.inode.children()) entries.push(child);
    }
  }

  private *check(place: BaseName, demands: Set<Demand>): Task<void> {
    yield* this.job.step();
    const now = yield* checkPlace(this.fetcher, place, this.job, demands.size === 1 && demands.has("may be gone"));
    const inode = entryAt(place)?.inode;
    if (!demands.has("keeps its attributes") || !inode?.isCurrent) return;
    if (ATTRIBUTES.some((key) => now?.[key] !== inode.info[key])) refuseChange();
  }

  private *checkListing(dir: BaseInode): Task<void> {
    const { layer, base } = this.fetcher;
    yield* this.job.step();
    const isOnlyMoved = this.plan.wanted.get(dir)?.node.ino === dir.copy.ino;
    for (const { name } of (yield* ignoring(["ENOENT", "EACCES"], readDirTask(base, layer.basePath(dir)))) ?? []) {
      if (dir.entries.get(name) || (isOnlyMoved && dir.listing?.has(name))) continue;
      const reason = "this appeared in a directory that the overlay has removed or renamed";
      throw new PathError("ENOTEMPTY", "commit", layer.shown({ dir, name }), { reason });
    }
  }
}
