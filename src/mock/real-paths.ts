// The option `real`. A real path lies under the fake: where both have a directory it holds the entries of both, and
// where both have anything else the fake's is seen.
import { type OsFS, osFS } from "../../adapters/os/index.js";
import { type ReadOnlyFS, readOnly } from "../../adapters/read-only.js";
import type { Ability } from "../core/abilities.js";
import { ABILITIES, type AnyFS, has, type Method, need, pathPositions, type WithSync } from "../core/any-fs.js";
import { fail } from "../core/errors.js";
import { parseFlags } from "../core/flags.js";
import { sameFile } from "../core/info.js";
import { childPath } from "../core/paths.js";
import { defineAnyFS } from "../define/define-fs.js";
import { type Forward, forwardWatch } from "../define/forward-watch.js";
import { readDirTask } from "../helpers/read-dir.js";
import { lstatTask } from "../helpers/stat.js";
import { isPromise, start, type Task, wait } from "../runtime/task.js";
import type { Graft } from "./graft.js";
import { holderOf, type Mounts, peek } from "./mount-points.js";

/** Where each lies on the real disk, by its path in the mock. */
export interface RealPaths {
  directories: Map<string, string>;
  files: Map<string, string>;
}

/** Helpers can do without these shortcuts, which could go by the wrong side. A watch may need both. */
const LEFT_OUT: readonly Ability[] = ["writeFile", "replaceFile", "copyFile", "removeAll", "watch"];
const MERGED = ABILITIES.filter((name) => !LEFT_OUT.includes(name));

type Side = "fake" | "real" | "both";

/** A real directory, with what `fake` has in its directory `top`. No link lies on the paths that `mount` gives it. */
class Merged {
  constructor(
    private readonly fake: WithSync,
    private readonly top: string,
    private readonly real: AnyFS & { sync: AnyFS },
  ) {}

  private *sideOf(path: string): Task<Side> {
    let above = "";
    for (const name of ["", ...path.split("/").filter(Boolean)]) {
      above = childPath(above, name);
      const own = yield* wait(peek(this.fake.sync ?? this.fake, this.inFake(above)));
      if (!own) return "real";
      const other = yield* wait(peek(this.real.sync, above));
      // The FS may be the real disk itself, which must stay unwritable here.
      if (other && sameFile(own, other)) return "real";
      if (own.type !== "directory" || other?.type !== "directory") return name ? "fake" : "real";
    }
    return "both";
  }

  private inFake(path: string): string {
    return path === "/" ? this.top : childPath(this.top, path.slice(1));
  }

  private *call(fake: AnyFS, real: AnyFS, name: Ability, args: unknown[]): Task<unknown> {
    const sides = new Set<Side>();
    const fakeArgs = [...args];
    for (const at of pathPositions(name)) {
      sides.add(yield* this.sideOf(args[at] as string));
      fakeArgs[at] = this.inFake(args[at] as string);
    }
    const [path, fakePath] = [args[0], fakeArgs[0]] as [string, string];
    if (sides.size === 1 && sides.has("fake")) {
      if (name === "readDir") return yield* readDirTask(fake, fakePath);
      if (name === "lstat") return yield* lstatTask(fake, fakePath);
      // It would give a path of the fake's. `mount` can do without.
      if (name === "realPath") fail("ENOTSUP");
      need(fake, name, name, path);
      return yield* wait((fake[name] as Method)(...fakeArgs));
    }
    if (name === "readDir" && sides.has("both")) {
      const entries = [...(yield* readDirTask(real, path)), ...(yield* readDirTask(fake, fakePath))];
      return [...new Map(entries.map((entry) => [entry.name, entry])).values()];
    }
    const ability = name === "openFile" && !parseFlags(args[1] as string).write ? "open" : name;
    return has(real, ability) ? yield* wait((real[ability] as Method)(...args)) : fail("EROFS");
  }

  private *watched(path: string): Task<Forward[]> {
    const side = yield* this.sideOf(path);
    const { fake, real } = this;
    return [
      ...(side !== "real" && has(fake, "watch") ? [{ fs: fake, inner: this.inFake(path), outer: path }] : []),
      ...(side !== "fake" && has(real, "watch") ? [{ fs: real, inner: path, outer: path }] : []),
    ];
  }

  toFS(): WithSync {
    const methods = (fake: AnyFS, real: AnyFS): AnyFS =>
      Object.fromEntries(
        MERGED.map((name) => [name, (...args: unknown[]) => start(this.call(fake, real, name, args))]),
      ) as AnyFS;
    const watch: AnyFS["watch"] = (path, options) => forwardWatch(path, options, () => this.watched(path));
    const blocking = this.fake.sync && methods(this.fake.sync, this.real.sync);
    return defineAnyFS({ ...methods(this.fake, this.real), watch }, blocking);
  }
}

export function mountsFor({ directories }: RealPaths, fakes: Mounts): [string, WithSync][] {
  return Array.from(directories, ([path, source]) => [
    path,
    new Merged(...holderOf(fakes, path), readOnly(osFS(source))).toFS(),
  ]);
}

/** The single real files that the fake has none of its own for. */
export function graftsFor({ files }: RealPaths, fakes: Mounts): Map<string, Graft> {
  const grafts = new Map<string, Graft>();
  let disk: ReadOnlyFS<OsFS>["sync"] | undefined;
  for (const [path, source] of files) {
    const [holder, inner] = holderOf(fakes, path);
    disk ??= readOnly(osFS()).sync;
    const own = holder.sync && peek(holder.sync, inner);
    if (!own || isPromise(own) || sameFile(own, disk.stat(source))) grafts.set(path, { fs: disk, path: source });
  }
  return grafts;
}
