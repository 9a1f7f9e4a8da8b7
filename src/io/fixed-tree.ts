import type { AnyFile, Maybe } from "../core/any-fs.js";
import type { DirEntry, FileInfo, FileType } from "../core/contracts.js";
import { fail } from "../core/errors.js";
import { completeInfo } from "../core/info.js";
import { type LastLink, type Namespace, Resolver } from "../core/resolver.js";
import { after, start, type Task, wait } from "../runtime/task.js";
import { seekableDirectoryMethods } from "./file-constructors.js";

type OpenDirectory = ReturnType<typeof seekableDirectoryMethods>;

/** One name in a `FixedTree`. */
export interface FixedNode<T> {
  readonly type: FileType;
  readonly parent?: FixedNode<T>;
  readonly children?: Map<string, FixedNode<T>>;
  /** Missing on a directory that is only implied. */
  item?: T;
}

function namesOf(path: string): string[] {
  return path.split("/").filter((name) => name !== "" && name !== ".");
}

function entriesOf<T>(dir: FixedNode<T>): Map<string, FixedNode<T>> {
  return dir.children ?? fail("ENOTDIR", "it lies under another entry that is no directory");
}

/** Names that are known up front, with their directories implied: the base of FSs that cannot change. */
export class FixedTree<T extends { target?: string }> implements Namespace<FixedNode<T>> {
  readonly root: FixedNode<T> = { type: "directory", children: new Map() };

  /** How many names it has made, those of implied directories too. */
  size = 0;

  /** `readLink` fetches a link's target the first time that it is needed. */
  constructor(private readonly readLink?: (item: T) => Maybe<string>) {}

  /** Refuses a path that is taken, but for a directory that is given twice. */
  add(path: string, type: FileType, item: T): void {
    const old = this.nodeAt(path);
    if (old && (old.type !== type || type !== "directory")) fail("EEXIST", "two entries have this path");
    this.put(path, type, item);
  }

  /** Replaces what `path` had, and returns that. A directory keeps its entries, so only an empty one gives way. */
  put(path: string, type: FileType, item: T): T | undefined {
    const names = namesOf(path);
    if (names.includes("..") || path.includes("\0")) fail("EINVAL", 'a name cannot be ".." or hold a NUL');
    const last = names.pop();
    let dir = this.root;
    for (const name of names) dir = entriesOf(dir).get(name) ?? this.make(dir, name, "directory");
    const old = last === undefined ? dir : entriesOf(dir).get(last);
    const replaced = old?.item;
    if (old?.type === type) old.item = item;
    else if (last === undefined || old?.children?.size) fail("EEXIST", "a directory with entries has this path");
    else this.make(dir, last, type).item = item;
    return replaced;
  }

  private make(parent: FixedNode<T>, name: string, type: FileType): FixedNode<T> {
    const node = { type, parent, children: type === "directory" ? new Map() : undefined, item: undefined };
    entriesOf(parent).set(name, node);
    this.size++;
    return node;
  }

  /** What is at `path`, if no link or `..` is on the way. */
  nodeAt(path: string): FixedNode<T> | undefined {
    return namesOf(path).reduce<FixedNode<T> | undefined>((dir, name) => dir?.children?.get(name), this.root);
  }

  parentOf(dir: FixedNode<T>): FixedNode<T> {
    return dir.parent ?? dir;
  }

  targetOf(link: FixedNode<T>): string {
    return link.item?.target ?? "";
  }

  private *find(path: string, lastLink: LastLink = "follow"): Task<FixedNode<T>> {
    const walk = new Resolver<FixedNode<T>>(this, path, lastLink);
    while (walk.next()) {
      const node = walk.dir.children?.get(walk.name);
      if (node?.type === "symlink" && node.item) node.item.target ??= yield* wait(this.readLink?.(node.item));
      walk.step(node);
    }
    return walk.existing();
  }

  /** Gives `use` what `path` leads to. */
  at<R>(path: string, use: (node: FixedNode<T>) => Maybe<R>, lastLink?: LastLink): Maybe<R> {
    return after(start(this.find(path, lastLink)), use);
  }

  /** The bare `open` and `readDir`. */
  methods<B extends AnyFile>(
    openItem: (item: T, node: FixedNode<T>) => Maybe<B>,
    infoOf: (node: FixedNode<T>) => FileInfo = ({ type }) => completeInfo({ type }),
  ): { open(path: string): Maybe<B | OpenDirectory>; readDir(path: string): Maybe<DirEntry[]> } {
    const list = ({ children }: FixedNode<T>): DirEntry[] =>
      Array.from(children ?? fail("ENOTDIR"), ([name, { type }]) => ({ name, type }));
    const open = (node: FixedNode<T>): Maybe<B | OpenDirectory> =>
      node.children ? seekableDirectoryMethods(() => list(node), infoOf(node)) : openItem(node.item as T, node);
    return { readDir: (path) => this.at(path, list), open: (path) => this.at(path, open) };
  }
}
