import type { DirEntry, FileInfo } from "../../src/contracts.js";
import { fail } from "../../src/errors.js";
import { readDirTask } from "../../src/helpers/read-dir.js";
import { resolvedPath, resolveTask } from "../../src/helpers/resolve.js";
import { lstatTask, unlessMissing } from "../../src/helpers/stat.js";
import { completeInfo } from "../../src/info.js";
import { type Face, has } from "../../src/kit/face.js";
import { after, start, type Task } from "../../src/kit/task.js";
import { dirname, isWithin, normalize, pathUnder } from "../../src/paths.js";
import type { LastLink } from "../../src/resolver.js";

export interface Mount {
  /** Clean and absolute. */
  point: string;
  fs: Face;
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

export class MountTable {
  private readonly mounts: Mount[];
  /** What the resolver asks about the joined tree. */
  private readonly lookUps: Face = {
    open: () => fail("ENOTSUP"),
    lstat: (path) => after(start(this.visibleAt(path)), (location) => start(this.lstat(location))),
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
    this.mounts = mounts.toSorted((a, b) => b.point.length - a.point.length);
  }

  at(path: string): Location {
    const mount = this.mounts.find(({ point }) => isWithin(point, path));
    const inner = mount && mount.point !== "/" ? path.slice(mount.point.length) || "/" : path;
    const bare = path.length > 1 && path.endsWith("/") ? path.slice(0, -1) : path;
    return { path, mount, inner, isFixed: bare === "/" || this.mounts.some(({ point }) => isWithin(bare, point)) };
  }

  /** A link that lies where a mount implies a directory is hidden, and so is all that it leads to. */
  private *visibleAt(path: string): Task<Location> {
    const location = this.at(path);
    const { mount } = location;
    for (let dir = normalize(path); mount && isWithin(mount.point, dir) && dir !== mount.point; dir = dirname(dir)) {
      const { isFixed, inner } = this.at(dir);
      if (isFixed && (yield* unlessMissing(lstatTask(mount.fs, inner)))?.type === "symlink")
        return { ...location, mount: undefined };
    }
    return location;
  }

  below(path: string): Mount[] {
    return this.mounts.filter(({ point }) => point !== path && isWithin(path, point));
  }

  *locate(path: string, lastLink: LastLink): Task<Location> {
    const absolute = path[0] === "/" ? path : `/${path}`;
    if (absolute === normalize(absolute)) {
      // Without links there is nothing to resolve, and a bucket is spared a request for each name.
      const direct = this.at(absolute);
      if (direct.mount && !has(direct.mount.fs, "readlink")) return direct;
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
  *listFixed({ path, mount, inner }: Location): Task<DirEntry[]> {
    const names = new Set(this.below(path).map(({ point }) => pathUnder(path, point).split("/")[0] as string));
    const own = (mount && (yield* unlessMissing(readDirTask(mount.fs, inner)))) ?? [];
    const fixed = Array.from(names, (name): DirEntry => ({ name, type: "directory" }));
    return [...own.filter(({ name }) => !names.has(name)), ...fixed];
  }
}
