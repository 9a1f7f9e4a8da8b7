import { has, need } from "../../src/core/any-fs.js";
import { codeOf, toPathError } from "../../src/core/errors.js";
import type { Job } from "../../src/runtime/job.js";
import { labelled, onFailure, start, type Task, wait } from "../../src/runtime/task.js";
import { takeOverAll } from "./appeared.js";
import { BaseWriter } from "./base-writer.js";
import { ConflictCheck, checkPlace } from "./conflicts.js";
import type { Fetcher } from "./fetcher.js";
import { OverlayFile } from "./file.js";
import { IN_BASE } from "./layer.js";
import { adoptPlan, type CommitPlan, finishPlan, isInPlace, planCommit } from "./plan.js";
import { putCopy, putHardLink, setAttributes, temporaryIn } from "./put.js";
import { type BaseName, isLinked, type Link, linkAt, type Stored } from "./stored.js";
import type { LayerName, Surveyed } from "./survey.js";

/** Entries that the commit still needs but had to move out of the way: each temporary name, with the old one. */
type MovedAside = Map<Link, BaseName>;

/**
 * Carries out a plan from the top down. Whatever is still needed keeps a name in the base throughout, and removals come
 * last unless they are in the way, so that a failure leaves too much rather than too little.
 */
class CommitPass {
  /** Directories that the base cannot rename. The pass then ends early. */
  readonly stuck: Surveyed[] = [];
  private readonly ready: LayerName[] = [];
  /** The slots that wait for a name to be free, by what holds it. */
  private readonly blocked = new Map<Link, LayerName>();
  /** The names that block, in the order to force them: first those that can simply be removed. */
  private readonly obstacles: [unwanted: Link[], wanted: Link[]] = [[], []];
  /** They come last, since on Windows a link takes its kind from what it then leads to. */
  private newLinks: LayerName[] | undefined = [];
  private hasMoved = false;

  constructor(
    private readonly writer: BaseWriter,
    private readonly plan: CommitPlan,
    private readonly movedAside: MovedAside,
    private readonly signal: AbortSignal | undefined,
  ) {}

  *run(): Task<void> {
    const { writer, plan, ready, obstacles } = this;
    // Without `rename`, these are known to be stuck at once, and so their contents are checked before the first step.
    for (const slot of has(writer.fetcher.base, "rename") ? [] : plan.slots) {
      if (slot.item.stored?.isDirectory && !isInPlace(plan, slot)) this.stuck.push(slot.item);
    }
    if (this.stuck.length > 0) return;
    for (const slot of plan.root.slots) ready.push(slot);
    for (let at = 0; ; ) {
      while (at < ready.length) yield* this.fill(ready[at++] as LayerName);
      const obstacle = obstacles[0].pop() ?? obstacles[1].pop();
      if (this.stuck.length > 0) return;
      if (obstacle) {
        if (this.blocked.has(obstacle)) yield* this.clear(obstacle);
      } else if (this.newLinks) {
        for (const slot of this.newLinks) ready.push(slot);
        this.newLinks = undefined;
      } else break;
    }
    yield* writer.flush();
    for (const link of plan.leftovers) if (isLinked(link)) yield* this.clear(link);
    yield* writer.flush();
    for (const slot of plan.slots.toReversed()) {
      const place = placeOf(slot);
      yield* this.step(place, setAttributes(writer, slot.item, (linkAt(place) as Link).held));
    }
    yield* labelled(setAttributes(writer, plan.root, plan.root.stored as Stored), "commit", ".");
  }

  /** An abort is put off while any entry is moved aside, so that none is left under a temporary name. */
  private *step<T>(place: BaseName, task: Task<T>): Task<T> {
    const { job, fetcher } = this.writer;
    job.signal = this.movedAside.size > 0 ? undefined : this.signal;
    yield* job.step();
    try {
      return yield* task;
    } catch (error) {
      throw toPathError(error, "commit", fetcher.layer.shown(place));
    }
  }

