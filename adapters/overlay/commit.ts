import { has, need } from "../../src/core/any-fs.js";
import { codeOf, toPathError } from "../../src/core/errors.js";
import type { Job } from "../../src/runtime/job.js";
import { labelled, onFailure, start, type Task, wait } from "../../src/runtime/task.js";
import { takeOverAll } from "./appeared.js";
import { ConflictCheck, checkPlace } from "./conflicts.js";
import type { Fetcher } from "./fetcher.js";
import { OverlayFile } from "./file.js";
import { IN_BASE } from "./layer.js";
import { adoptPlan, finishPlan, isInPlace, type Plan, planCommit } from "./plan.js";
import { putCopy, putHardLink, setAttributes, temporaryIn } from "./put.js";
import { Steps } from "./steps.js";
import { type BaseName, isLinked, type Link, linkAt, type Stored } from "./stored.js";
import type { Item, LayerName } from "./survey.js";

/** What is wanted but was in the way, under its temporary name, and where it came from. */
type Parked = Map<Link, BaseName>;

/**
 * Carries out a plan from the top down. Whatever is wanted keeps a name in the base throughout, and removals come
 * last unless they are in the way, so that a failure leaves too much rather than too little.
 */
class Pass {
  /** Directories that the base cannot rename. The pass then ends early. */
  readonly stuck: Item[] = [];
  private readonly ready: LayerName[] = [];
  /** The slots that wait for a name to be free, by what holds it. */
  private readonly blocked = new Map<Link, LayerName>();
  /** The names that block, in the order to force them: first those that need not be parked. */
  private readonly obstacles: [unwanted: Link[], wanted: Link[]] = [[], []];
  /** They come last, since on Windows a link takes its kind from what it then leads to. */
  private newLinks: LayerName[] | undefined = [];
  private hasMoved = false;

  constructor(
    private readonly steps: Steps,
    private readonly plan: Plan,
    private readonly parked: Parked,
    private readonly signal: AbortSignal | undefined,
  ) {}

