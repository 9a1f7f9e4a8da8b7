import type { ReadDirOptions } from "../../src/core/abilities.js";
import { type AnyFS, has } from "../../src/core/any-fs.js";
import type { DirEntry, FileInfo } from "../../src/core/contracts.js";
import { fail } from "../../src/core/errors.js";
import { completeInfo } from "../../src/core/info.js";
import { dirname, pathUnder, trimSlashes } from "../../src/core/paths.js";
import type { LastLink } from "../../src/core/resolver.js";
import { readDirTask } from "../../src/helpers/read-dir.js";
import { lstatTask, unlessMissing } from "../../src/helpers/stat.js";
import { isLinkFree, resolvedPath, resolveTask } from "../../src/helpers/support/resolve.js";
import { refuseMisread } from "../../src/helpers/support/windows-names.js";
import { start, type Task } from "../../src/runtime/task.js";

/** An FS, and the clean absolute path that it is mounted at. */
export interface Mount {
  point: string;
  fs: AnyFS;
}

/** A link-free path of the joined tree, and where it lies. */
export interface Location {
  path: string;
  mount: Mount | undefined;
  /** The path within the mount. */
  inner: string;
  /** It is a mount point or lies above one, so it is a directory and cannot go. */
  isFixed: boolean;
}

/** `isWithin`, without making a string. */
function startsAt(dir: string, path: string): boolean {
  return dir === "/" || (path.startsWith(dir) && (path.length === dir.length || path[dir.length] === "/"));
}

/** A Windows disk would take a backslash or a colon for a way to another place, past the mounts that lie on it. */
function* refuseWindowsSyntax({ mount, inner }: Location): Task<void> {
  if (!mount || !(inner.includes("\\") || inner.includes(":"))) return;
  const nameAt = inner.lastIndexOf("/", inner.search(/[\\:]/)) + 1;
  yield* refuseMisread(mount.fs, inner.slice(0, nameAt), inner.slice(nameAt));
}

/** In an absolute path: an empty name, `.`, `..` or a trailing slash. */
const NEEDS_WALK = /\/\.{0,2}(?:\/|$)/;

export function longestFirst<M extends { point: string }>(mounts: M[]): M[] {
  return mounts.toSorted((a, b) => b.point.length - a.point.length);
}

/** The mounts, or their `sync` views, and the way from a caller's path to a path in one of them. */
export class MountTable {
  /** The longest point first. */
  readonly mounts: Mount[];
  /** The mount points and all that lies above them. */
  private readonly fixed = new Set(["/"]);
  /** The fixed directories that lie inside a mount, which need not have them. */
  private readonly implied: Location[];
  /** What the resolver asks about the joined tree. */
  private readonly lookUps: AnyFS = {
    open: () => fail("ENOTSUP"),
    lstat: (path) => start(this.lookUp(path)),
    readlink: (path) => {
      const { mount, inner } = this.at(path);
      return mount?.fs.readlink?.(inner) ?? "";
    },
    access: (path, bits) => {
      const { mount, inner, isFixed } = this.at(path);
      return isFixed ? undefined : mount?.fs.access?.(inner, bits);
    },
  };

  constructor(mounts: Mount[]) {
    this.mounts = longestFirst(mounts);
    for (const { point } of mounts) for (let dir = point; dir !== "/"; dir = dirname(dir)) this.fixed.add(dir);
    this.implied = Array.from(this.fixed, (dir) => this.at(dir)).filter(({ mount, inner }) => mount && inner !== "/");
  }

  at(path: string): Location {
    const mount = this.mounts.find(({ point }) => startsAt(point, path));
    const inner = mount && mount.point !== "/" ? path.slice(mount.point.length) || "/" : path;
    const mayBeFixed = path.length <= (this.mounts[0]?.point.length ?? 0) + 1;
    return { path, mount, inner, isFixed: mayBeFixed && this.fixed.has(trimSlashes(path)) };
  }

  /** The implied directory that `path` lies directly in, if any. */
  impliedParent(path: string): Location | undefined {
    return this.implied.find((dir) => startsAt(dir.path, path) && dir.path === dirname(path));
  }

  /** A link that lies where a mount implies a directory is hidden, and so is all that it leads to. */
  private *visibleAt(path: string): Task<Location> {
    const location = this.at(path);
    for (const { mount, inner, path: dir } of this.implied) {
      if (!mount || mount !== location.mount || !startsAt(dir, path)) continue;
      if ((yield* unlessMissing(lstatTask(mount.fs, inner)))?.type === "symlink")
        return { ...location, mount: undefined };
    }
    return location;
  }

  private *lookUp(path: string): Task<FileInfo> {
    const location = yield* this.visibleAt(path);
    yield* refuseWindowsSyntax(location);
    return yield* this.lstat(location);
  }

  below(path: string): Mount[] {
    return this.mounts.filter(({ point }) => point !== path && startsAt(path, point));
  }

  /** Where `path` lies if it meets no link. Undefined if its spelling calls for a walk. */
  plainly(path: string): Location | undefined {
    const absolute = path[0] === "/" ? path : `/${path}`;
    return NEEDS_WALK.test(absolute) ? undefined : this.at(absolute);
  }

  *locate(path: string, lastLink: LastLink): Task<Location> {
    const plain = this.plainly(path);
    if (plain?.mount && !plain.isFixed) {
      yield* refuseWindowsSyntax(plain);
      const { fs } = plain.mount;
      // Without links there is nothing to resolve, and a bucket is spared a request for each name.
      if (!has(fs, "readlink") || (yield* isLinkFree(fs, "/", plain.inner, lastLink))) return plain;
    }
    return yield* this.visibleAt(resolvedPath(yield* resolveTask(this.lookUps, path, lastLink), lastLink));
  }

  *lstat({ mount, inner, isFixed }: Location): Task<FileInfo> {
    if (!isFixed) return yield* lstatTask(mount?.fs ?? fail("ENOENT"), inner);
    const real =
      mount && (yield* inner === "/" ? lstatTask(mount.fs, inner) : unlessMissing(lstatTask(mount.fs, inner)));
    return real?.type === "directory" ? real : completeInfo({ type: "directory" });
  }

  /** The entries of a fixed directory: its own, and the next name on the way to each mount below it. */
  *listFixed({ path, mount, inner }: Location, options?: ReadDirOptions): Task<DirEntry[]> {
    const names = new Set(this.below(path).map(({ point }) => pathUnder(path, point).split("/")[0] as string));
    const own = (mount && (yield* unlessMissing(readDirTask(mount.fs, inner, options)))) ?? [];
    const fixed = Array.from(names, (name): DirEntry => ({ name, type: "directory" }));
    return [...own.filter(({ name }) => !names.has(name)), ...fixed];
  }
}