  /** The surveyed entry whose only copy in the base has this name, if there is one. */
  private dependent({ held }: Link): Surveyed | undefined {
    const item = this.plan.wanted.get(held);
    return held.links.length === 1 && item?.stored === held ? item : undefined;
  }

  private *fill(slot: LayerName): Task<void> {
    const { item, old, name } = slot;
    if (this.newLinks && item.node.type === "symlink" && !item.stored) return void this.newLinks.push(slot);
    if (!isInPlace(this.plan, slot)) {
      if (old && isLinked(old)) {
        const isWanted = this.dependent(old) !== undefined;
        if (isWanted || old.name !== name || old.held.isDirectory || item.node.type === "directory") {
          this.blocked.set(old, slot);
          return void this.obstacles[isWanted ? 1 : 0].push(old);
        }
      }
      const place = placeOf(slot);
      if (!(yield* this.step(place, this.put(item, place, old !== undefined)))) return;
      this.plan.kept.add(linkAt(place) as Link);
    }
    for (const child of item.slots) this.ready.push(child);
  }

  private *put(item: Surveyed, to: BaseName, wasTaken: boolean): Task<boolean> {
    const { writer, plan } = this;
    // What moved away must be safe in its new place before its old name means something else.
    if (wasTaken && this.hasMoved) yield* this.flush();
    // A name that a blocking call has brought in since the survey is one to keep.
    const spare = item.stored?.links.findLast((link) => link.order <= plan.fetched && !plan.kept.has(link));
    if (spare) return yield* this.move(item, spare, to);
    if (item.node.type === "directory") this.setStored(item, yield* writer.mkdir(to, item.node));
    else if (!item.stored || !(yield* putHardLink(writer, item.stored, to))) {
      this.setStored(item, yield* putCopy(writer, item, to));
    }
    return true;
  }

  private setStored(item: Surveyed, stored: Stored): void {
    item.stored = stored;
    this.plan.wanted.set(stored, item);
  }

  private flush(): Task<void> {
    this.hasMoved = false;
    return this.writer.flush();
  }

  /** Renames, or copies and removes. False for a directory that has to be taken apart. */
  private *move(item: Surveyed, link: Link, to: BaseName): Task<boolean> {
    const { writer } = this;
    yield* writer.reach(link.dir);
    yield* checkPlace(writer.fetcher, link, writer.job);
    if (!(yield* writer.rename(link, to))) {
      if (link.held.isDirectory) {
        this.stuck.push(item);
        return false;
      }
      this.setStored(item, yield* putCopy(writer, item, to));
      yield* this.flush();
      yield* writer.remove(link);
      if (this.plan.wanted.has(link.dir)) yield* writer.preserve(link.dir);
    }
    this.hasMoved = true;
    this.vacated(link);
    return true;
  }

  private vacated(link: Link): void {
    const slot = this.blocked.get(link);
    if (slot) this.ready.push(slot);
    this.blocked.delete(link);
    this.movedAside.delete(link);
  }

  /** Frees a name. Entries at or below it that the commit still needs are moved aside, and the rest are removed. */
  private *clear(top: Link): Task<void> {
    const { writer } = this;
    if (this.hasMoved) yield* this.flush();
    const links = [top];
    for (const link of links) if (!this.dependent(link)) for (const child of link.held.children()) links.push(child);
    for (const link of links.reverse()) {
      const item = this.dependent(link);
      if (item) {
        const place = temporaryIn(writer, top.dir);
        if (!(yield* this.step(link, this.move(item, link, place)))) return;
        this.movedAside.set(linkAt(place) as Link, link);
      } else {
        if (this.hasMoved) yield* this.flush();
        yield* this.step(link, writer.remove(link));
        this.vacated(link);
      }
    }
    yield* this.step(top, writer.preserve(top.dir));
  }
}

