import type { DirEntry, FileInfo } from "../../src/core/contracts.js";
import { fail, refuseToLeave } from "../../src/core/errors.js";
import type { Facts } from "../../src/core/facts.js";
import { hasMode, hasTime } from "../../src/core/info.js";
import { childPath, foldCase, isName, isWithin, normalize } from "../../src/core/paths.js";
import { ON_WINDOWS } from "../../src/core/platform.js";
import type { LastLink, Resolver } from "../../src/core/resolver.js";
import { startsAtVolume } from "../../src/core/windows-paths.js";
import { isTemporaryName } from "../../src/helpers/support/temporary-names.js";
import { mayBeMisread } from "../../src/helpers/support/windows-names.js";
import type { Effect, Inode, InodeName } from "../memory/inode.js";
import { type Pages, writePages } from "../memory/pages.js";
import { ROOT_INO, type Settings, Volume } from "../memory/volume.js";
import { type BaseInode, type BaseName, pathOf } from "./base-tree.js";
import { ChangeLog } from "./change-log.js";
import { pathMappingAt } from "./path-mapping.js";

/** Thrown through the engine when it needs something from the base. The engine changes nothing before it asks. */
export class Miss {
  constructor(
    readonly need: "root" | "spellings" | "name" | "entry" | "listing" | "bytes",
    readonly ino = ROOT_INO,
    readonly name = "",
  ) {}
}

/** Stands for the pages of a file whose bytes are in the base alone. Emptying the file drops it like any others. */
export const IN_BASE: Pages = /* @__PURE__ */ writePages(undefined, 0, /* @__PURE__ */ new Uint8Array(1), {});

/** Attributes that were set on purpose, and so are committed or fail the commit. */
export type Edits = Readonly<Partial<Record<"chown" | "utimes", true>>>;

/**
 * A memory volume that asks for the base's entries as calls reach them. So the overlay has no rules of its own:
 * every call is the memory engine's, on a tree that is complete wherever the call looks.
 */
export class Layer extends Volume {
  /** By inode, what it was fetched from or last committed as. Empty until the first call. */
  readonly origins = new Map<number, BaseInode>();
  readonly edits = new Map<number, Edits>();
  readonly log = new ChangeLog();
  /** By identity in the base, the files that have several names there. */
  readonly hardLinked = new Map<string, BaseInode>();
  /** The directories that ignore case, each with the keys that its short names stand for. */
  readonly folding = new Map<number, Map<string, string>>();
  /** Whether a device of the base was found to ignore case. */
  readonly foldingDevices = new Map<number | undefined, boolean>();
  /** The base states that case counts, so nothing has to be found out. */
  heedsCase = false;
  baseKeepsModes: boolean | undefined;
  /** The odd names, as `inode/name`, that the base takes for plain ones. */
  readonly plainNames = new Set<string>();
  /** How many names of the base have come in. */
  fetched = 0;
  paths = pathMappingAt("/");
  /** On a Windows disk everything is root's, yet a read-only file cannot be written. */
  isOnWindows = false;
  /** Of a confined base. */
  targetInside: Facts["targetInside"];
  /** Of a confined base that does not state `targetInside`: what the absolute targets that were met stand for. */
  probedTargets: Map<string, string | undefined> | undefined;
  /** Of a base that is a mount: each point, the longest first, with who makes the calls there. */
  mounts: ({ point: string } & Pick<Settings, "user" | "umask">)[] = [];
  /** Of a base that may hold disks and does not say where: who makes the calls on one, once it is met. */
  onUnstatedDisk: Settings | undefined;
  override journal = (effect: Effect): void => this.note(effect);

  private note(effect: Effect): void {
    const { op, node } = effect;
    if (op === "fsync") return;
    if (op === "chown" || op === "utimes") this.edits.set(node.ino, { ...this.edits.get(node.ino), [op]: true });
    this.noteInode(node.ino);
    if ("at" in effect) return;
    if (effect.from) this.noteName(effect.from);
    if (effect.to) this.noteName(effect.to);
    if (effect.replaced) this.noteInode(effect.replaced.ino);
    if (op === "create" && node.type === "directory" && this.folding.has(node.parent))
      this.folding.set(node.ino, new Map());
  }

