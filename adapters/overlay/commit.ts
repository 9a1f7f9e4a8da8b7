import { has, need } from "../../src/core/any-fs.js";
import { codeOf, toPathError } from "../../src/core/errors.js";
import type { Job } from "../../src/runtime/job.js";
import { labelled, onFailure, start, type Task, wait } from "../../src/runtime/task.js";
import { takeOverAll } from "./appeared.js";
import { type BaseEntry, type BaseInode, type BaseName, entryAt, isStillThere } from "./base-tree.js";
import { BaseWriter } from "./base-writer.js";
import { ConflictCheck, checkPlace } from "./conflicts.js";
import type { Fetcher } from "./fetcher.js";
import { OverlayFile } from "./file.js";
import { IN_BASE } from "./layer.js";
import { adoptPlan, type CommitPlan, finishPlan, isInPlace, planCommit } from "./plan.js";
import { putCopy, putHardLink, setAttributes, temporaryIn } from "./put.js";
import type { LayerName, Surveyed } from "./survey.js";

/** Entries that the commit still needs but had to move out of the way: each temporary name, with the old one. */
type MovedAside = Map<BaseEntry, BaseName>;

/**
 * Carries out a plan from the top down. Whatever is still needed keeps a name in the base throughout, and removals come
 * last unless they are in the way, so that a failure leaves too much rather than too little.
 */
class CommitPass {
  /** Directories that the base cannot rename. The pass then ends early. */
  readonly stuck: Surveyed[] = [];
  private readonly ready: LayerName[] = [];
  /** The names of the layer that are still taken in the base, by the entry that is in the way. */
  private readonly blocked = new Map<BaseEntry, LayerName>();
  /** The names that block, in the order to force them: first those that can simply be removed. */
  private readonly obstacles: [unwanted: BaseEntry[], wanted: BaseEntry[]] = [[], []];
  /** They come last, since on Windows a link takes its kind from what it then leads to. */
  private newSymlinks: LayerName[] | undefined = [];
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
    for (const layerName of has(writer.fetcher.base, "rename") ? [] : plan.layerNames) {
      if (layerName.item.inBase?.isDirectory && !isInPlace(plan, layerName)) this.stuck.push(layerName.item);
    }
    if (this.stuck.length > 0) return;
    for (const layerName of plan.root.layerNames) ready.push(layerName);
    for (let at = 0; ; ) {
      while (at < ready.length) yield* this.fill(ready[at++] as LayerName);
      const obstacle = obstacles[0].pop() ?? obstacles[1].pop();
      if (this.stuck.length > 0) return;
      if (obstacle) {
        if (this.blocked.has(obstacle)) yield* this.clear(obstacle);
      } else if (this.newSymlinks) {
        for (const layerName of this.newSymlinks) ready.push(layerName);
        this.newSymlinks = undefined;
      } else break;
    }
    yield* writer.flush();
    for (const entry of plan.leftovers) if (isStillThere(entry)) yield* this.clear(entry);
    yield* writer.flush();
    for (const layerName of plan.layerNames.toReversed()) {
      const place = placeOf(layerName);
      yield* this.step(place, setAttributes(writer, layerName.item, (entryAt(place) as BaseEntry).inode));
    }
    yield* labelled(setAttributes(writer, plan.root, plan.root.inBase as BaseInode), "commit", ".");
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
  private dependent({ inode }: BaseEntry): Surveyed | undefined {
    const item = this.plan.wanted.get(inode);
    return inode.names.length === 1 && item?.inBase === inode ? item : undefined;
  }

  private *fill(layerName: LayerName): Task<void> {
    const { item, old, name } = layerName;
    if (this.newSymlinks && item.node.type === "symlink" && !item.inBase) return void this.newSymlinks.push(layerName);
    if (!isInPlace(this.plan, layerName)) {
      if (old && isStillThere(old)) {
        const isWanted = this.dependent(old) !== undefined;
        if (isWanted || old.name !== name || old.inode.isDirectory || item.node.type === "directory") {
          this.blocked.set(old, layerName);
          return void this.obstacles[isWanted ? 1 : 0].push(old);
        }
      }
      const place = placeOf(layerName);
      if (!(yield* this.step(place, this.put(item, place, old !== undefined)))) return;
      this.plan.kept.add(entryAt(place) as BaseEntry);
    }
    for (const child of item.layerNames) this.ready.push(child);
  }

