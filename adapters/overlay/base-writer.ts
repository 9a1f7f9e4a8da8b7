import { has, need } from "../../src/core/any-fs.js";
import { codeOf } from "../../src/core/errors.js";
import { completeInfo } from "../../src/core/info.js";
import { mkdirAllTask } from "../../src/helpers/mkdir-all.js";
import { lstatTask } from "../../src/helpers/stat.js";
import { NO_SHORTCUT, removeIfThere, shortcut } from "../../src/helpers/support/calls.js";
import { flushPath } from "../../src/helpers/support/flush.js";
import type { Job } from "../../src/runtime/job.js";
import { call, forEachLimited, ignoring, type Task } from "../../src/runtime/task.js";
import type { Inode } from "../memory/inode.js";
import { takeOver } from "./appeared.js";
import { addEntry, type BaseEntry, BaseInode, type BaseName, dropEntry, entryAt } from "./base-tree.js";
import { checkPlace, look } from "./conflicts.js";
import { CONCURRENCY, type Fetcher } from "./fetcher.js";

const OWNER_ALL = 0o700;
const OWNER_SEARCH = 0o100;

/** The overlay is one file system that can do all. The base may be several, and some of them plain stores. */
export const CANNOT = ["EXDEV", "ENOTSUP"];

/** These differ from any real value, so the attributes are set again if the base cannot be asked what it made. */
const UNKNOWN = { mode: -1, uid: -1, mtimeMs: Number.NaN };

/** What a commit has just made for `node`, before the base was asked about it. */
export function newBaseInode(node: Inode): BaseInode {
  const inBase = new BaseInode(completeInfo({ type: node.type, size: node.size }), node);
  inBase.isCurrent = false;
  inBase.isComplete = inBase.isDirectory;
  return inBase;
}

/** Runs `record` if the base has done what `act` asked, even if it reports a failure, as after a lost reply. */
export function* recorded(act: Task<unknown>, hasHappened: () => Task<unknown>, record: () => void): Task<void> {
  try {
    yield* act;
  } catch (error) {
    try {
      if (![...CANNOT, "EEXIST", "ENOENT"].includes(codeOf(error) ?? "") && (yield* hasHappened())) record();
    } catch {
      // Then the next commit finds a change that it does not know, and stops.
    }
    throw error;
  }
  record();
}

/** The single changes to names in the base. Each is made to our picture of it too, and only if it happened. */
export class BaseWriter {
  /** The directories that were opened up, with the modes that they had. */
  readonly loosened = new Map<BaseInode, number>();
  /** The directories whose names might not survive a power cut. */
  private readonly unflushed = new Set<BaseInode>();

  constructor(
    readonly fetcher: Fetcher,
    readonly job: Job,
  ) {}

  pathAt({ dir, name }: BaseName): string {
    return this.fetcher.layer.basePath(dir, name);
  }

  /** Makes a directory writable, and those above it searchable, as its owner did in the overlay. */
  *enter(dir: BaseInode, bits = OWNER_ALL): Task<void> {
    const shut: BaseInode[] = [];
    for (let at: BaseInode | undefined = dir; at; at = at.names[0]?.dir) {
      const needed = at === dir ? bits : OWNER_SEARCH;
      if ((at.copy.mode & needed) !== needed && !this.loosened.has(at)) shut.push(at);
    }
    for (const each of shut.reverse()) {
      const { mode } = each.copy;
      yield* ignoring(["EPERM"], this.setMode(each, mode | OWNER_ALL));
      this.loosened.set(each, mode);
    }
    if (bits !== OWNER_ALL) return;
    this.unflushed.add(dir);
    dir.copy = { ...dir.copy, mtimeMs: UNKNOWN.mtimeMs };
  }

  reach(dir: BaseInode): Task<void> {
    return this.enter(dir, OWNER_SEARCH);
  }

  *setMode(dir: BaseInode, mode: number): Task<void> {
    const { layer, base } = this.fetcher;
    if ((yield* shortcut(base, "chmod", layer.basePath(dir), mode)) === NO_SHORTCUT) return;
    dir.copy = { ...dir.copy, mode };
    dir.info = { ...dir.info, mode };
  }