  /** An inode that the base lacks needs no log, as a survey looks at all of it, unless a commit is under way. */
  private isLogged(ino: number): boolean {
    return this.origins.has(ino) || this.log.unfinished !== undefined;
  }

  noteInode(ino: number): void {
    if (this.isLogged(ino)) this.log.recent.inodes.add(ino);
    const origin = this.origins.get(ino);
    if (origin?.isDirectory) this.touch(ino);
    for (const { dir } of origin?.names ?? []) this.touch(dir.copy.ino);
  }

  private noteName({ dirIno, name }: InodeName): void {
    if (this.isLogged(dirIno)) this.log.recent.addName(dirIno, name);
    this.touch(dirIno);
  }

  /** Notes that a directory, and so each above it, is no longer the base's. */
  touch(dirIno: number): void {
    for (let dir = this.origins.get(dirIno); dir?.isUntouched; dir = dir.names[0]?.dir) dir.isUntouched = false;
  }

  /** Whether the inode has a name, in the layer or unseen in the base, or is open. */
  has(ino: number): boolean {
    return this.get(ino) !== undefined;
  }

  /** Takes in an entry of the base, as a new inode or in place of the root. */
  adopt(info: FileInfo, parent: number | undefined, text: string): Inode {
    const { user } = this.settings;
    const { type, mode, mtimeMs, uid = user.uid, gid = user.gid } = info;
    const blank = parent === undefined ? this.root : this.allocate(type, mode, gid, parent, text);
    const { atimeMs = mtimeMs, ctimeMs = mtimeMs, birthtimeMs = mtimeMs } = info;
    // At 0 the inode would be freed.
    const nlink = info.nlink || 1;
    const size = type === "directory" ? 0 : info.size;
    const pages = type === "file" || type === "other" ? IN_BASE : undefined;
    if (type === "file") this.used += size;
    const times = { atimeMs, mtimeMs, ctimeMs, birthtimeMs };
    // Under another owner, so that the first change copies it.
    return this.store({ ...blank, ...times, owner: this, mode, uid, gid, nlink, size, pages });
  }

  basePath(inBase: BaseInode, name?: string, isAhead?: boolean): string {
    const path = pathOf(inBase, isAhead);
    return this.paths.toBase(name === undefined ? path : childPath(path, name));
  }

  /** A place in the base as the caller would write it. */
  shown({ dir, name }: BaseName): string {
    return this.paths.shown(childPath(pathOf(dir), name));
  }

  /** What holds a file's bytes, if the layer does not. */
  lowerOf(node: Inode): BaseInode | undefined {
    return node.pages === IN_BASE ? this.origins.get(node.ino) : undefined;
  }

  /** Throws a Miss until it is known what kind of FS the base is. */
  requireRoot(): void {
    if (this.origins.size === 0) throw new Miss("root");
  }

  /** Takes on the user of the mount that `path` is spelt to lie in. */
  actAt(path: string): void {
    this.requireRoot();
    if (this.mounts.length === 0) return;
    const absolute = normalize(`/${path}`);
    const mount = this.mounts.find(({ point }) => isWithin(point, absolute));
    if (mount) this.settings = { ...this.settings, user: mount.user, umask: mount.umask };
  }

  /** A mount point, or a directory above one, can be neither removed nor replaced. */
  refuseFixed(path: string): void {
    const node = this.mounts.length > 0 ? this.resolve(path, "parent").node : undefined;
    const origin = node?.type === "directory" ? this.origins.get(node.ino) : undefined;
    if (origin && this.mounts.some(({ point }) => isWithin(pathOf(origin), point))) fail("EBUSY");
  }

