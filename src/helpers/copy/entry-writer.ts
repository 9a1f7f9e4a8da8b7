import { type AnyFile, type AnyFS, has, need } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { codeOf, toPathError } from "../../core/errors.js";
import { foldCase } from "../../core/paths.js";
import { ON_WINDOWS } from "../../core/platform.js";
import type { Job } from "../../runtime/job.js";
import { closing, ignoring, labelled, mapped, type Task, wait } from "../../runtime/task.js";
import { lookTask, lstatTask, statTask } from "../stat.js";
import { keepOwner, keepTimes, modeOfCopy, TICK_MS } from "../support/attributes.js";
import { NO_SHORTCUT, removeIfThere, shortcut } from "../support/calls.js";
import { type ChunkReader, type OnChunk, SMALL_FILE } from "../support/chunk-reader.js";
import { flushFile } from "../support/flush.js";
import { parentOf } from "../support/native-paths.js";
import { canRename, hasRealDevice } from "../support/probe.js";
import { partialName } from "../support/temporary-names.js";
import { viaTemporary } from "../support/via-temporary.js";
import { Checksum } from "./checksum.js";
import { giveMode } from "./modes.js";
import { type CopyOpenOptions, type Opened, openOver, pourOver } from "./overwrite.js";
import { carryOwner } from "./owner.js";
import { type CopyStep, type Plan, wantedOf } from "./plan.js";
import { stamp } from "./small-files.js";
import { addChecksum, copiedByStore } from "./store-views.js";
import { checkKinds, refuseClash } from "./survey.js";

/** Whether a save just after the copy might leave the file's size and times as they were. A small file is cheap to sum. */
function mayChangeUnseen({ etag, size, mtimeMs, ctimeMs }: FileInfo): boolean {
  if (etag !== undefined) return false;
  return size <= 8 * SMALL_FILE || !mtimeMs || Date.now() - Math.max(mtimeMs, ctimeMs ?? 0) < TICK_MS;
}

/**
 * Writes the files and links of a plan. Nothing is written through a link in the target, nor into a file that has
 * another name: those are replaced, in one step where the FS can rename.
 */
export class EntryWriter {
  /** How many of the plan's targets have each folded path. It is counted when a name turns out to be taken. */
  private spellings: Map<string, number> | undefined;
  /** Whether `byStore` is worth asking. A source that has owners is no bucket. */
  readonly mayUseStore: boolean;
  private readonly keepsAll: boolean;
  /** Whether the target can rename, by directory. */
  private readonly renames = new Map<CopyStep | undefined, boolean>();

  constructor(
    private readonly plan: Plan,
    private readonly job: Job,
    private readonly onBytes: ((step: CopyStep, count: number) => void) | undefined,
  ) {
    this.keepsAll = plan.policy.keeps === "everything";
    this.mayUseStore = plan.root.info?.uid === undefined;
  }

  /** Takes note of what has appeared at a target that was free. It may be the copy's own, under another spelling. */
  *noteAppeared(step: CopyStep): Task<FileInfo> {
    const old = yield* (step.parent || step.type !== "directory" ? lstatTask : statTask)(step.toFs, step.to);
    if (!this.spellings) {
      this.spellings = new Map();
      for (const { to } of [this.plan.directories, this.plan.files, this.plan.links].flat())
        this.spellings.set(foldCase(to), (this.spellings.get(foldCase(to)) ?? 0) + 1);
    }
    const mayMerge = old.type === "directory" && step.type === "directory";
    if (!mayMerge && this.spellings.get(foldCase(step.to)) !== 1) refuseClash(step);
    checkKinds(step, old);
    step.old = old;
    return old;
  }

  /** The owner first, since a change of owner clears the set-id bits. */
  *keepAttributes(step: CopyStep, path: string, info: FileInfo, isNew = true): Task<void> {
    const { toFs, old } = step;
    const setIds = this.keepsAll ? yield* carryOwner(step, path, info) : 0;
    if (!this.keepsAll && isNew && old?.type === info.type) yield* keepOwner(toFs, path, old);
    yield* keepTimes(toFs, path, info, this.keepsAll);
    if (info.type !== "symlink") yield* giveMode(toFs, path, wantedOf(this.plan, step, info), setIds);
  }

  /** Has `make` create the entry, which fails with `EEXIST` if the path is taken. */
  *put(step: CopyStep, make: (path: string) => Task<unknown>): Task<unknown> {
    if (!step.old) {
      try {
        return yield* make(step.to);
      } catch (error) {
        if (codeOf(error) !== "EEXIST") throw error;
        yield* this.noteAppeared(step);
      }
    }
    const { op, toFs, to } = step;
    need(toFs, "remove", op, to);
    if (!has(toFs, "rename")) {
      yield* removeIfThere(toFs, to);
      return yield* make(to);
    }
    yield* this.replace(step, make, false);
  }

  /** Without `isNewFile` it may be another name of the file in its place, and a rename would then leave both. */
  private replace(
    { op, from, toFs, to }: CopyStep,
    make: (path: string) => Task<unknown>,
    isNewFile: boolean,
  ): Task<unknown> {
    const rename = (temporary: string): Task<boolean> =>
      mapped(
        () => toFs.rename?.(temporary, to),
        () => isNewFile,
      );
    const name = this.plan.policy.writes === "aside" ? partialName() : undefined;
    return labelled(viaTemporary(toFs, to, make, rename, { name }), op, from, to);
  }

