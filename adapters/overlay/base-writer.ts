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
import { checkPlace, look } from "./conflicts.js";
import { CONCURRENCY, type Fetcher } from "./fetcher.js";
import { addLink, type BaseName, dropLink, type Link, linkAt, Stored } from "./stored.js";

const OWNER_ALL = 0o700;
const OWNER_SEARCH = 0o100;

/** The overlay is one file system that can do all. The base may be several, and some of them plain stores. */
export const CANNOT = ["EXDEV", "ENOTSUP"];

/** These differ from any real value, so the attributes are set again if the base cannot be asked what it made. */
const UNKNOWN = { mode: -1, uid: -1, mtimeMs: Number.NaN };

/** What a commit has just made for `node`, before the base was asked about it. */
export function newStored(node: Inode): Stored {
  const stored = new Stored(completeInfo({ type: node.type, size: node.size }), node);
  stored.isCurrent = false;
  stored.isComplete = stored.isDirectory;
  return stored;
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

/** The single changes to names in the base. Each is made to the stored tree too, and only if it happened. */
export class BaseWriter {
  /** The directories that were opened up, with the modes that they had. */
  readonly loosened = new Map<Stored, number>();
  /** The directories whose names might not survive a power cut. */
  private readonly unflushed = new Set<Stored>();

  constructor(
    readonly fetcher: Fetcher,
    readonly job: Job,
  ) {}

  pathAt({ dir, name }: BaseName): string {
    return this.fetcher.layer.basePath(dir, name);
  }

  /** Makes a directory writable, and those above it searchable, as its owner did in the overlay. */
  *enter(dir: Stored, bits = OWNER_ALL): Task<void> {
    const shut: Stored[] = [];
    for (let at: Stored | undefined = dir; at; at = at.links[0]?.dir) {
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

  reach(dir: Stored): Task<void> {
    return this.enter(dir, OWNER_SEARCH);
  }

  *setMode(dir: Stored, mode: number): Task<void> {
    const { layer, base } = this.fetcher;
    if ((yield* shortcut(base, "chmod", layer.basePath(dir), mode)) === NO_SHORTCUT) return;
    dir.copy = { ...dir.copy, mode };
    dir.info = { ...dir.info, mode };
  }

  /** Reads what a step has made of something, so that the next check does not take it for another's change. */
  *refresh(stored: Stored | undefined): Task<void> {
    if (!stored || stored.isCurrent || stored.links.length === 0) return;
    stored.info = yield* lstatTask(this.fetcher.base, this.fetcher.layer.basePath(stored));
    stored.isCurrent = true;
  }

  *mkdir(place: BaseName, node: Inode): Task<Stored> {
    const { layer, base } = this.fetcher;
    const path = this.pathAt(place);
    need(base, "mkdir", "commit", path);
    const mode = node.mode | OWNER_ALL;
    const made = newStored({ ...node, mode });
    yield* this.enter(place.dir);
    try {
      yield* recorded(
        call(() => base.mkdir(path, { mode })),
        () => look(this.fetcher, place),
        () => layer.origins.set(node.ino, addLink(place, made).held),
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
  *rename(link: Link, to: BaseName, onDone?: () => void): Task<boolean> {
    const { fetcher, job } = this;
    const { base } = fetcher;
    const { held } = link;
    if (!has(base, "rename")) return false;
    yield* this.enter(link.dir);
    yield* this.enter(to.dir);
    if (held.isDirectory && link.dir !== to.dir) yield* this.enter(held);
    yield* checkPlace(fetcher, to, job);
    const old = linkAt(to);
    const [fromPath, toPath] = [this.pathAt(link), this.pathAt(to)];
    const record = (): void => {
      dropLink(link);
      addLink(to, held);
      held.isCurrent &&= held.isDirectory;
      if (old) old.held.isCurrent = false;
      onDone?.();
    };
    function* hasHappened(): Task<unknown> {
      return !(yield* look(fetcher, link)) && (yield* look(fetcher, to));
    }
    link.target = to;
    if (old) old.isLeaving = true;
    try {
      const rename = () => base.rename(fromPath, toPath);
      yield* ignoring(CANNOT, recorded(call(rename), hasHappened, record));
    } finally {
      link.target = undefined;
      if (old) old.isLeaving = false;
    }
    yield* this.refresh(linkAt(to)?.held);
    yield* this.refresh(old?.held);
    return linkAt(link) !== link;
  }

  /** Removes a file, a link or an empty directory. */
  *remove(link: Link): Task<void> {
    const { fetcher } = this;
    const { held } = link;
    need(fetcher.base, "remove", "commit", this.pathAt(link));
    yield* this.enter(link.dir);
    yield* checkPlace(fetcher, link, this.job, true);
    function* hasHappened(): Task<boolean> {
      return !(yield* look(fetcher, link));
    }
    link.isLeaving = true;
    try {
      yield* recorded(removeIfThere(fetcher.base, this.pathAt(link)), hasHappened, () => {
        dropLink(link);
        held.isCurrent = false;
      });
    } finally {
      link.isLeaving = false;
    }
    this.unflushed.delete(held);
    this.loosened.delete(held);
    yield* this.refresh(held);
  }

  /** A bucket's implied directory goes with its last key. */
  *preserve(dir: Stored): Task<void> {
    const { layer, base } = this.fetcher;
    const mayBeGone = dir.count === 0 && (dir.info.nlink ?? 1) < 2 && dir.links.length > 0;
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
