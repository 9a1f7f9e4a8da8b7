import type { MemoryFS } from "../../adapters/memory/index.js";
import { mount } from "../../adapters/mount/index.js";
import type { AnyFS, Maybe, Method, WithSync } from "../core/any-fs.js";
import { codeOf, fail } from "../core/errors.js";
import { basename, isName, isWithin, normalize } from "../core/paths.js";
import { passBypassesOn } from "../core/shortcuts.js";
import { forward } from "../define/forward.js";
import { move, moveSync } from "../helpers/move.js";
import { readDirTask } from "../helpers/read-dir.js";
import { removeIfThere } from "../helpers/support/calls.js";
import { after, catching, start, type Task } from "../runtime/task.js";
import { withGrafts } from "./graft.js";
import { type Mounts, pointOf } from "./mount-points.js";
import { graftsFor, mountsFor, type RealPaths } from "./real-paths.js";

/**
 * All that the mocked code sees. It is several file systems, but must seem one: ordinary code renames from the temporary
 * folder into the project, and may remove the working directory.
 */
export class WholeTree {
  readonly fs: WithSync;
  private points: string[] = [];
  private joined: WithSync;
  /** The user's FS. It leaves `fakes` while no directory is at `at`. */
  private readonly given: WithSync;

  constructor(
    readonly fakes: Mounts,
    private readonly at: string,
    private readonly real: RealPaths,
  ) {
    this.given = fakes.get(at) as WithSync;
    this.joined = this.join();
    const sync = this.joined.sync && this.viewOf(() => this.joined.sync as AnyFS);
    // The scratch tree gives it every ability. Only `sync` may be missing.
    const tree = { ...this.viewOf(() => this.joined), sync } as MemoryFS;
    this.fs = {
      ...tree,
      rename: (from, to) => (this.crosses(from, to) ? move(tree, from, to) : tree.rename(from, to)),
      sync: sync && {
        ...tree.sync,
        rename: (from, to) => (this.crosses(from, to) ? moveSync(tree, from, to) : tree.sync.rename(from, to)),
      },
    };
  }

  /** Takes in what has changed in `fakes`. */
  remount(): void {
    this.joined = this.join();
  }

  private join(): WithSync {
    const mounts = new Map([...this.fakes, ...mountsFor(this.real, this.fakes)]);
    this.points = [...mounts.keys()];
    const joined = mount(Object.fromEntries(mounts) as Record<string, MemoryFS>);
    const grafts = graftsFor(this.real, this.fakes);
    return grafts.size > 0 ? withGrafts(joined, grafts) : joined;
  }

  /** Whether `path` names a directory that holds the place of a fake FS. One that holds a real path stays `EBUSY`. */
  private holdsPoint(path: string): boolean {
    const dir = normalize(path);
    const holds = (...paths: string[]): boolean => paths.some((each) => isWithin(dir, each));
    if (!isName(basename(path)) || !holds(this.at, ...this.fakes.keys())) return false;
    return !holds(...this.real.directories.keys(), ...this.real.files.keys());
  }

  private crosses(from: string, to: string): boolean {
    const [source, target] = [from, to].map((path) => pointOf(this.points, normalize(path)));
    return source !== target || this.holdsPoint(from) || this.holdsPoint(to);
  }

  /** The joined tree, whose mount points answer as plain directories do, but for `EXDEV`. */
  private viewOf(now: () => AnyFS): AnyFS {
    const plain = forward(now(), (name, args) => (now()[name] as Method)(...args)) as Required<AnyFS>;
    passBypassesOn(now(), plain);
    const unlessBusy = (path: string, act: () => Maybe<void>, instead: () => Maybe<void>): Maybe<void> =>
      catching(act, (error) => {
        if (codeOf(error) !== "EBUSY" || !this.holdsPoint(path)) throw error;
        return instead();
      });
    return {
      ...now(),
      ...plain,
      mkdir: (path, options) => after(plain.mkdir(path, options), () => this.noteDirectory(path)),
      remove: (path) =>
        unlessBusy(
          path,
          () => plain.remove(path),
          () => start(this.unmount(plain, normalize(path))),
        ),
      removeAll: (path, options) => (this.holdsPoint(path) ? fail("ENOTSUP") : plain.removeAll(path, options)),
      rename: (from, to) => (this.holdsPoint(from) || this.holdsPoint(to) ? fail("EXDEV") : plain.rename(from, to)),
    };
  }

  private *unmount(view: AnyFS, dir: string): Task<void> {
    if ((yield* readDirTask(view, dir)).length > 0) fail("ENOTEMPTY");
    this.fakes.delete(dir);
    this.remount();
    if (dir === this.at) yield* removeIfThere(view, dir);
  }

  /** The user's FS comes back with the directory, so that it goes on showing what is there. */
  private noteDirectory(path: string): void {
    if (this.fakes.has(this.at) || normalize(path) !== this.at) return;
    this.fakes.set(this.at, this.given);
    this.remount();
  }
}