  /** Throws a Miss until the file's bytes are in the layer. */
  requireBytes(node: Inode): void {
    if (node.pages === IN_BASE) throw new Miss("bytes", node.ino);
  }

  override resolve(path: string, lastLink: LastLink): Resolver<Inode> {
    this.requireRoot();
    return super.resolve(this.paths.toLayer(path), lastLink);
  }

  override parentOf(dir: Inode): Inode {
    if (this.targetInside && dir.ino === ROOT_INO) refuseToLeave();
    return super.parentOf(dir);
  }

  override targetOf(link: Inode): string {
    const target = super.targetOf(link);
    if (target[0] !== "/" && !(ON_WINDOWS && startsAtVolume(target))) return target;
    return this.targetInside ? (this.targetInside(target) ?? refuseToLeave()) : this.paths.toLayer(target);
  }

  ignoresCase(dir: Inode): boolean {
    return this.settings.caseInsensitive && this.folding.has(dir.ino);
  }

  override keyOf(name: string, dir = this.root): string {
    if (!this.ignoresCase(dir)) return name;
    const key = foldCase(name);
    return this.folding.get(dir.ino)?.get(key) ?? key;
  }

  override child(dir: Inode, name: string): Inode | undefined {
    const found = super.child(dir, name);
    if (found) return found;
    const origin = this.origins.get(dir.ino);
    // A copy makes such a file in its target to see whether its source shows it, so no earlier listing may answer.
    const isProbe = isTemporaryName(name);
    const mayHold = origin !== undefined && (!origin.isComplete || isProbe) && isName(name);
    if (mayHold && origin.spellings === undefined && this.foldingDevices.get(origin.info.dev)) {
      throw new Miss("spellings", dir.ino);
    }
    const listed = origin?.spellings?.get(this.keyOf(name, dir));
    if (listed === undefined && mayBeMisread(name) && !this.plainNames.has(`${dir.ino}/${name}`)) {
      throw new Miss("name", dir.ino, name);
    }
    const spelt = origin?.spellings && !isProbe ? listed : name;
    if (mayHold && spelt !== undefined && !origin.entries.has(spelt)) throw new Miss("entry", dir.ino, spelt);
    return undefined;
  }

  override list(dir: Inode): DirEntry[] {
    const origin = this.origins.get(dir.ino);
    if (!origin || origin.isComplete) return super.list(dir);
    if (!origin.listing) throw new Miss("listing", dir.ino);
    const entries = super.list(dir);
    for (const [name, { type }] of origin.listing) if (!origin.entries.has(name)) entries.push({ name, type });
    return entries;
  }

  override isEmpty(dir: Inode): boolean {
    return dir.size === 0 && (!this.origins.has(dir.ino) || this.list(dir).length === 0);
  }

  /**
   * A file that is read from the base has its identity there, so that a copy onto that is seen for what it is. So has
   * a directory in which nothing differs.
   */
  override info(node: Inode, name: string): FileInfo {
    const own = super.info(node, name);
    const origin = this.origins.get(node.ino);
    // With an `atimeMs` beside it, a copy would take an `mtimeMs` of 0 for a real time.
    if (origin && !hasTime(origin.info) && own.mtimeMs === 0 && !this.edits.get(node.ino)?.utimes) delete own.atimeMs;
    // Nor does it invent a time of change, which would pass a packer's time for a real one.
    if (origin && origin.info.ctimeMs === undefined && node.ctimeMs === origin.info.mtimeMs) delete own.ctimeMs;
    if (origin && node.mode === origin.info.mode && !hasMode(origin.info, this.baseKeepsModes)) own.hasMode = false;
    if (!origin || !(node.pages === IN_BASE || origin.isUntouched)) return own;
    const { info } = origin;
    if (info.dev === undefined || info.ino === undefined)
      return origin.isDirectory ? own : { ...own, isBorrowed: true };
    const { dev, ino, exactIno, isBorrowed } = info;
    return { ...own, dev, ino, ...(exactIno && { exactIno }), ...(isBorrowed && { isBorrowed }) };
  }
}
