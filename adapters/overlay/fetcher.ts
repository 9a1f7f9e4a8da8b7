import { type AnyFS, has, type Maybe } from "../../src/core/any-fs.js";
import type { FileInfo } from "../../src/core/contracts.js";
import { codeOf } from "../../src/core/errors.js";
import { identityOf } from "../../src/core/info.js";
import { readDirTask } from "../../src/helpers/read-dir.js";
import { lstatTask } from "../../src/helpers/stat.js";
import { withReader } from "../../src/helpers/support/calls.js";
import { probeTarget } from "../../src/helpers/support/probe.js";
import { isTemporaryName } from "../../src/helpers/support/temporary-names.js";
import { copyTask } from "../../src/io/copy.js";
import { CHUNK_SIZE } from "../../src/io/read.js";
import type { Job } from "../../src/runtime/job.js";
import { forEachLimited, ignoring, isPromise, start, type Task, wait } from "../../src/runtime/task.js";
import type { MemoryOptions } from "../memory/index.js";
import type { Inode } from "../memory/inode.js";
import { setName } from "../memory/name-table.js";
import { type Pages, writePages } from "../memory/pages.js";
import { addEntry, BaseInode } from "./base-tree.js";
import { IN_BASE, type Layer, Miss } from "./layer.js";
import { fetchSpellings, findsOtherSpelling, screenName } from "./names.js";
import { fetchRoot, noteMountPoint } from "./root.js";

export const CONCURRENCY = 16;

function* readEntry(base: AnyFS, path: string): Task<[FileInfo, target: string]> {
  const info = yield* lstatTask(base, path);
  return [info, info.type === "symlink" && has(base, "readlink") ? yield* wait(base.readlink(path)) : ""];
}

/** The pages belong to no volume, so that a write leaves them as they were fetched. */
function readPages(base: AnyFS, path: string, expected: number): Task<[Pages, size: number]> {
  return withReader(base, path, function* (file) {
    const owner = {};
    let [pages, size]: [Pages, number] = [undefined, 0];
    const write = (bytes: Uint8Array): void => {
      pages = writePages(pages, size, bytes, owner);
      size += bytes.length;
    };
    yield* copyTask(file, { write }, undefined, Math.min(expected + 1, CHUNK_SIZE));
    return [pages, size];
  });
}

/**
 * Answers the layer's misses from the base or from its `sync` view. A fetch does nothing if, by the time
 * that it ends, the other view has fetched the same, or its inode was changed or freed.
 */
export class Fetcher {
  /** Calls that miss the same thing share one fetch. */
  private readonly underWay = new Map<string, Promise<void>>();

  constructor(
    readonly layer: Layer,
    readonly base: AnyFS,
    private readonly options: MemoryOptions | undefined,
  ) {}

  /** Runs `act`, which must not wait before it has all that it asks for. Without a miss, it costs next to nothing. */
  attempt<T>(act: () => Maybe<T>): Maybe<T> {
    try {
      return act();
    } catch (error) {
      if (!(error instanceof Miss)) throw error;
      return start(this.settle(act, error));
    }
  }

  /** `attempt` as a task. */
  *settle<T>(act: () => Maybe<T>, first?: Miss): Task<T> {
    for (let miss = first; ; ) {
      if (miss) yield* wait(this.answer(miss));
      try {
        return yield* wait(act());
      } catch (error) {
        if (!(error instanceof Miss)) throw error;
        miss = error;
      }
    }
  }

  private answer(miss: Miss): Maybe<void> {
    const key = `${miss.need} ${miss.ino} ${miss.name}`;
    const result = this.underWay.get(key) ?? start(this.fetch(miss));
    if (!isPromise(result) || this.underWay.has(key)) return result;
    const shared = result.finally(() => this.underWay.delete(key));
    this.underWay.set(key, shared);
    return shared;
  }

  private *fetch({ need, ino, name }: Miss): Task<void> {
    if (need === "root") return yield* fetchRoot(this.layer, this.base, this.options);
    if (need === "name") return yield* screenName(this, ino, name);
    const origin = this.layer.origins.get(ino) as BaseInode;
    if (need === "entry") yield* this.fetchEntry(ino, origin, name);
    else if (need === "bytes") yield* this.fetchBytes(ino, origin);
    else if (need === "listing") yield* this.fetchListing(origin);
    else yield* fetchSpellings(this, ino, origin);
  }