function placeOf({ parent, name }: LayerName): BaseName {
  return { dir: parent.stored as Stored, name };
}

/**
 * A file that is open in a POSIX base outlives its name. Any other is copied up if the plan moves or removes it. And
 * what no longer reads from the base lets go of it, since Windows cannot replace an open file.
 */
function* secureOpenFiles(fetcher: Fetcher, plan: CommitPlan): Task<void> {
  const { layer } = fetcher;
  const stays = (stored: Stored): boolean => stored.links.every((link) => plan.kept.has(link) && stays(link.dir));
  for (const [ino, files] of [...layer.opened]) {
    const lower = layer.has(ino) ? layer.lowerOf(layer.get(ino)) : undefined;
    const outlivesName =
      lower?.info.nlink && [...files].every((file) => file instanceof OverlayFile && file.isConnected);
    if (lower?.info.type === "file" && !outlivesName && !stays(lower)) {
      yield* fetcher.settle(() => layer.has(ino) && layer.requireBytes(layer.get(ino)));
    }
    for (const file of files)
      if (file instanceof OverlayFile && file.node.pages !== IN_BASE) yield* wait(file.disconnect());
  }
}

/** Makes a directory, and each below it, one that the base has yet to be given. Its files then move one by one. */
function* takeApart(fetcher: Fetcher, { node }: Surveyed, job: Job): Task<void> {
  const { layer } = fetcher;
  yield* fetcher.fetchTree(node.ino, job);
  const directories = [layer.origins.get(node.ino)];
  for (const dir of directories) {
    if (!dir?.isFetched || layer.origins.get(dir.copy.ino) !== dir) continue;
    layer.origins.delete(dir.copy.ino);
    dir.copy = { ...dir.copy, ino: 0 };
    for (const { held } of dir.children()) {
      if (held.isDirectory) directories.push(held);
      else layer.noteInode(held.copy.ino);
    }
  }
}

/** After a failure: entries that were moved aside go back where they can, and directories get their modes back. */
function* tidy(writer: BaseWriter, movedAside: MovedAside): Task<void> {
  writer.job.signal = undefined;
  for (const [link, home] of movedAside) {
    const isHomeFree = !linkAt(home) && (home.dir.links.length > 0 || home.dir === link.dir);
    if (isLinked(link) && isHomeFree) yield* writer.rename(link, home);
  }
  for (const [dir, mode] of [...writer.loosened].reverse())
    if (dir.copy.mode !== mode) yield* writer.setMode(dir, mode);
}

/** The plan is made again after it has met a directory that appeared meanwhile, or one that cannot be renamed. */
function* commitInPasses(writer: BaseWriter, movedAside: MovedAside): Task<void> {
  const { fetcher, job } = writer;
  const { signal } = job;
  for (;;) {
    const plan = yield* planCommit(fetcher, job);
    try {
      yield* new ConflictCheck(fetcher, plan, job).run();
    } catch (error) {
      if (codeOf(error) === "EEXIST" && (yield* takeOverAll(fetcher, plan, job))) continue;
      throw error;
    }
    adoptPlan(fetcher.layer, plan);
    yield* secureOpenFiles(fetcher, plan);
    const pass = new CommitPass(writer, plan, movedAside, signal);
    yield* pass.run();
    for (const item of pass.stuck) yield* takeApart(fetcher, item, job);
    if (pass.stuck.length === 0) return finishPlan(fetcher.layer, plan);
  }
}

/** Makes the base what the layer is now. What blocking calls change meanwhile may be left for the next commit. */
export function* commitTask(fetcher: Fetcher, job: Job): Task<void> {
  need(fetcher.base, "openFile", "commit", ".");
  if (fetcher.layer.origins.size === 0) return;
  const [writer, movedAside] = [new BaseWriter(fetcher, job), new Map()];
  yield* onFailure(commitInPasses(writer, movedAside), () => start(tidy(writer, movedAside)));
}
