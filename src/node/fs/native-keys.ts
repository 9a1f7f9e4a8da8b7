// On Windows, `memoryFS({ [process.cwd()]: ... })` has one entry, named `C:\Users\me\app`: no FS splits a name at a
// backslash. The view here shows such an entry where its name says, and leaves the FS as it is.
import type { Ability } from "../../core/abilities.js";
import {
  ABILITIES,
  type AnyFS,
  has,
  type Maybe,
  type Method,
  pathPositions,
  type WithSync,
  WRITING,
} from "../../core/any-fs.js";
import type { DirEntry } from "../../core/contracts.js";
import { fail } from "../../core/errors.js";
import { childPath, dirname, isWithin, join, trimSlashes } from "../../core/paths.js";
import { bypassedBy } from "../../core/shortcuts.js";
import { forward } from "../../define/forward.js";
import { forwardWatch } from "../../define/forward-watch.js";
import { readDirTask } from "../../helpers/read-dir.js";
import { lstatTask, UNREACHABLE } from "../../helpers/stat.js";
import { withSlashes } from "../../helpers/support/windows-names.js";
import { call, ignoring, mapped, runSync, start, type Task } from "../../runtime/task.js";
import type { PathStyle } from "./path-style.js";
import { invoke } from "./steps.js";

/** An entry whose name is a path: where the view shows it, and where the FS has it. */
interface Key {
  shown: string;
  stored: string;
}

const CHANGING: readonly Ability[] = WRITING;

function holds(top: string, path: string): boolean {
  return isWithin(top.toLowerCase(), path.toLowerCase());
}

/** Looks at the root, and directly inside each entry that it finds. */
function* findKeys(fs: AnyFS, style: PathStyle, dir: Key, keys: Key[]): Task<void> {
  const isTop = dir.stored === "/";
  for (const { name, type } of (yield* ignoring([...UNREACHABLE, "ENOTSUP"], readDirTask(fs, dir.stored))) ?? []) {
    const isRooted = isTop && /^(\\|[a-z]:(\\|$))/i.test(name);
    // All that is in the directory `C:` belongs at the root.
    if (!isRooted && !name.includes("\\") && (isTop || dir.shown !== "/")) continue;
    const shown = isRooted ? style.toFs(`${name}\\`, () => "\\") : join(dir.shown, name.replaceAll("\\", "/"));
    const key = { shown: trimSlashes(shown), stored: childPath(dir.stored, name) };
    if (key.shown !== "/" && key.shown !== key.stored) keys.push(key);
    if (type === "directory") yield* findKeys(fs, style, key, keys);
  }
}

class Keys {
  constructor(
    /** The longest first. */
    private keys: Key[],
    /** Whether the FS takes Windows's own paths, as `osFS()` does. */
    private readonly isNative = false,
  ) {}

