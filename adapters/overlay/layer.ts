import type { DirEntry, FileInfo } from "../../src/contracts.js";
import { fail } from "../../src/errors.js";
import { readDirTask } from "../../src/helpers/read-dir.js";
import { readFileTask } from "../../src/helpers/read-file.js";
import { lstatTask } from "../../src/helpers/stat.js";
import { identityOf } from "../../src/info.js";
import { type Face, has } from "../../src/kit/face.js";
import { ignoring, type Task, wait } from "../../src/kit/task.js";
import { childPath, isName } from "../../src/paths.js";
import type { Inode } from "../memory/inode.js";
import type { Effect } from "../memory/journal.js";
import { setName } from "../memory/name-table.js";
import { writePages } from "../memory/pages.js";
import { ROOT_INO, type Settings, Volume } from "../memory/volume.js";

/** What an inode still has in the base. */
export interface Origin {
  path: string;
  /** As it was when it was fetched or committed. */
  info?: FileInfo;
  /** Of a directory: the names whose answer is in the layer. Undefined when that is so for every name. */
  known?: Set<string> | undefined;
  /** Of a directory that was listed: the base's entries. */
  listing?: DirEntry[];
  /** Of a file: its bytes are still in the base alone. */
  isLower?: boolean;
}

/** Thrown through the engine when it needs something from the base. The engine changes nothing before it asks. */
class Miss {
  constructor(readonly load: (base: Face) => Task<void>) {}
}

/**
 * A memory volume that fetches the base's entries as calls reach them. So the overlay has no rules of its own:
 * every call is the memory engine's, on a tree that is complete wherever the call looks.
 */
export class Layer extends Volume {
  readonly origins = new Map<number, Origin>();
  /** By directory, the names that were added or removed. */
  readonly touched = new Map<number, Set<string>>();
  /** By inode, how it was changed. */
  readonly edits = new Map<number, Set<Effect["op"]>>();
  /** The base's paths that were fetched or committed. No other is ours to remove. */
  readonly seen = new Set<string>();
  /** These count changes: all of them, and those to names. */
  version = 0;
  namesVersion = 0;
  private readonly byIdentity = new Map<string, number>();

  constructor(
    settings: Settings,
    root: FileInfo,
    private readonly isConfined: boolean,
  ) {
    super(settings);
    this.adopt(this.root, "/", root);
    this.journal = (effect) => this.note(effect);
  }

  private note(effect: Effect): void {
    if (effect.op === "fsync") return;
    this.version++;
    if ("at" in effect) {
      this.markEdited(effect.node.ino, effect.op);
      const origin = this.origins.get(effect.node.ino);
      if (origin && effect.op === "truncate") origin.isLower = false;
      return;
    }
    this.namesVersion++;
    for (const place of [effect.from, effect.to]) {
      if (place) this.touched.set(place.dirIno, (this.touched.get(place.dirIno) ?? new Set()).add(place.name));
    }
  }

  markEdited(ino: number, op: Effect["op"]): void {
    this.edits.set(ino, (this.edits.get(ino) ?? new Set()).add(op));
  }

  override parentOf(dir: Inode): Inode {
    if (this.isConfined && dir.ino === ROOT_INO) fail("EACCES", "the path leaves the root of this file system");
    return super.parentOf(dir);
  }

  override child(dir: Inode, name: string): Inode | undefined {
    const origin = this.origins.get(dir.ino);
    if (origin?.known && isName(name) && !origin.known.has(name)) {
      throw new Miss((base) => this.fetchEntry(base, dir.ino, origin, name));
    }
    return super.child(dir, name);
  }

  override list(dir: Inode): DirEntry[] {
    const origin = this.origins.get(dir.ino);
    if (!origin?.known) return super.list(dir);
    const { known, listing } = origin;
    if (!listing) {
      throw new Miss(function* (base) {
        origin.listing = yield* readDirTask(base, origin.path);
      });
    }
    const lower = listing.filter(({ name }) => !known.has(name)).map(({ name, type }) => ({ name, type }));
    return [...super.list(dir), ...lower];
  }