  /** Reads what a step has made of something, so that the next check does not take it for another's change. */
  *refresh(inBase: BaseInode | undefined): Task<void> {
    if (!inBase || inBase.isCurrent || inBase.names.length === 0) return;
    inBase.info = yield* lstatTask(this.fetcher.base, this.fetcher.layer.basePath(inBase));
    inBase.isCurrent = true;
  }

  *mkdir(place: BaseName, node: Inode): Task<BaseInode> {
    const { layer, base } = this.fetcher;
    const path = this.pathAt(place);
    need(base, "mkdir", "commit", path);
    const mode = node.mode | OWNER_ALL;
    const made = newBaseInode({ ...node, mode });
    yield* this.enter(place.dir);
    try {
      yield* recorded(
        call(() => base.mkdir(path, { mode })),
        () => look(this.fetcher, place),
        () => layer.origins.set(node.ino, addEntry(place, made).inode),
      );
    } catch (error) {
      const theirs = codeOf(error) === "EEXIST" && (yield* takeOver(this.fetcher, place, node));
      if (theirs) return theirs;
      throw error;
    }
    made.copy = { ...node, ...UNKNOWN };
    yield* this.refresh(made);
    const { uid = node.uid, gid = node.gid } = made.info;
    made.copy = { ...made.copy, mode: made.info.mode, uid, gid };
    return made;
  }

  /** Renames, onto nothing or onto a file. False, with nothing done, if the base cannot. */
  *rename(entry: BaseEntry, to: BaseName, onDone?: () => void): Task<boolean> {
    const { fetcher, job } = this;
    const { base } = fetcher;
    const { inode } = entry;
    if (!has(base, "rename")) return false;
    yield* this.enter(entry.dir);
    yield* this.enter(to.dir);
    if (inode.isDirectory && entry.dir !== to.dir) yield* this.enter(inode);
    yield* checkPlace(fetcher, to, job);
    const old = entryAt(to);
    const [fromPath, toPath] = [this.pathAt(entry), this.pathAt(to)];
    const record = (): void => {
      dropEntry(entry);
      addEntry(to, inode);
      inode.isCurrent &&= inode.isDirectory;
      if (old) old.inode.isCurrent = false;
      onDone?.();
    };
    function* hasHappened(): Task<unknown> {
      return !(yield* look(fetcher, entry)) && (yield* look(fetcher, to));
    }
    entry.target = to;
    if (old) old.isLeaving = true;
    try {
      const rename = () => base.rename(fromPath, toPath);
      yield* ignoring(CANNOT, recorded(call(rename), hasHappened, record));
    } finally {
      entry.target = undefined;
      if (old) old.isLeaving = false;
    }
    yield* this.refresh(entryAt(to)?.inode);
    yield* this.refresh(old?.inode);
    return entryAt(entry) !== entry;
  }

  /** Removes a file, a link or an empty directory. */
  *remove(entry: BaseEntry): Task<void> {
    const { fetcher } = this;
    const { inode } = entry;
    need(fetcher.base, "remove", "commit", this.pathAt(entry));
    yield* this.enter(entry.dir);
    yield* checkPlace(fetcher, entry, this.job, true);
    function* hasHappened(): Task<boolean> {
      return !(yield* look(fetcher, entry));
    }
    entry.isLeaving = true;
    try {
      yield* recorded(removeIfThere(fetcher.base, this.pathAt(entry)), hasHappened, () => {
        dropEntry(entry);
        inode.isCurrent = false;
      });
    } finally {
      entry.isLeaving = false;
    }
    this.unflushed.delete(inode);
    this.loosened.delete(inode);
    yield* this.refresh(inode);
  }

  /** A bucket's implied directory goes with its last key. */
  *preserve(dir: BaseInode): Task<void> {
    const { layer, base } = this.fetcher;
    const mayBeGone = dir.count === 0 && (dir.info.nlink ?? 1) < 2 && dir.names.length > 0;
    if (mayBeGone && has(base, "mkdir")) yield* mkdirAllTask(base, layer.basePath(dir));
  }

  /** Makes the steps so far survive a power cut. A store without `rename` has nothing to flush. */
  *flush(): Task<void> {
    const { layer, base } = this.fetcher;
    const directories = has(base, "rename") ? [...this.unflushed] : [];
    this.unflushed.clear();
    yield* forEachLimited(directories, CONCURRENCY, (dir) =>
      ignoring(["ENOENT"], flushPath(base, layer.basePath(dir))),
    );
  }
}