  toStored(path: string): string {
    if (this.isNative) return path.replace(/^\/UNC:\//, "//").replace(/^\/([A-Z]:)(\/|$)/, "$1/");
    const key = this.keys.find(({ shown }) => holds(shown, path));
    return key ? key.stored + path.slice(key.shown.length) : path;
  }

  toShown(path: string): string {
    if (this.isNative) return path.replace(/^\/\//, "/UNC:/");
    const key = this.keys.find(({ stored }) => isWithin(stored, path));
    return key ? key.shown + path.slice(key.stored.length) : path;
  }

  /** The entries that keys add to a directory. One that the FS lacks exists for their sake alone. */
  *entriesIn(fs: AnyFS, path: string): Task<DirEntry[]> {
    const dir = childPath(trimSlashes(path), "");
    const entries: DirEntry[] = [];
    for (const { shown, stored } of this.keys) {
      const info =
        shown.toLowerCase().startsWith(dir.toLowerCase()) && (yield* ignoring(UNREACHABLE, lstatTask(fs, stored)));
      const [name = "", ...deeper] = shown.slice(dir.length).split("/");
      if (info) entries.push({ name, type: deeper.length > 0 ? "directory" : info.type });
    }
    return entries;
  }

  *list(fs: AnyFS, path: string): Task<DirEntry[]> {
    const added = yield* this.entriesIn(fs, path);
    const dir = this.toStored(path);
    const own = (yield* ignoring(added.length > 0 ? ["ENOENT"] : [], readDirTask(fs, dir))) ?? [];
    const isKey = (name: string): boolean =>
      this.keys.some(
        ({ stored }) => isWithin(childPath(dir, name), stored) && (dir === "/" || stored === childPath(dir, name)),
      );
    const all = [...added, ...own.filter(({ name }) => !isKey(name))];
    return [...new Map(all.map((entry) => [entry.name, entry])).values()];
  }

  /** Gives the FS a directory that keys imply, and its parents, so that something can be made in it. */
  private *makeReal(fs: AnyFS, dir: string): Task<void> {
    if (yield* ignoring(["ENOENT"], lstatTask(fs, this.toStored(dir)))) return;
    yield* this.makeReal(fs, dirname(dir));
    yield* ignoring(["EEXIST"], invoke(fs, "mkdir", this.toStored(dir)));
  }

  private *isImplied(fs: AnyFS, path: string): Task<boolean> {
    return (yield* this.entriesIn(fs, path)).length > 0;
  }

  /** Moves the entries that are shown below `dir` into it, so that they go along when it is renamed. */
  private *gather(fs: AnyFS, dir: string): Task<void> {
    for (const key of this.keys.filter(({ shown }) => holds(dir, dirname(shown)))) {
      const others = new Keys(this.keys.filter((each) => each !== key));
      yield* this.makeReal(fs, dirname(key.shown));
      yield* ignoring(["ENOENT"], invoke(fs, "rename", key.stored, others.toStored(key.shown)));
      this.keys = others.keys;
    }
  }

  *call(fs: AnyFS, ability: Ability, given: unknown[]): Task<unknown> {
    const positions: readonly unknown[] = pathPositions(ability);
    const paths = given.filter((_, at) => positions.includes(at)) as string[];
    const [path = "/"] = paths;
    if (ability === "readDir") return yield* this.list(fs, path);
    if (yield* this.isImplied(fs, path)) {
      if (ability === "realPath") return trimSlashes(path);
      if (ability === "remove") fail("ENOTEMPTY");
      // The helper then lists through this view.
      if (ability === "removeAll") fail("ENOTSUP");
      if (ability === "rename") yield* this.gather(fs, trimSlashes(path));
      else if (CHANGING.includes(ability)) yield* this.makeReal(fs, path);
      // Any directory will do to look at.
      else if (!(yield* ignoring(["ENOENT"], lstatTask(fs, this.toStored(path))))) given[0] = "/";
    }
    for (const parent of CHANGING.includes(ability) ? paths.map(dirname) : [])
      if (yield* this.isImplied(fs, parent)) yield* this.makeReal(fs, parent);
    // A link's target is a path too, if it is absolute.
    const isPath = (at: number): boolean => positions.includes(at) || (ability === "symlink" && at === 0);
    const args = given.map((arg, at) => (isPath(at) ? this.toStored(arg as string) : arg));
    const result = yield* call(() => (fs[ability] as Method)(...args));
    return ability === "realPath" || ability === "readlink" ? this.toShown(result as string) : result;
  }
}

function* loadKeys(fs: AnyFS, style: PathStyle): Task<Keys> {
  const keys: Key[] = [];
  const isNative = (yield* withSlashes(fs, "\\")) === "/";
  if (!isNative) yield* findKeys(fs, style, { shown: "/", stored: "/" }, keys);
  keys.sort((a, b) => b.shown.length - a.shown.length);
  return new Keys(keys, isNative);
}

/** The view of `base` for Windows paths. It looks for such entries once, at its first call. */
export function withNativeKeys(base: WithSync, style: PathStyle): WithSync {
  let keys: Keys | undefined;
  function* load(): Task<Keys> {
    keys ??= base.sync ? runSync(loadKeys(base.sync, style)) : yield* loadKeys(base, style);
    return keys;
  }
  function* route(fs: AnyFS, ability: Ability, args: unknown[]): Task<unknown> {
    return yield* (yield* load()).call(fs, ability, args);
  }
  const view = (fs: AnyFS): AnyFS => {
    const names = ABILITIES.filter((ability) => ability === "replaceFile" || !bypassedBy(fs, ability));
    const methods = forward(fs, (ability, args) => start(route(fs, ability, args)), names);
    methods.readDir = (path) => start(route(fs, "readDir", [path])) as Maybe<DirEntry[]>;
    if (has(fs, "watch")) {
      methods.watch = (outer, options) =>
        forwardWatch(outer, options, () => mapped(load(), (found) => [{ fs, inner: found.toStored(outer), outer }]));
    }
    return methods;
  };
  return base.sync ? { ...view(base), sync: view(base.sync) } : view(base);
}