  private *put(item: Surveyed, to: BaseName, wasTaken: boolean): Task<boolean> {
    const { writer, plan } = this;
    // What moved away must be safe in its new place before its old name means something else.
    if (wasTaken && this.hasMoved) yield* this.flush();
    // A name that a blocking call has brought in since the survey is one to keep.
    const spare = item.inBase?.names.findLast((entry) => entry.order <= plan.fetched && !plan.kept.has(entry));
    if (spare) return yield* this.move(item, spare, to);
    if (item.node.type === "directory") this.setInBase(item, yield* writer.mkdir(to, item.node));
    else if (!item.inBase || !(yield* putHardLink(writer, item.inBase, to))) {
      this.setInBase(item, yield* putCopy(writer, item, to));
    }
    return true;
  }

  private setInBase(item: Surveyed, inBase: BaseInode): void {
    item.inBase = inBase;
    this.plan.wanted.set(inBase, item);
  }

  private flush(): Task<void> {
    this.hasMoved = false;
    return this.writer.flush();
  }

  /** Renames, or copies and removes. False for a directory that has to be taken apart. */
  private *move(item: Surveyed, entry: BaseEntry, to: BaseName): Task<boolean> {
    const { writer } = this;
    yield* writer.reach(entry.dir);
    yield* checkPlace(writer.fetcher, entry, writer.job);
    if (!(yield* writer.rename(entry, to))) {
      if (entry.inode.isDirectory) {
        this.stuck.push(item);
        return false;
      }
      this.setInBase(item, yield* putCopy(writer, item, to));
      yield* this.flush();
      yield* writer.remove(entry);
      if (this.plan.wanted.has(entry.dir)) yield* writer.preserve(entry.dir);
    }
    this.hasMoved = true;
    this.vacated(entry);
    return true;
  }

  private vacated(entry: BaseEntry): void {
    const layerName = this.blocked.get(entry);
    if (layerName) this.ready.push(layerName);
    this.blocked.delete(entry);
    this.movedAside.delete(entry);
  }

  /** Frees a name. Entries at or below it that the commit still needs are moved aside, and the rest are removed. */
  private *clear(top: BaseEntry): Task<void> {
    const { writer } = this;
    if (this.hasMoved) yield* this.flush();
    const entries = [top];
    for (const entry of entries)
      if (!this.dependent(entry)) for (const child of entry.inode.children()) entries.push(child);
    for (const entry of entries.reverse()) {
      const item = this.dependent(entry);
      if (item) {
        const place = temporaryIn(writer, top.dir);
        if (!(yield* this.step(entry, this.move(item, entry, place)))) return;
        this.movedAside.set(entryAt(place) as BaseEntry, entry);
      } else {
        if (this.hasMoved) yield* this.flush();
        yield* this.step(entry, writer.remove(entry));
        this.vacated(entry);
      }
    }
    yield* this.step(top, writer.preserve(top.dir));
  }
}

function placeOf({ parent, name }: LayerName): BaseName {
  return { dir: parent.inBase as BaseInode, name };
}

/**
 * A file that is open in a POSIX base outlives its name. Any other is copied up if the plan moves or removes it. And
 * what no longer reads from the base lets go of it, since Windows cannot replace an open file.
 */
function* secureOpenFiles(fetcher: Fetcher, plan: CommitPlan): Task<void> {
  const { layer } = fetcher;
  const stays = (inBase: BaseInode): boolean => inBase.names.every((entry) => plan.kept.has(entry) && stays(entry.dir));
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
    for (const { inode } of dir.children()) {
      if (inode.isDirectory) directories.push(inode);
      else layer.noteInode(inode.copy.ino);
    }
  }
}

/** After a failure: entries that were moved aside go back where they can, and directories get their modes back. */
function* tidy(writer: BaseWriter, movedAside: MovedAside): Task<void> {
  writer.job.signal = undefined;
  for (const [entry, home] of movedAside) {
    const isHomeFree = !entryAt(home) && (home.dir.names.length > 0 || home.dir === entry.dir);
    if (isStillThere(entry) && isHomeFree) yield* writer.rename(entry, home);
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
