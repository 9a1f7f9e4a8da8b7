import type { Maybe } from "../core/any-fs.js";
import { fail } from "../core/errors.js";
import { type OpenFlags, parseFlags } from "../core/flags.js";
import { checkCreate, checkNewName, checkRemove, checkRename, checkReplace } from "../core/name-rules.js";
import { childPath, isWithin } from "../core/paths.js";
import { checkPathLength, type LastLink, lastLinkOfOpen, Resolver } from "../core/resolver.js";
import type { Found } from "../helpers/support/resolve.js";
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

type Resolve<N extends Found> = (path: string, last: LastLink) => Task<Resolver<N>>;

/** The walk of `path`, if the shape of the tree lets `purpose` be done there. */
export function* walkFor<N extends Found>(resolve: Resolve<N>, path: string, purpose: Purpose): Task<Resolver<N>> {
  if (typeof purpose === "object") {
    const from = yield* resolve(purpose.renameFrom, "parent");
    const walk = yield* resolve(path, "parent");
    const moved = checkRename(from, walk, (top, dir) => isWithin(top.path, dir.path));
    if (walk.node) checkReplace(moved, walk.node);
    return walk;
  }
  if (purpose === "mkdir" || purpose === "remove") {
    const walk = yield* resolve(path, "parent");
    if (purpose === "mkdir") checkNewName(walk, true);
    else checkRemove(walk);
    return walk;
  }
  const access = parseFlags(purpose);
  const walk = yield* resolve(path, lastLinkOfOpen(access));
  const isNew = access.create && checkCreate(walk, access.exclusive);
  if (!isNew && walk.existing().type === "directory" && access.write) fail("EISDIR");
  return walk;
}

export function* locateTask<E extends TreeEntry>(tree: NameTree<E>, path: string, purpose: Purpose): Task<Location<E>> {
  const walk = yield* walkFor((each, last) => resolve(tree, each, last), path, purpose);
  return { dir: walk.dir.entry, name: walk.name, entry: walk.node?.entry };
}

/**
 * Follows `path` through `tree`, and fails as Linux would if `purpose` cannot be done there: `ENOENT`, `EEXIST`,
 * `ENOTDIR`, `EISDIR` and the rest. Whether a directory is empty is left to the caller.
 *
 * It looks up every name on the way. Where a server follows paths itself, use `explainFailures`.
 */
export function locate<E extends TreeEntry>(tree: NameTree<E>, path: string, purpose: Purpose): Promise<Location<E>> {
  const op = typeof purpose === "object" ? "rename" : purpose === "mkdir" || purpose === "remove" ? purpose : "open";
  return runAsync(labelled(locateTask(tree, path, purpose), op, path));
}