  /**
   * Reads at the path of `inBase`, or of a name in it. A blocking call cannot wait for a commit, so the path may be in
   * the middle of a rename. Nothing else takes the old name until that is over.
   */
  *at<T>(inBase: BaseInode, name: string | undefined, read: (base: AnyFS, path: string) => Task<T>): Task<T> {
    const path = this.layer.basePath(inBase, name);
    try {
      return yield* read(this.base, path);
    } catch (error) {
      const ahead = this.layer.basePath(inBase, name, true);
      if (codeOf(error) !== "ENOENT" || ahead === path) throw error;
      return yield* read(this.base, ahead);
    }
  }

  *fetchListing(dir: BaseInode): Task<void> {
    if (dir.listing) return;
    const entries = yield* this.at(dir, undefined, readDirTask);
    dir.listing ??= new Map(entries.map((entry) => [entry.name, entry]));
  }

  private *fetchBytes(ino: number, origin: BaseInode): Task<void> {
    const { layer } = this;
    const [pages, size] = yield* this.at(origin, undefined, (base, path) => readPages(base, path, origin.info.size));
    if (!layer.has(ino) || layer.get(ino).pages !== IN_BASE) return;
    const node = layer.edit(layer.get(ino));
    layer.used += size - node.size;
    node.pages = pages;
    node.size = size;
    if (origin.copy.ino === ino) origin.copy = { ...origin.copy, pages, size };
  }

  private *fetchEntry(dirIno: number, origin: BaseInode, name: string): Task<void> {
    const { layer } = this;
    const [info, target = ""] = (yield* ignoring(["ENOENT", "ENAMETOOLONG"], this.at(origin, name, readEntry))) ?? [];
    if (target[0] === "/")
      layer.probedTargets?.set(target, yield* probeTarget(this.base, layer.basePath(origin, name), target));
    const mayBeRespelt = info && !layer.heedsCase && !isTemporaryName(name);
    if (mayBeRespelt && (yield* findsOtherSpelling(this, dirIno, origin, name))) return;
    if (origin.entries.has(name) || !layer.has(dirIno)) return;
    origin.entries.set(name, undefined);
    if (!info) return;
    noteMountPoint(layer, origin, name, info);
    const twin = this.twinOf(info);
    if (twin) layer.touch(dirIno);
    // A commit that did not know this name may leave it with the old contents.
    if (twin && layer.log.unfinished) layer.log.recent.addName(dirIno, name);
    // The base may have given it more names since they were counted.
    if (twin && --twin.unseenNames < 0) layer.edit(layer.get(twin.copy.ino)).nlink++;
    const inode = twin ?? this.adopt(info, dirIno, info.type === "directory" ? name : target);
    addEntry({ dir: origin, name }, inode, ++layer.fetched);
    const dir = layer.edit(layer.get(dirIno));
    const [key, { ino }] = [layer.keyOf(name, dir), inode.copy];
    dir.entries = setName(dir.entries, key, key === name ? ino : { ino, name }, layer.owner);
    dir.size++;
  }

  private adopt(info: FileInfo, dirIno: number, text: string): BaseInode {
    const inBase = new BaseInode(info, this.layer.adopt(info, dirIno, text));
    inBase.isUntouched = inBase.isDirectory;
    this.layer.origins.set(inBase.copy.ino, inBase);
    inBase.unseenNames = inBase.copy.nlink - 1;
    const identity = !inBase.isDirectory && inBase.unseenNames > 0 && identityOf(info);
    if (identity) this.layer.hardLinked.set(identity, inBase);
    return inBase;
  }

  /** What another name of the same file has brought in. A number alone is not believed: bases reuse them. */
  private twinOf(info: FileInfo): BaseInode | undefined {
    const { layer } = this;
    const twin = layer.hardLinked.get(identityOf(info) ?? "");
    if (!twin || !layer.has(twin.copy.ino) || layer.origins.get(twin.copy.ino) !== twin) return undefined;
    const isAlike = twin.info.type === info.type && twin.info.size === info.size && twin.info.mtimeMs === info.mtimeMs;
    return isAlike ? twin : undefined;
  }

  /** Brings in every entry below a directory, but no bytes. A failure with one of the `passed` codes leaves a gap. */
  *fetchTree(top: number, job: Job, passed: readonly string[] = []): Task<void> {
    const { layer } = this;
    const directories = [top];
    for (const ino of directories) {
      const inDirectory = <T>(act: (dir: Inode) => T): Task<T | undefined> => {
        const settling = this.settle(() => (layer.has(ino) ? act(layer.get(ino)) : undefined));
        return ignoring(passed, settling);
      };
      const entries = (yield* inDirectory((dir) => layer.list(dir))) ?? [];
      yield* forEachLimited(entries, CONCURRENCY, function* ({ name }) {
        yield* job.step();
        const child = yield* inDirectory((dir) => layer.child(dir, name));
        if (child?.type === "directory") directories.push(child.ino);
      });
    }
  }
}
