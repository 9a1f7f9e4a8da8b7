import type { WatchEvent } from "../../src/core/abilities.js";
import { toBytes } from "../../src/core/bytes.js";
import type { DirEntry, FileInfo, FileType } from "../../src/core/contracts.js";
import { newDevice } from "../../src/core/info.js";
import { foldCase } from "../../src/core/paths.js";
import { checkPathLength, type LastLink, type Namespace, Resolver } from "../../src/core/resolver.js";
import type { Effect, Inode, InodeName, InodeRef } from "./inode.js";
import { forEachName, getName, setName } from "./name-table.js";
import { allowedMode, type Caller, checkAccess, EXECUTE, SETGID } from "./permissions.js";
import { getAt, type Owner, type SparseArray, setAt } from "./sparse-array.js";

export const ROOT_INO = 1;
const DAY_MS = 86_400_000;

export const systemClock = (): number => Date.now();

export interface Settings {
  clock: () => number;
  user: Caller;
  umask: number;
  capacity: number;
  caseInsensitive: boolean;
}

/** As with inotify, a change is told once by the entry's place and once by its inode. */
export type Watcher = (kind: WatchEvent["kind"], subject: InodeName | number) => void;

/** The inodes of one memoryFS and the names that join them. It keeps them consistent and checks no call's rules. */
export class Volume implements Namespace<Inode> {
  readonly dev: number = newDevice();
  readonly watchers = new Set<Watcher>();
  /** For each open inode, the names that it was opened by. */
  readonly opened = new Map<number, Set<InodeName>>();
  /** Hears of every change once it is made. */
  journal: ((effect: Effect) => void) | undefined;
  owner: Owner = {};
  /** Bytes in files. */
  used = 0;
  /** The directory of the last path, which keeps work on a deep tree linear. Cleared when any directory changes. */
  lastDirPath: string | undefined;
  /** Whether a symbolic link was ever stored here. */
  hasLinks = false;
  private lastDirIno = ROOT_INO;
  private inodes: SparseArray<Inode>;
  private nextIno = ROOT_INO;
  private shownCtimeMs = 0;

  constructor(
    public settings: Settings,
    source?: Volume,
  ) {
    if (!source) {
      this.allocate("directory", 0o777 & ~settings.umask, settings.user.gid, ROOT_INO, "");
      return;
    }
    source.owner = {};
    this.inodes = source.inodes;
    this.nextIno = source.nextIno;
    this.used = source.used;
    this.hasLinks = source.hasLinks;
    for (const ino of source.opened.keys()) this.collect(this.get(ino));
  }

  get root(): Inode {
    return this.get(ROOT_INO);
  }

  parentOf(dir: Inode): Inode {
    return this.get(dir.parent);
  }

  targetOf(link: Inode): string {
    return link.text;
  }

  get(ino: number): Inode {
    return getAt(this.inodes, ino) as Inode;
  }

  /** The inode in a form that this volume alone holds. Earlier references to it may now be stale. */
  edit(node: Inode): Inode {
    if (node.owner === this.owner) return node;
    const current = this.get(node.ino);
    return current.owner === this.owner ? current : this.store({ ...current, owner: this.owner });
  }

  /** Puts an inode in the table. Its owner must be this volume's. */
  store(node: Inode): Inode {
    this.hasLinks ||= node.type === "symlink";
    this.nextIno = Math.max(this.nextIno, node.ino + 1);
    this.inodes = setAt(this.inodes, node.ino, node, this.owner);
    return node;
  }

  resolve(path: string, lastLink: LastLink): Resolver<Inode> {
    checkPathLength(path);
    const walk = new Resolver<Inode>(this, path, lastLink);
    const known = this.lastDirPath;
    if (known && path.length > known.length && path[known.length] !== "/" && path.startsWith(known)) {
      walk.skipTo(known.length, this.get(this.lastDirIno));
    }
    while (walk.next()) {
      checkAccess(this.settings.user, walk.dir, EXECUTE);
      walk.step(this.child(walk.dir, walk.name));
    }
    if (walk.links === 0 && !walk.trailingSlash && (!known || walk.dir.ino !== this.lastDirIno)) {
      this.lastDirPath = path.slice(0, path.length - walk.name.length);
      this.lastDirIno = walk.dir.ino;
    }
    return walk;
  }

  child(dir: Inode, name: string): Inode | undefined {
    const entry = getName(dir.entries, this.keyOf(name, dir));
    return entry === undefined ? undefined : this.get(inoOf(entry));
  }

  isEmpty(dir: Inode): boolean {
    return dir.size === 0;
  }

  /** What a name is found by. In an overlay that depends on the directory. */
  keyOf(name: string, _dir?: Inode): string {
    return this.settings.caseInsensitive ? foldCase(name) : name;
  }

  /** An existing entry's name as it was stored. */
  storedName(dir: Inode, name: string): string {
    const key = this.keyOf(name, dir);
    const entry = getName(dir.entries, key);
    return typeof entry === "object" ? entry.name : key;
  }

  list(dir: Inode): DirEntry[] {
    const entries: DirEntry[] = [];
    forEachName(dir.entries, (entry, key) => {
      entries.push({ name: typeof entry === "object" ? entry.name : key, type: this.get(inoOf(entry)).type });
    });
    this.markRead(dir);
    return entries;
  }