  override isEmpty(dir: Inode): boolean {
    return dir.size === 0 && this.list(dir).length === 0;
  }

  /** What is still read from the base has its identity there, so that a copy onto that is seen for what it is. */
  override info(node: Inode, name: string): FileInfo {
    const origin = this.origins.get(node.ino);
    const { dev, ino } = ((origin?.isLower || origin?.known) && origin.info) || {};
    return { ...super.info(node, name), ...(dev !== undefined && ino !== undefined && { dev, ino }) };
  }

  /** Where the base holds a file's bytes, if the layer does not. */
  lowerPath(node: Inode): string | undefined {
    const origin = this.origins.get(node.ino);
    return origin?.isLower ? origin.path : undefined;
  }

  /** Throws a Miss until the file's bytes are in the layer. */
  requireBytes(node: Inode): void {
    const origin = this.origins.get(node.ino);
    if (origin?.isLower) throw new Miss((base) => this.fetchBytes(base, node.ino, origin));
  }

  // A fetch may finish after a rival, or after its inode was changed or freed. It then does nothing.

  private *fetchBytes(base: Face, ino: number, origin: Origin): Task<void> {
    const bytes = yield* readFileTask(base, origin.path);
    if (!origin.isLower || !this.has(ino)) return;
    const node = this.get(ino);
    this.used += bytes.length - node.size;
    node.size = bytes.length;
    node.pages = writePages(undefined, 0, bytes, this.owner);
    origin.isLower = false;
  }

  private *fetchEntry(base: Face, dirIno: number, origin: Origin, name: string): Task<void> {
    const path = childPath(origin.path, name);
    const info = yield* ignoring(["ENOENT", "ENAMETOOLONG"], lstatTask(base, path));
    const target = info?.type === "symlink" && has(base, "readlink") ? yield* wait(base.readlink(path)) : "";
    if (!origin.known || origin.known.has(name)) return;
    origin.known.add(name);
    if (!info || !this.has(dirIno)) return;
    this.seen.add(path);
    const dir = this.get(dirIno);
    const text = info.type === "directory" ? name : target;
    const node = this.twinOf(info) ?? this.adopt(this.allocate(info.type, 0, 0, dirIno, text), path, info);
    dir.entries = setName(dir.entries, name, node.ino, this.owner);
    dir.size++;
  }

  /** The inode that another name of the same file has brought in. */
  private twinOf(info: FileInfo): Inode | undefined {
    const ino = info.type === "directory" || info.nlink === 1 ? undefined : this.byIdentity.get(identityOf(info) ?? "");
    return ino !== undefined && this.has(ino) ? this.get(ino) : undefined;
  }

  private adopt(node: Inode, path: string, info: FileInfo): Inode {
    const { user } = this.settings;
    const { type, mode, mtimeMs, uid = user.uid, gid = user.gid, nlink = node.nlink } = info;
    const { atimeMs = mtimeMs, ctimeMs = mtimeMs, birthtimeMs = mtimeMs } = info;
    const size = type === "directory" ? 0 : info.size;
    Object.assign(node, { mode, uid, gid, nlink, size, atimeMs, mtimeMs, ctimeMs, birthtimeMs });
    if (type === "file") this.used += size;
    const identity = identityOf(info);
    if (identity && nlink > 1) this.byIdentity.set(identity, node.ino);
    const known = type === "directory" ? new Set<string>() : undefined;
    this.origins.set(node.ino, { path, info, known, isLower: type === "file" || type === "other" });
    return node;
  }

  /** Runs `act`, which must not wait, fetching from `base` until it has all that it asks for. */
  *settle<T>(base: Face, act: () => T): Task<T> {
    for (;;) {
      try {
        return act();
      } catch (error) {
        if (!(error instanceof Miss)) throw error;
        yield* error.load(base);
      }
    }
  }
}
