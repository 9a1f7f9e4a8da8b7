import type { AnyFS, Maybe, WithSync } from "../core/any-fs.js";
import type { FileInfo } from "../core/contracts.js";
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