  /** The names from the directory `top` down to `place`, or undefined if it is not below `top`. */
  namesBelow(top: number, place: InodeName): string[] | undefined {
    const names = [place.name];
    for (let ino = place.dirIno; ino !== top; ) {
      const dir: Inode | undefined = this.get(ino);
      if (!dir || ino === ROOT_INO) return undefined;
      names.push(dir.text);
      ino = dir.parent;
    }
    return names.reverse();
  }

  protected allocate(type: FileType, mode: number, gid: number, parent: number, text: string): Inode {
    const now = this.settings.clock();
    return this.store({
      owner: this.owner,
      ino: this.nextIno,
      type,
      mode,
      uid: this.settings.user.uid,
      gid,
      nlink: type === "directory" ? 2 : 1,
      size: 0,
      atimeMs: now,
      mtimeMs: now,
      ctimeMs: now,
      birthtimeMs: now,
      pages: undefined,
      entries: undefined,
      parent,
      text,
    });
  }

  /** Makes an inode and gives it its first name. */
  create(dir: Inode, name: string, type: FileType, wantedMode: number, target = ""): Inode {
    const { user, umask } = this.settings;
    const gid = dir.mode & SETGID ? dir.gid : user.gid;
    let mode = wantedMode & 0o010 ? allowedMode(user, gid, wantedMode) : wantedMode;
    if (type !== "symlink") mode &= ~umask;
    if (type === "directory") mode |= dir.mode & SETGID;
    const node = this.allocate(type, mode, gid, dir.ino, type === "directory" ? name : target);
    if (target) node.size = toBytes(target).length;
    this.attach(dir, name, node, node.ctimeMs);
    this.journal?.({ op: "create", node, to: { dirIno: dir.ino, name } });
    return node;
  }

  /** Adds a name. The inode's own link count is the caller's to change. */
  attach(dir: Inode, name: string, node: Inode, now: number): void {
    const key = this.keyOf(name, dir);
    this.setEntry(dir, key, key === name ? node.ino : { ino: node.ino, name }, node, now);
    this.notifyAt("rename", dir.ino, name);
  }

  /** Removes a name. The inode's own link count is the caller's to change. */
  detach(dir: Inode, name: string, node: Inode, now: number): void {
    if (node.type === "directory") this.lastDirPath = undefined;
    this.notifyAt("rename", dir.ino, name);
    this.setEntry(dir, this.keyOf(name, dir), undefined, node, now);
  }

  private setEntry(dir: Inode, key: string, entry: InodeRef | undefined, node: Inode, now: number): void {
    const own = this.edit(dir);
    const change = entry === undefined ? -1 : 1;
    own.entries = setName(own.entries, key, entry, this.owner);
    own.size += change;
    // As on ext4, 1 says that subdirectories are not counted. An overlay's base may also have counted too few.
    if (node.type === "directory" && own.nlink > 1) own.nlink = Math.max(own.nlink + change, 2);
    own.mtimeMs = now;
    own.ctimeMs = this.changeTime(own, now);
  }

  /** Takes a name off the inode's count, for good. */
  dropLink(node: Inode, now: number): void {
    const own = this.edit(node);
    own.nlink = own.type === "directory" ? 0 : own.nlink - 1;
    own.ctimeMs = this.changeTime(own, now);
    if (own.type !== "directory") this.notifyOf("change", own);
    if (own.nlink === 0) this.notifyOf("rename", own);
    this.collect(own);
  }

  /** Frees an inode that has no name and is not open. */
  collect(node: Inode): void {
    if (node.nlink > 0 || this.opened.has(node.ino)) return;
    if (node.type === "file") this.used -= node.size;
    this.inodes = setAt(this.inodes, node.ino, undefined, this.owner);
  }

  /**
   * The ctime for a change at `now`. As on Linux since 6.13, one that was shown is never given twice, so two stats
   * tell whether a file changed between them. A clock of the caller's is obeyed to the letter.
   */
  changeTime({ ctimeMs }: Inode, now: number): number {
    if (Math.floor(ctimeMs) !== now || this.settings.clock !== systemClock) return now;
    return ctimeMs > this.shownCtimeMs ? ctimeMs : ctimeMs + 2 ** -10;
  }

  /** Linux's `relatime`: the first read after a change, and one a day after that. */
  markRead(node: Inode): void {
    const now = this.settings.clock();
    const stale = node.atimeMs <= Math.max(node.mtimeMs, node.ctimeMs, now - DAY_MS);
    if (stale && node.atimeMs !== now) this.edit(node).atimeMs = now;
  }

  /** Tells those who watch the directory. */
  notifyAt(kind: WatchEvent["kind"], dirIno: number, name: string): void {
    if (this.watchers.size > 0) for (const watcher of this.watchers) watcher(kind, { dirIno, name });
  }

  /** Tells those who watch the inode itself. */
  notifyOf(kind: WatchEvent["kind"], node: Inode): void {
    if (this.watchers.size > 0) for (const watcher of this.watchers) watcher(kind, node.ino);
  }

  info(node: Inode, name: string): FileInfo {
    this.shownCtimeMs = Math.max(this.shownCtimeMs, node.ctimeMs);
    return {
      name,
      type: node.type,
      size: node.type === "directory" ? 4096 : node.size,
      mode: node.mode,
      mtimeMs: node.mtimeMs,
      atimeMs: node.atimeMs,
      ctimeMs: node.ctimeMs,
      birthtimeMs: node.birthtimeMs,
      dev: this.dev,
      ino: node.ino,
      nlink: node.nlink,
      uid: node.uid,
      gid: node.gid,
    };
  }
}

export function inoOf(entry: InodeRef): number {
  return typeof entry === "number" ? entry : entry.ino;
}
