import type { DirEntry, FileInfo, FileType } from "../contracts.js";
import { fail } from "../errors.js";
import { completeInfo } from "../info.js";
import type { FileFace } from "../kit/face.js";
import { after, type Maybe, start, type Task, wait } from "../kit/task.js";
import { type LastLink, type Namespace, Resolver } from "../resolver.js";
import { seekableDirectoryFace } from "./constructors.js";

type OpenDirectory = ReturnType<typeof seekableDirectoryFace>;

export interface FixedNode<T> {
  readonly type: FileType;
  readonly parent?: FixedNode<T>;
  readonly children?: Map<string, FixedNode<T>>;
  /** Missing on a directory that is only implied. */
  item?: T;
}

/** Names that are known up front, with their directories implied: the base of FSs that cannot change. */
export class FixedTree<T extends { target?: string }> implements Namespace<FixedNode<T>> {
  readonly root: FixedNode<T> = { type: "directory", children: new Map() };

  /** `readLink` fetches a link's target the first time that it is needed. */
  constructor(private readonly readLink?: (item: T) => Promise<string>) {}

  add(path: string, type: FileType, item: T): void {
    const names = path.split("/").filter((name) => name !== "" && name !== ".");
    if (names.includes("..") || path.includes("\0")) fail("EINVAL", 'a name cannot be ".." or hold a NUL');
    let node = this.root;
    for (const [depth, name] of names.entries()) {
      const siblings = node.children ?? fail("ENOTDIR", "it lies under another entry that is no directory");
      const childType = depth < names.length - 1 ? "directory" : type;
      const children = childType === "directory" ? new Map() : undefined;
      node = siblings.get(name) ?? { type: childType, parent: node, children };
      siblings.set(name, node);
    }
    if (node.type !== type || (node.item && type !== "directory")) fail("EEXIST", "two entries have this path");
    node.item = item;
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
  methods<B extends FileFace>(
    openItem: (item: T, node: FixedNode<T>) => Maybe<B>,
    infoOf: (node: FixedNode<T>) => FileInfo = ({ type }) => completeInfo({ type }),
  ): { open(path: string): Maybe<B | OpenDirectory>; readDir(path: string): Maybe<DirEntry[]> } {
    const list = ({ children }: FixedNode<T>): DirEntry[] =>
      Array.from(children ?? fail("ENOTDIR"), ([name, { type }]) => ({ name, type }));
    const open = (node: FixedNode<T>): Maybe<B | OpenDirectory> =>
      node.children ? seekableDirectoryFace(() => list(node), infoOf(node)) : openItem(node.item as T, node);
    return { readDir: (path) => this.at(path, list), open: (path) => this.at(path, open) };
  }
}
