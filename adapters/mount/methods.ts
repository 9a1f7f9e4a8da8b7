import type { Ability, ReadDirOptions } from "../../src/core/abilities.js";
import { type AnyFS, abilitiesOf, has, type Method, need, pathPositions, WRITING } from "../../src/core/any-fs.js";
import { fail, Refusal } from "../../src/core/errors.js";
import { fastPathsOf } from "../../src/core/facts.js";
import type { FastPaths } from "../../src/core/fast-paths.js";
import { parseFlags } from "../../src/core/flags.js";
import { lastLinkOf } from "../../src/core/last-link.js";
import { childPath, foldCase, relative } from "../../src/core/paths.js";
import { type Forward, forwardWatch } from "../../src/define/forward-watch.js";
import { mkdirAllTask } from "../../src/helpers/mkdir-all.js";
import { readDirTask } from "../../src/helpers/read-dir.js";
import { readFileTask } from "../../src/helpers/read-file.js";
import { NO_SHORTCUT, shortcut } from "../../src/helpers/support/calls.js";
import { writeFileTask } from "../../src/helpers/write-file.js";
import { directoryMethods } from "../../src/io/file-constructors.js";
import { labelled, start, type Task, wait } from "../../src/runtime/task.js";
import type { Location, MountTable } from "./table.js";

/** What a mount point, or a directory above one, answers to a call that would make or replace it. */
const FIXED_ANSWERS: Partial<Record<Ability, string>> = {
  mkdir: "EEXIST",
  symlink: "EEXIST",
  link: "EEXIST",
  remove: "EBUSY",
  removeAll: "EBUSY",
  rename: "EBUSY",
  readlink: "EINVAL",
  writeFile: "EISDIR",
  replaceFile: "EISDIR",
  copyFile: "EISDIR",
};

const MAKES_NAME: readonly Ability[] = ["mkdir", "symlink", "link", "rename", "writeFile", "replaceFile", "copyFile"];

function* read(table: MountTable, ability: Ability, location: Location, options?: ReadDirOptions): Task<unknown> {
  const { mount, inner, isFixed } = location;
  if (ability === "readDir")
    return yield* isFixed
      ? table.listFixed(location, options)
      : readDirTask(mount?.fs ?? fail("ENOENT"), inner, options);
  if (ability === "open" && !isFixed) return yield* wait((mount?.fs ?? fail("ENOENT")).open(inner));
  const info = yield* table.lstat(location);
  if (ability === "open") return directoryMethods(() => start(table.listFixed(location)), info);
  return ability === "realPath" ? yield* asStored(location) : info;
}

/** The path as its mount spells it, where that ignores case. */
function* asStored({ mount, inner, path, isFixed }: Location): Task<string> {
  const real = mount && !isFixed ? yield* shortcut(mount.fs, "realPath", inner) : NO_SHORTCUT;
  return real !== NO_SHORTCUT && foldCase(real) === foldCase(inner) ? path.slice(0, -inner.length) + real : path;
}

/** A directory that a mount only implies is made for real when something is put in it. */
function* makeImpliedParent(table: MountTable, { path }: Location): Task<void> {
  const parent = table.impliedParent(path);
  if (parent?.mount && has(parent.mount.fs, "mkdir")) yield* mkdirAllTask(parent.mount.fs, parent.inner);
}