  /** Whether the file is to be made under another name, and then renamed. */
  *writesAside({ toFs, to, parent }: CopyStep): Task<boolean> {
    const { policy, target } = this.plan;
    if (policy.writes !== "aside" || target.writesWhole || !has(toFs, "remove")) return false;
    if (!this.renames.has(parent)) this.renames.set(parent, yield* canRename(toFs, parentOf(to)));
    return this.renames.get(parent) === true;
  }

  /** Has a store copy the file without sending its bytes here. Undefined if none can. */
  *byStore(step: CopyStep): Task<FileInfo | undefined> {
    const { fromFs, from, toFs, to } = step;
    const copied = yield* copiedByStore(step);
    if (copied || fromFs !== toFs || step.old) return copied;
    if (this.job.signal || !has(toFs, "copyFile")) return undefined;
    const info = yield* statTask(fromFs, from);
    return info.etag === undefined || (yield* shortcut(toFs, "copyFile", from, to)) === NO_SHORTCUT ? undefined : info;
  }

  *write(step: CopyStep, source: ChunkReader, isAside: boolean): Task<unknown> {
    yield* addChecksum(step, source, this.job, "source");
    // A source that cannot be read must not cost the target.
    yield* source.next();
    if (this.plan.policy.removesSource && mayChangeUnseen(source.info)) step.contents = new Checksum();
    if (isAside) return yield* this.replace(step, (path) => this.create(step, path, source, false), true);
    if (!step.old && !this.plan.target.writesWhole) {
      if (yield* this.create(step, step.to, source, true)) return;
      yield* this.noteAppeared(step);
    }
    // It may have become a pipe or a link since the survey, and neither must be opened.
    if (step.old && hasRealDevice(step.old))
      step.old = yield* ignoring(["ENOENT"], lookTask(step.toFs, step.to, this.job));
    const { to, old } = step;
    if (old) checkKinds(step, old);
    const isAlone = !old || (old.type === "file" && (old.nlink ?? 1) < 2);
    const opened = isAlone ? yield* this.openInPlace(step, wantedOf(this.plan, step, source.info)) : undefined;
    if (!opened) return yield* this.put(step, (path) => this.create(step, path, source, false));
    yield* pourOver(source, opened, this.watcher(step));
    yield* this.keepAttributes(step, to, source.info, false);
  }

  /** Undefined for a file that is read-only, or is a program that runs. */
  private *openInPlace({ toFs, to, old }: CopyStep, info: FileInfo): Task<Opened | undefined> {
    const codes = old && has(toFs, "remove") ? ["EACCES", "EPERM", "ETXTBSY"] : [];
    return yield* ignoring(codes, openOver(toFs, to, info, old));
  }

  private watcher(step: CopyStep): OnChunk | undefined {
    const { contents } = step;
    if (!contents && !this.onBytes) return undefined;
    return (chunk) => {
      if (contents instanceof Checksum) contents.add(chunk);
      this.onBytes?.(step, chunk.length);
    };
  }

  /** Makes a new file. With `mayExist`, it returns false if the path is taken. */
  private *create(step: CopyStep, path: string, source: ChunkReader, mayExist: boolean): Task<boolean> {
    const { toFs } = step;
    const info = wantedOf(this.plan, step, source.info);
    const isQuick = (source.isDone || !this.job.isAsync) && !this.keepsAll && !step.old;
    const view = isQuick ? this.job.quickest(toFs) : toFs;
    // Until it has its owners, the mode would open it to the wrong group.
    const isPrivate = (this.keepsAll || step.old) && info.hasMode !== false && has(toFs, "chmod") && has(toFs, "chown");
    const options: CopyOpenOptions = { mode: modeOfCopy(info) & (isPrivate ? 0o700 : 0o7777), original: info };
    let file: AnyFile;
    try {
      file = yield* openNew(view, path, options);
    } catch (error) {
      if (mayExist && codeOf(error) === "EEXIST") return false;
      throw toPathError(error, "open", path);
    }
    yield* closing(file, this.fill(step, path, source, file, view));
    if (view === toFs) yield* this.keepAttributes(step, path, info);
    return true;
  }

  private *fill(step: CopyStep, path: string, source: ChunkReader, file: AnyFile, view: AnyFS): Task<void> {
    yield* source.pour(file, path, this.watcher(step));
    // Windows flushes only a file that is open for writing.
    if (this.plan.policy.removesSource && ON_WINDOWS) yield* flushFile(file);
    if (view !== step.toFs) stamp(this.job.quickest(step.toFs), path, file, wantedOf(this.plan, step, source.info));
  }
}

function* openNew(fs: AnyFS, path: string, options: CopyOpenOptions): Task<AnyFile> {
  need(fs, "openFile", "open", path);
  try {
    return yield* wait(fs.openFile(path, "wx", options));
  } catch (error) {
    if (codeOf(error) !== "ENOTSUP") throw error;
    return yield* wait(fs.openFile(path, "w", options));
  }
}
