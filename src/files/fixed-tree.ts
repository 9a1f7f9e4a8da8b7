import type { DirEntry, FileInfo, FileType } from "../contracts.js";
import { fail } from "../errors.js";
import { completeInfo } from "../info.js";
import type { Face, FileFace } from "../kit/face.js";
import type { Maybe } from "../kit/task.js";
import { childPath } from "../paths.js";
import { type LastLink, type Namespace, Resolver } from "../resolver.js";
import { directoryFace } from "./constructors.js";

export interface FixedNode<T> {
  readonly type: FileType;
  readonly path: string;
  readonly parent?: FixedNode<T>;
  readonly children?: Map<string, FixedNode<T>>;
  /** Missing on a directory that is only implied. */
  item?: T;
}

/** Names that are known up front, with their directories implied: the base of FSs that cannot change. */
export class FixedTree<T extends { target?: string }> implements Namespace<FixedNode<T>> {
  readonly root: FixedNode<T> = { type: "directory", path: "/", children: new Map() };

  add(path: string, type: FileType, item: T): void {
    const names = path.split("/").filter((name) => name !== "" && name !== ".");
    if (names.includes("..") || path.includes("\0")) fail("EINVAL", 'a name cannot be ".." or hold a NUL');
    let node = this.root;
    for (const [depth, name] of names.entries()) {
      const siblings = node.children ?? fail("ENOTDIR", "it lies under another entry that is no directory");
      const childType = depth < names.length - 1 ? "directory" : type;
      const children = childType === "directory" ? new Map() : undefined;
      node = siblings.get(name) ?? { type: childType, path: childPath(node.path, name), parent: node, children };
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

  find(path: string, lastLink: LastLink = "follow"): FixedNode<T> {
    const walk = new Resolver<FixedNode<T>>(this, path, lastLink);
    while (walk.next()) walk.step(walk.dir.children?.get(walk.name));
    return walk.existing();
  }

  /** The bare `open` and `readDir`. */
  methods(
    openItem: (item: T) => Maybe<FileFace>,
    infoOf: (node: FixedNode<T>) => FileInfo = ({ type }) => completeInfo({ type }),
  ): Face {
    const list = ({ children }: FixedNode<T>): DirEntry[] =>
      Array.from(children ?? fail("ENOTDIR"), ([name, { type }]) => ({ name, type }));
    return {
      readDir: (path) => list(this.find(path)),
      open: (path) => {
        const node = this.find(path);
        return node.children ? directoryFace(() => list(node), infoOf(node)) : openItem(node.item as T);
      },
    };
  }
}