function* call(table: MountTable, ability: Ability, args: unknown[]): Task<unknown> {
  const ends: Location[] = [];
  for (const at of pathPositions(ability)) {
    const location = yield* labelled(table.locate(args[at] as string, lastLinkOf(ability, args, at)), "open", "");
    // A missing source is reported before anything that is wrong with the target.
    if (at === 0 && (ability === "link" || ability === "copyFile")) yield* table.lstat(location);
    args[at] = location.inner;
    ends.push(location);
  }
  const [first, last = first] = ends as [Location, Location?];
  const access = ability === "openFile" ? parseFlags(args[1] as string) : undefined;
  const onlyReads =
    access && !access.write && !(first.mount && has(first.mount.fs, "openFile") && !table.below(first.path)[0]);
  if (onlyReads) return yield* read(table, "open", first);
  if (ability === "readDir") return yield* read(table, ability, first, args[1] as ReadDirOptions);
  if (["open", "stat", "lstat", "realPath"].includes(ability)) return yield* read(table, ability, first);

  if (ability === "link" && first.isFixed && first.mount !== last.mount) fail("EPERM");
  const answer = access?.write ? (access.exclusive ? "EEXIST" : "EISDIR") : FIXED_ANSWERS[ability];
  if (answer && (last.isFixed || (first.isFixed && ability !== "link"))) fail(answer);
  if (first.mount !== last.mount) fail(ability === "copyFile" ? "ENOTSUP" : "EXDEV");

  const fs = first.mount?.fs;
  if (ability === "readFile" && first.isFixed) throw new Refusal("EISDIR", undefined, "read");
  if (ability === "readFile") return yield* readFileTask(fs ?? fail("ENOENT"), first.inner, args[1] as object);
  if (!fs || !has(fs, ability)) return yield* withoutAbility(table, ability, first, args);
  if (access?.create || MAKES_NAME.includes(ability)) yield* makeImpliedParent(table, last);
  if (ability === "writeFile") return yield* writeFileTask(fs, first.inner, args[1] as Uint8Array, args[2] as object);
  if (ability !== "copyFile" && ability !== "removeAll") return yield* wait((fs[ability] as Method).apply(fs, args));
  // A wrapper may have replaced the methods that these stand for.
  const result = yield* shortcut(fs, ability, ...(args as [string, string]));
  return result === NO_SHORTCUT ? fail("ENOTSUP") : result;
}

/** `call`, without its cost where a mount can tell at once that a path follows no link. */
function method(table: MountTable, ability: Ability, linkTests: Map<AnyFS, FastPaths["followsNoLink"]>): Method {
  const isSimple = pathPositions(ability).join() === "0" && ability !== "realPath";
  return (...args) => {
    const location = isSimple ? table.plainly(args[0] as string) : undefined;
    if (location?.mount && !location.isFixed && !table.impliedParent(location.path)) {
      const { fs } = location.mount;
      if (fs[ability] && linkTests.get(fs)?.(location.inner, lastLinkOf(ability, args, 0))) {
        if (ability === "readDir") return start(readDirTask(fs, location.inner, args[1] as ReadDirOptions));
        return (fs[ability] as Method)(location.inner, args[1], args[2], args[3]);
      }
    }
    return start(call(table, ability, args));
  };
}

function* withoutAbility(table: MountTable, ability: Ability, location: Location, args: unknown[]): Task<void> {
  const fs: AnyFS = location.mount?.fs ?? { open: () => fail("ENOENT") };
  if (ability === "readlink" || ability === "access") yield* table.lstat(location);
  if (ability === "readlink") fail("EINVAL", "not a symbolic link");
  if (ability !== "access") need(fs, ability, ability, location.path);
  else if ((args[1] as number) & 2 && !WRITING.some((name) => has(fs, name))) fail("EROFS");
}

/** The bare methods of the joined tree. `blocking` has the same mounts' `sync` views, where they have any. */
export function mountMethods(table: MountTable, blocking = table): AnyFS {
  const { mounts } = table;
  const abilities = new Set<Ability>(["open", "stat", "readDir", ...mounts.flatMap(({ fs }) => abilitiesOf(fs))]);
  const linkTests = new Map(mounts.map(({ fs }) => [fs, fastPathsOf(fs).followsNoLink]));
  const bare: Record<string, unknown> = {};
  for (const ability of abilities) bare[ability] = method(table, ability, linkTests);
  const view = bare as AnyFS;
  if (!abilities.has("watch")) return view;

  view.watch = (outer, options) =>
    forwardWatch(outer, options, function* () {
      const { path } = yield* blocking.locate(outer, "follow");
      const { mount, inner } = table.at(path);
      const forwards: Forward[] = [];
      const add = (fs: AnyFS, forward: Omit<Forward, "fs">): void => {
        // What cannot be written has no changes to miss.
        if (!has(fs, "watch") && !has(fs, "openFile")) return;
        need(fs, "watch", "watch", outer);
        forwards.push({ fs, ...forward });
      };
      if (mount) add(mount.fs, { inner, outer });
      for (const { point, fs } of options?.recursive ? table.below(path) : []) {
        add(fs, { inner: "/", outer: childPath(outer, relative(path, point)) });
      }
      return forwards;
    });
  return view;
}
