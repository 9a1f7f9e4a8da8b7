import type { Maybe } from "../core/any-fs.js";
import { fail } from "../core/errors.js";
import { type OpenFlags, parseFlags } from "../core/flags.js";
import { checkCreate, checkNewName, checkRemove, checkRename, checkReplace } from "../core/name-rules.js";
import { childPath, isWithin } from "../core/paths.js";
import { checkPathLength, type LastLink, lastLinkOfOpen, Resolver } from "../core/resolver.js";
import { labelled, runAsync, type Task, wait } from "../runtime/task.js";

/** What an adapter keeps for a file or a directory. */
export interface TreeEntry {
  readonly type: "file" | "directory";
}

/** Storage that has names and directories, but no links. */
export interface NameTree<E extends TreeEntry> {
  root: E;
  /** Undefined if `dir` holds nothing under `name`, which is never `.` or `..`. */
  lookUp(dir: E, name: string): Maybe<E | undefined>;
}

/** Where a path leads. */
export interface Location<E> {
  dir: E;
  name: string;
  /** Undefined if the call is to create it. */
  entry: E | undefined;
}

/** Open flags (`"r"` to read or list), or the call. For `{ renameFrom }`, the path is the new one. */
export type Purpose = OpenFlags | "mkdir" | "remove" | { renameFrom: string };

interface PathNode<E extends TreeEntry> {
  readonly type: E["type"];
  readonly entry: E;
  readonly path: string;
  readonly parent?: PathNode<E>;
}

function* resolve<E extends TreeEntry>(tree: NameTree<E>, path: string, last: LastLink): Task<Resolver<PathNode<E>>> {
  checkPathLength(path);
  const root: PathNode<E> = { type: "directory", entry: tree.root, path: "/" };
  const walk = new Resolver({ root, parentOf: (dir) => dir.parent ?? dir, targetOf: () => "" }, path, last);
  while (walk.next()) {
    const { dir, name } = walk;
    const entry = walk.isDots ? undefined : yield* wait(tree.lookUp(dir.entry, name));
    walk.step(entry && { type: entry.type, entry, path: childPath(dir.path, name), parent: dir });
  }
  return walk;
}

export function* locateTask<E extends TreeEntry>(tree: NameTree<E>, path: string, purpose: Purpose): Task<Location<E>> {
  let walk: Resolver<PathNode<E>>;
  if (typeof purpose === "object") {
    const from = yield* resolve(tree, purpose.renameFrom, "parent");
    walk = yield* resolve(tree, path, "parent");
    const moved = checkRename(from, walk, (top, dir) => isWithin(top.path, dir.path));
    if (walk.node) checkReplace(moved, walk.node);
  } else if (purpose === "mkdir" || purpose === "remove") {
    walk = yield* resolve(tree, path, "parent");
    if (purpose === "mkdir") checkNewName(walk, true);
    else checkRemove(walk);
  } else {
    const access = parseFlags(purpose);
    walk = yield* resolve(tree, path, lastLinkOfOpen(access));
    const isNew = access.create && checkCreate(walk, access.exclusive);
    if (!isNew && walk.existing().type === "directory" && access.write) fail("EISDIR");
  }
  return { dir: walk.dir.entry, name: walk.name, entry: walk.node?.entry };
}

/**
 * Follows `path` through `tree`, and fails as Linux would if `purpose` cannot be done there: `ENOENT`, `EEXIST`,
 * `ENOTDIR`, `EISDIR` and the rest. Whether a directory is empty is left to the caller.
 */
export function locate<E extends TreeEntry>(tree: NameTree<E>, path: string, purpose: Purpose): Promise<Location<E>> {
  const op = typeof purpose === "object" ? "rename" : purpose === "mkdir" || purpose === "remove" ? purpose : "open";
  return runAsync(labelled(locateTask(tree, path, purpose), op, path));
}
