import { homedir, tmpdir } from "node:os";
import { type MemoryFS, memoryFS } from "../../adapters/memory/index.js";
import { mount } from "../../adapters/mount/index.js";
import { osFS } from "../../adapters/os/index.js";
import { builtinFs, onRealDisk } from "../../adapters/os/real-disk.js";
import { readOnly } from "../../adapters/read-only.js";
import type { AnyFS } from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { kindOf, PathError } from "../core/errors.js";
import { factsOf, fastPathsOf } from "../core/facts.js";
import { dirname, isWithin, join, normalize, relative } from "../core/paths.js";
import type { Tree } from "../core/tree.js";
import { mkdirAllSync } from "../helpers/mkdir-all.js";
import { move, moveSync } from "../helpers/move.js";
import { lstatTask, UNREACHABLE } from "../helpers/stat.js";
import type { PathStyle } from "../node/fs/path-style.js";
import { ignoring, runSync } from "../runtime/task.js";
import { unobserved } from "../runtime/unobserved.js";
import { beneathMock } from "./beneath.js";
import { type Graft, NULL_DEVICE, withGrafts } from "./graft.js";
import { inTurns } from "./in-turns.js";
import type { OnOneDisk } from "./switchboard.js";

/** Where things go. The paths are the platform's. */
export interface Placement {
  cwd: string;
  at: string;
  real: string[];
  style: PathStyle;
  /** The disk that the mock covers. */
  beneath: OnOneDisk;
}

export function isFS(value: unknown): value is FS {
  return typeof (value as FS | undefined)?.open === "function";
}

/** Owned by the process's user. Root would pass every permission check, so it gets `memoryFS`'s ordinary user. */
function scratchFS(tree?: Tree): MemoryFS {
  const uid = process.getuid?.();
  const user = uid ? { uid, gid: process.getgid?.() ?? uid } : undefined;
  return memoryFS(tree, { user, caseInsensitive: process.platform === "win32" });
}

/** The longest of `points` that holds `path`. */
function pointOf(points: string[], path: string): string {
  return points.reduce((best, point) => (isWithin(point, path) && point.length > best.length ? point : best), "/");
}

/** Gives each of a literal's entries to the mount point that it lies in. */
function distribute(tree: Tree, at: string, parts: Map<string, Tree>, locate: (key: string) => string): void {
  const points = [...parts.keys()];
  // On Windows a key at any depth may hold backslashes.
  const opensAll = process.platform === "win32";
  const place = (path: string, value: Tree[string], above: unknown[]): void => {
    const point = pointOf(points, path);
    const opens = kindOf(value) === "Object" && (opensAll || points.some((each) => isWithin(path, each)));
    // A cycle is for `memoryFS` to refuse.
    if (opens && !above.includes(value) && path.length < 4096) {
      const { ".": attributes, ...children } = value as Tree;
      if (path !== point) put(point, path, attributes ? { ".": attributes } : {});
      else if (attributes) put(point, path, attributes);
      for (const [name, child] of Object.entries(children))
        place(join(path, opensAll ? name.replaceAll("\\", "/") : name), child, [...above, value]);
    } else if (value !== null || path !== point) put(point, path, value);
  };
  const put = (point: string, path: string, value: Tree[string]): void => {
    const part = parts.get(point) as Tree;
    let key = relative(point, path);
    // Two spellings of one path are for `memoryFS` to join or to refuse.
    while (key in part) key = `./${key}`;
    part[key] = value;
  };
  for (const [key, value] of Object.entries(tree)) {
    const path = locate(key);
    if (key === "." || key === "") (parts.get(at) as Tree)[key] = value;
    else place(path[0] === "/" ? normalize(path) : join(at, path), value, [tree]);
  }
}

function usualDirectories(): string[] {
  const directories = [tmpdir(), ...(process.platform === "win32" ? [] : ["/tmp"])];
  try {
    return [...directories, homedir()];
  } catch {
    // A container's user may have none.
    return directories;
  }
}

/** Ordinary code renames from the temporary folder into the project, which here are two file systems. */
function joined(table: Map<string, FS>): FS {
  // The scratch tree gives the mount every ability. Only `sync` may be missing.
  const tree = mount(Object.fromEntries(table) as Record<string, MemoryFS>);
  const points = [...table.keys()];
  const crosses = (from: string, to: string): boolean =>
    pointOf(points, normalize(from)) !== pointOf(points, normalize(to));
  const { sync } = tree;
  const withMoves: typeof tree = {
    ...tree,
    rename: (from, to) => (crosses(from, to) ? move(tree, from, to) : tree.rename(from, to)),
    sync: sync && {
      ...sync,
      rename: (from, to) => (crosses(from, to) ? moveSync(tree, from, to) : sync.rename(from, to)),
    },
  };
  return withMoves;
}

/** The user's FS, and the whole tree that the mocked code sees. */
export function layOut(given: Tree | FS, { cwd, style, ...plan }: Placement): { fs: FS; whole: FS } {
  const locate = (path: string): string => normalize(style.toFs(path, () => cwd));
  const at = locate(plan.at);
  const parts = new Map<string, Tree>(["/", "/dev", at].map((point) => [point, Object.create(null)]));
  if (!isFS(given)) distribute(given, at, parts, (key) => style.targetToFs(key, () => cwd));
  const fs = isFS(given) ? given : scratchFS(parts.get(at));
  const around = scratchFS(at === "/" ? {} : parts.get("/"));
  const devices = withGrafts(scratchFS(parts.get("/dev")), new Map([["/null", NULL_DEVICE]]));
  const table = new Map<string, FS>([
    ["/", around],
    ["/dev", devices],
    [at, beneathMock(fs, plan.beneath)],
  ]);

  /** The user's FS is not changed: where it lacks the directory, an empty one is laid over it. */
  const provide = (directory: string): void => {
    const point = pointOf([...table.keys()], directory);
    const holder = table.get(point) as FS & { sync?: AnyFS };
    if (holder === around) mkdirAllSync(around, directory);
    else if (point !== directory) {
      const look = holder.sync && ignoring(UNREACHABLE, lstatTask(holder.sync, `/${relative(point, directory)}`));
      const isThere = look && unobserved(() => runSync(look));
      if (!isThere) table.set(directory, scratchFS());
    }
  };
  for (const directory of [dirname(at), ...[cwd, ...usualDirectories()].map(locate)]) provide(directory);

  const grafts = new Map<string, Graft>();
  for (const native of plan.real) {
    const path = locate(native);
    const source = onRealDisk(() => builtinFs.realpathSync.native(style.path.resolve(cwd, native)));
    if (path === at) {
      const reason = "a real directory would hide the fake; to change it in memory, mock overlay(osFS(dir))";
      throw new PathError("EINVAL", "mockFs", native, { reason });
    }
    if (onRealDisk(() => builtinFs.statSync(source)).isDirectory()) table.set(path, readOnly(osFS(source)));
    else grafts.set(path, { fs: readOnly(osFS()).sync, path: source });
    if (!isWithin(at, path)) provide(dirname(path));
  }
  const whole = grafts.size > 0 ? withGrafts(joined(table), grafts) : joined(table);
  const { takeTurn } = factsOf(fs);
  return { fs, whole: takeTurn ? inTurns(whole, at, takeTurn, fastPathsOf(fs).isOneStepEach) : whole };
}