  *run(): Task<void> {
    const { steps, plan, ready, obstacles } = this;
    // Known from the start, so that all in them is checked before the first step.
    for (const slot of has(steps.fetcher.base, "rename") ? [] : plan.slots) {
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
    yield* steps.flush();
    for (const link of plan.leftovers) if (isLinked(link)) yield* this.clear(link);
    yield* steps.flush();
    for (const slot of plan.slots.toReversed()) {
      const place = placeOf(slot);
      yield* this.step(place, setAttributes(steps, slot.item, (linkAt(place) as Link).held));
    }
    yield* labelled(setAttributes(steps, plan.root, plan.root.stored as Stored), "commit", ".");
  }

  /** An abort waits while anything is parked. */
  private *step<T>(place: BaseName, task: Task<T>): Task<T> {
    const { job, fetcher } = this.steps;
    job.signal = this.parked.size > 0 ? undefined : this.signal;
    yield* job.step();
    try {
      return yield* task;
    } catch (error) {
      throw toPathError(error, "commit", fetcher.layer.shown(place));
    }
  }

  /** The item that would have nothing left in the base without this name. */
  private dependent({ held }: Link): Item | undefined {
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

  private *put(item: Item, to: BaseName, wasTaken: boolean): Task<boolean> {
    const { steps, plan } = this;
    // What moved away must be safe in its new place before its old name means something else.
    if (wasTaken && this.hasMoved) yield* this.flush();
    // A name that a blocking call has brought in since the survey is one to keep.
    const spare = item.stored?.links.findLast((link) => link.order <= plan.fetched && !plan.kept.has(link));
    if (spare) return yield* this.move(item, spare, to);
    if (item.node.type === "directory") this.setStored(item, yield* steps.mkdir(to, item.node));
    else if (!item.stored || !(yield* putHardLink(steps, item.stored, to))) {
      this.setStored(item, yield* putCopy(steps, item, to));
    }
    return true;
  }

  private setStored(item: Item, stored: Stored): void {
    item.stored = stored;
    this.plan.wanted.set(stored, item);
  }

  private flush(): Task<void> {
    this.hasMoved = false;
    return this.steps.flush();
  }

  /** Renames, or copies and removes. False for a directory that has to be taken apart. */
  private *move(item: Item, link: Link, to: BaseName): Task<boolean> {
    const { steps } = this;
    yield* steps.reach(link.dir);
    yield* checkPlace(steps.fetcher, link, steps.job);
    if (!(yield* steps.rename(link, to))) {
      if (link.held.isDirectory) {
        this.stuck.push(item);
        return false;
      }
      this.setStored(item, yield* putCopy(steps, item, to));
      yield* this.flush();
      yield* steps.remove(link);
      if (this.plan.wanted.has(link.dir)) yield* steps.preserve(link.dir);
    }
    this.hasMoved = true;
    this.vacated(link);
    return true;
  }

  private vacated(link: Link): void {
    const slot = this.blocked.get(link);
    if (slot) this.ready.push(slot);
    this.blocked.delete(link);
    this.parked.delete(link);
  }

  /** Frees a name. What is wanted of all that it holds is parked beside it, and the rest removed. */
  private *clear(top: Link): Task<void> {
    const { steps } = this;
    if (this.hasMoved) yield* this.flush();
    const links = [top];
    for (const link of links) if (!this.dependent(link)) for (const child of link.held.children()) links.push(child);
    for (const link of links.reverse()) {
      const item = this.dependent(link);
      if (item) {
        const place = temporaryIn(steps, top.dir);
        if (!(yield* this.step(link, this.move(item, link, place)))) return;
        this.parked.set(linkAt(place) as Link, link);
      } else {
        if (this.hasMoved) yield* this.flush();
        yield* this.step(link, steps.remove(link));
        this.vacated(link);
      }
    }
    yield* this.step(top, steps.preserve(top.dir));
  }
}

function placeOf({ parent, name }: LayerName): BaseName {
  return { dir: parent.stored as Stored, name };
}

/**
 * A file that is open in a POSIX base outlives its name. Any other is copied up if the plan moves or removes it. And
 * what no longer reads from the base lets go of it, since Windows cannot replace an open file.
 */
function* secureOpenFiles(fetcher: Fetcher, plan: Plan): Task<void> {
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
function* takeApart(fetcher: Fetcher, { node }: Item, job: Job): Task<void> {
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

/** After a failure: what was parked goes back where it can, and what was opened up is shut again. */
function* tidy(steps: Steps, parked: Parked): Task<void> {
  steps.job.signal = undefined;
  for (const [link, home] of parked) {
    const isHomeFree = !linkAt(home) && (home.dir.links.length > 0 || home.dir === link.dir);
    if (isLinked(link) && isHomeFree) yield* steps.rename(link, home);
  }
  for (const [dir, mode] of [...steps.loosened].reverse()) if (dir.copy.mode !== mode) yield* steps.setMode(dir, mode);
}

/** The plan is made again after it has met a directory that appeared meanwhile, or one that cannot be renamed. */
function* commitInPasses(steps: Steps, parked: Parked): Task<void> {
  const { fetcher, job } = steps;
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
    const pass = new Pass(steps, plan, parked, signal);
    yield* pass.run();
    for (const item of pass.stuck) yield* takeApart(fetcher, item, job);
    if (pass.stuck.length === 0) return finishPlan(fetcher.layer, plan);
  }
}

/** Makes the base what the layer is now. What blocking calls change meanwhile may be left for the next commit. */
export function* commitTask(fetcher: Fetcher, job: Job): Task<void> {
  need(fetcher.base, "openFile", "commit", ".");
  if (fetcher.layer.origins.size === 0) return;
  const [steps, parked] = [new Steps(fetcher, job), new Map()];
  yield* onFailure(commitInPasses(steps, parked), () => start(tidy(steps, parked)));
}
