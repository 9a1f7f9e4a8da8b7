import { type AnyFS, has } from "../../core/any-fs.js";
import type { FileType } from "../../core/contracts.js";
import { childPath, dirname } from "../../core/paths.js";
import { checkPathLength, type LastLink, type Namespace, Resolver } from "../../core/resolver.js";
import { ignoring, type Task, wait } from "../../runtime/task.js";
import { lstatTask } from "../stat.js";

/** An entry found through an FS's public methods. No link lies on its path. */
export interface Found {
  readonly type: FileType;
  readonly path: string;
  readonly parent?: Found;
  readonly target?: string;
}

const WHOLE_FS: Namespace<Found> = {
  root: { type: "directory", path: "/" },
  parentOf: (dir) => dir.parent ?? dir,
  targetOf: (link) => link.target ?? "",
};

/** Runs the resolver over any FS. `fs` is never asked about a path that passes through a link. */
export function* resolveTask(
  fs: AnyFS,
  path: string,
  lastLink: LastLink,
  space: Namespace<Found> = WHOLE_FS,
): Task<Resolver<Found>> {
  checkPathLength(path);
  const walk = new Resolver(space, path, lastLink);
  while (walk.next()) {
    const { dir } = walk;
    if (!walk.isDots) walk.step(yield* lookUp(fs, dir, walk.name));
    else {
      // Even `..` needs the right to search the directory that it is in.
      if (has(fs, "access")) yield* ignoring(["ENOTSUP"], () => fs.access(dir.path, 1));
      walk.step(undefined);
    }
  }
  return walk;
}

function* lookUp(fs: AnyFS, parent: Found, name: string): Task<Found | undefined> {
  const path = childPath(parent.path, name);
  const info = yield* ignoring(["ENOENT", "ENAMETOOLONG"], lstatTask(fs, path));
  if (info?.type !== "symlink") return info && { type: info.type, path, parent };
  // A link that cannot be read has an empty target, which leads nowhere.
  return { type: "symlink", path, parent, target: has(fs, "readlink") ? yield* wait(fs.readlink(path)) : "" };
}

/** The link-free path on which a call does what it would have done on the one that was resolved. */
export function resolvedPath(walk: Resolver<Found>, lastLink: LastLink): string {
  if (lastLink === "follow" || lastLink === "nofollow") return walk.existing().path;
  if (lastLink === "create" && walk.isDots) return walk.existing().path;
  // The call itself answers for a final dot or slash.
  return childPath(walk.dir.path, walk.name || ".") + (walk.trailingSlash ? "/" : "");
}

function* isOwnRealPath(fs: AnyFS, path: string): Task<boolean> {
  return (yield* wait(fs.realPath?.(path))) === path;
}

/**
 * Whether a call on `path`, which is clean and lies in the real directory `top`, would follow no link. A call or two
 * tell, where a walk takes one for each name. Any failure is left to the walk, as it may have come from outside.
 */
export function* isLinkFree(fs: AnyFS, top: string, path: string, lastLink: LastLink): Task<boolean> {
  if (!has(fs, "realPath")) return false;
  try {
    const isWhole = lastLink === "follow" ? yield* ignoring(["ENOENT"], isOwnRealPath(fs, path)) : undefined;
    if (isWhole !== undefined) return isWhole;
    if (dirname(path) !== top && !(yield* isOwnRealPath(fs, dirname(path)))) return false;
    if (lastLink === "parent" || lastLink === "nofollow") return true;
    return ((yield* ignoring(["ENOENT"], lstatTask(fs, path)))?.type ?? "file") === "file";
  } catch {
    return false;
  }
}
