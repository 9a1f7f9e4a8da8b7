import { homedir, tmpdir } from "node:os";
import type { MemoryFS } from "../../adapters/memory/index.js";
import { addTree } from "../../adapters/memory/load-tree.js";
import { Volume } from "../../adapters/memory/volume.js";
import { builtinFs, onRealDisk } from "../../adapters/os/real-disk.js";
import { isFS, type WithSync } from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { PathError } from "../core/errors.js";
import { factsOf, fastPathsOf } from "../core/facts.js";
import { dirname, join, normalize, relative } from "../core/paths.js";
import type { Tree } from "../core/tree.js";
import { copyTreeSync } from "../helpers/copy-tree.js";
import type { Change } from "../helpers/diff.js";
import { mkdirAllSync } from "../helpers/mkdir-all.js";
import type { PathStyle } from "../node/fs/path-style.js";
import { unobserved } from "../runtime/unobserved.js";
import { beneathMock } from "./beneath.js";
import { changesOf } from "./changes.js";
import { distribute } from "./distribute.js";
import { NULL_DEVICE, withGrafts } from "./graft.js";
import { History } from "./history.js";
import { ImpliedDirectories } from "./implied.js";
import { inTurns } from "./in-turns.js";
import { type Mounts, pointOf } from "./mount-points.js";
import type { RealPaths } from "./real-paths.js";
import { scratchFS } from "./scratch.js";
import type { OnOneDisk } from "./switchboard.js";
import { WholeTree } from "./whole-tree.js";

/** Where things go. The paths are the platform's. */
export interface Placement {
  cwd: string;
  at: string;
  real: string[];
  style: PathStyle;
  /** The disk that the mock covers. */
  beneath: OnOneDisk;
  /** `add` and `changes` need it. */
  keepsHistory: boolean;
}

export interface Layout {
  /** The user's FS. */
  fs: FS;
  /** All that the mocked code sees. */
  whole: FS;
  add(tree: Tree): void;
  changes(): Promise<Change[]>;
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

function findReal(at: string, { cwd, real, style }: Placement, locate: (path: string) => string): RealPaths {
  const found: RealPaths = { directories: new Map(), files: new Map() };
  for (const native of real) {
    const source = onRealDisk(() => builtinFs.realpathSync.native(style.path.resolve(cwd, native)));
    if (locate(native) === at) {
      const reason = "a real directory would hide the fake; to change it in memory, mock overlay(osFS(dir))";
      throw new PathError("EINVAL", "mockFs", native, { reason });
    }
    const isDirectory = onRealDisk(() => builtinFs.statSync(source)).isDirectory();
    found[isDirectory ? "directories" : "files"].set(locate(native), source);
  }
  return found;
}

/** Gives the work that adds `tree` to `fs`, unless it can tell that this would fail. */
function prepareAdding(fs: WithSync, tree: Tree): () => void {
  const volume = fastPathsOf(fs).volume;
  if (volume instanceof Volume) {
    addTree(new Volume(volume.settings, volume), tree);
    return () => addTree(volume, tree);
  }
  const source = scratchFS(tree);
  return () => unobserved(() => copyTreeSync(source, ".", fs as MemoryFS, "."));
}

export function layOut(given: Tree | FS, placement: Placement): Layout {
  const { cwd, style } = placement;
  const locate = (path: string): string => normalize(style.toFs(path, () => cwd));
  const at = locate(placement.at);
  const split = (tree: Tree, points: Iterable<string>): Map<string, Tree> =>
    distribute(tree, at, [...points], (key) => style.targetToFs(key, () => cwd));
  const parts = split(isFS(given) ? {} : given, ["/", "/dev", at]);
  const fs = isFS(given) ? given : scratchFS(parts.get(at));
  const around = scratchFS(at === "/" ? {} : parts.get("/"));
  const devices = scratchFS(parts.get("/dev"));
  const own = beneathMock(fs, placement.beneath);
  const holders: Mounts = new Map<string, WithSync>([
    ["/", around],
    ["/dev", devices],
    [at, own],
  ]);

  const real = findReal(at, placement, locate);
  const parents = [at, ...real.directories.keys(), ...real.files.keys()].map(dirname);
  const inOwn: string[] = [];
  for (const directory of [...parents, ...[cwd, ...usualDirectories()].map(locate)]) {
    const point = pointOf(holders.keys(), directory);
    const inner = join("/", relative(point, directory));
    if (point === at) inOwn.push(inner);
    else mkdirAllSync(holders.get(point) as MemoryFS, inner);
  }

  const implied = new ImpliedDirectories(own, inOwn);
  const fakes: Mounts = new Map<string, WithSync>([
    ["/", around],
    ["/dev", withGrafts(devices, new Map([["/null", NULL_DEVICE]]))],
    [at, implied.fs],
  ]);
  const histories = new Map<string, History>();
  for (const [point, holder] of placement.keepsHistory ? holders : []) {
    const history = new History(holder, fakes.get(point) as WithSync, point === at ? implied.paths : []);
    histories.set(point, history);
    fakes.set(point, history.fs);
  }

  const tree = new WholeTree(fakes, at, real);
  const { takeTurn } = factsOf(fs);
  return {
    fs,
    whole: takeTurn ? inTurns(tree.fs, at, takeTurn, fastPathsOf(fs).isOneStepEach) : (tree.fs as FS),
    add(more) {
      if (!fakes.has(at)) mkdirAllSync(tree.fs as MemoryFS, at);
      const filled = [...split(more, fakes.keys())].filter(([, part]) => Object.keys(part).length > 0);
      const steps = filled.map(([point, part]) => ({
        point,
        part,
        add: prepareAdding(holders.get(point) as WithSync, part),
      }));
      for (const { point, part, add } of steps) (histories.get(point) as History).leaveOut(part, add);
      tree.remount();
    },
    changes: () => changesOf(histories, fakes, at, style),
  };
}
