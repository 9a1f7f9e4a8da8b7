import type { Ability } from "../core/abilities.js";
import { type AnyFS, type Maybe, pathsOf, type WithSync, WRITING } from "../core/any-fs.js";
import type { FileInfo } from "../core/contracts.js";
import { parseFlags } from "../core/flags.js";
import { isWithin, relative } from "../core/paths.js";
import { lstatTask, UNREACHABLE } from "../helpers/stat.js";
import { ignoring, start } from "../runtime/task.js";
import { unobserved } from "../runtime/unobserved.js";

/** File systems by the clean absolute paths that they appear at. */
export type Mounts = Map<string, WithSync>;

/** The longest of `points` that holds `path`. */
export function pointOf(points: Iterable<string>, path: string): string {
  return [...points].reduce((best, point) => (isWithin(point, path) && point.length > best.length ? point : best), "/");
}

/** The FS that `path` lies in, and the path there. */
export function holderOf(mounts: Mounts, path: string): [fs: WithSync, inner: string] {
  const point = pointOf(mounts.keys(), path);
  return [mounts.get(point) as WithSync, point === path ? "/" : `/${relative(point, path)}`];
}

/** What is at `path`, if anything. On a `sync` view the test tools do not see the look. */
export function peek(fs: AnyFS, path: string): Maybe<FileInfo | undefined> {
  return unobserved(() => start(ignoring(UNREACHABLE, lstatTask(fs, path))));
}

/** `/a` and `/a/b` for `/a/b`, which must be clean and absolute. */
export function pathsDownTo(path: string): string[] {
  return Array.from(path.matchAll(/[^/]+/g), ({ 0: name, index }) => path.slice(0, index + name.length));
}

/** The paths whose entries a call may make, change or remove. */
export function writtenPaths(name: Ability, args: unknown[]): string[] {
  const writes = name === "openFile" ? parseFlags(args[1] as string).write : WRITING.some((each) => each === name);
  return writes ? pathsOf(name, args).slice(name === "copyFile" || name === "link" ? 1 : 0) : [];
}
