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
import { attributesToSet, hasBytesOf } from "./compare.js";
import { CONCURRENCY, type Fetcher } from "./fetcher.js";
import { IN_BASE } from "./layer.js";
import { type CommitPlan, isInPlace } from "./plan.js";
import { type BaseName, type Link, linkAt, type Stored } from "./stored.js";
import type { LayerName } from "./survey.js";

const ATTRIBUTES = ["mode", "uid", "gid"] as const;
const STAMPS = ["mode", "uid", "gid", "size", "mtimeMs", "ctimeMs", "etag"] as const;

/** Whether only its bytes could tell that the file was saved again, and a commit will want to know. */
export function showsNoChange(base: AnyFS, { info }: Stored): boolean {
  return info.type === "file" && !info.mtimeMs && !info.ctimeMs && !info.etag && has(base, "openFile");
}

/** What the base has at a place now. */
export function look({ layer, base }: Fetcher, { dir, name }: BaseName): Task<FileInfo | undefined> {
  return ignoring(["ENOENT", "ENOTDIR"], lstatTask(base, layer.basePath(dir, name)));
}

/** A directory's entries are checked one by one, so any directory will do for another. */
function* isAsSeen(fetcher: Fetcher, held: Stored, now: FileInfo, job: Job): Task<boolean> {
  const { info, copy } = held;
  if (now.type !== info.type) return false;
  if (held.isDirectory || !held.isCurrent) return true;
  if (identityOf(now) !== identityOf(info) || STAMPS.some((key) => now[key] !== info[key])) return false;
  return !showsNoChange(fetcher.base, held) || copy.pages === IN_BASE || (yield* hasBytesOf(fetcher, copy, held, job));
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
  const held = linkAt(place)?.held;
  const now = yield* look(fetcher, place);
  if (now && !held) fail("EEXIST", "this name was taken in the base after the overlay saw it free");
  if (held && (now ? !(yield* isAsSeen(fetcher, held, now, job)) : !mayBeGone)) refuseChange();
  return now;
}

type Demand = "is there" | "keeps its attributes" | "may be gone";

/** Fails, and names the path, if the base has changed where a plan would change it, or cannot do what it needs. */
export class ConflictCheck {
  /** Each directory comes before what it holds. */
  private readonly places = new Map<BaseName, Set<Demand>>();
  /** Directories that must hold nothing new. */
  private readonly closed = new Set<Stored>();

  constructor(
    private readonly fetcher: Fetcher,
    private readonly plan: CommitPlan,
    private readonly job: Job,
  ) {}

  *run(): Task<void> {
    const { fetcher, plan, job } = this;
    const directories = new Map([[plan.root, "/"]]);
    for (const slot of plan.slots) {
      yield* job.step();
      const { parent, name, item, old } = slot;
      const dir = directories.get(parent) as string;
      if (item.node.type === "directory") directories.set(item, childPath(dir, name));
      if (!isInPlace(plan, slot)) yield* this.addNew(slot, dir);
      const link = old && plan.kept.has(old) ? old : item.stored?.links[0];
      if (!link) continue;
      if (attributesToSet(fetcher.base, item, link.held).length > 0) this.add(link, "keeps its attributes");
      if (link.held.isDirectory && link.held.copy.ino !== item.node.ino) this.closed.add(link.held);
    }
    for (const link of plan.leftovers) this.addRemoval(link);
    // What the commit has first to open up is checked at its step.
    yield* forEachLimited([...this.places], CONCURRENCY, ([place, demands]) =>
      ignoring(["EACCES"], labelled(this.check(place, demands), "commit", fetcher.layer.shown(place))),
    );
    yield* forEachLimited([...this.closed], CONCURRENCY, (dir) => this.checkListing(dir));
  }

  private add(place: BaseName, demand: Demand): void {
    const above: BaseName[] = [];
    for (let link = place.dir.links[0]; link && !this.places.has(link); link = link.dir.links[0]) above.push(link);
    for (const link of above.reverse()) this.places.set(link, new Set(["is there"]));
    this.places.set(place, (this.places.get(place) ?? new Set()).add(demand));
  }

  /** `dir` is where the slot's directory will be. */
  private *addNew({ parent, name, item: { node, stored }, old }: LayerName, dir: string): Task<void> {
    const { layer, base } = this.fetcher;
    const place = parent.stored && { dir: parent.stored, name };
    const path = layer.paths.shown(childPath(dir, name));
    const screened = place ? layer.basePath(place.dir) : layer.paths.toBase(dir);
    yield* labelled(refuseMisreadName(base, screened, name), "commit", path);
    if (old?.held.isDirectory || (old && old.name !== name)) this.addRemoval(old);
    else if (place) this.add(old ?? place, "is there");
    for (const link of stored?.links ?? []) this.add(link, "is there");
    if (stored?.listing) this.closed.add(stored);
    if (stored) return;
    if (node.type === "directory") need(base, "mkdir", "commit", path);
    else if (node.type === "symlink") need(base, "symlink", "commit", path);
    else if (node.type === "other") throw new PathError("ENOTSUP", "commit", path, { reason: "not a regular file" });
    else if (!has(base, "replaceFile")) need(base, "rename", "commit", path);
  }

  private addRemoval(top: Link): void {
    need(this.fetcher.base, "remove", "commit", this.fetcher.layer.shown(top));
    const links = [top];
    for (const link of links) {
      this.add(link, "may be gone");
      if (!link.held.isDirectory || this.plan.wanted.has(link.held)) continue;
      this.closed.add(link.held);
      for (const child of link.held.children()) links.push(child);
    }
  }

  private *check(place: BaseName, demands: Set<Demand>): Task<void> {
    yield* this.job.step();
    const now = yield* checkPlace(this.fetcher, place, this.job, demands.size === 1 && demands.has("may be gone"));
    const held = linkAt(place)?.held;
    if (!demands.has("keeps its attributes") || !held?.isCurrent) return;
    if (ATTRIBUTES.some((key) => now?.[key] !== held.info[key])) refuseChange();
  }

  private *checkListing(dir: Stored): Task<void> {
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
