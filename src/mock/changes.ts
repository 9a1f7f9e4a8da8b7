import { isWithin, join, relative } from "../core/paths.js";
import { type Change, sortChanges } from "../helpers/diff.js";
import type { PathStyle } from "../node/fs/path-style.js";
import type { History } from "./history.js";
import { type Mounts, pointOf } from "./mount-points.js";

/** The changes of a whole mock. `histories` are by mount point, and `fakes` lacks `at` while no directory is there. */
export async function changesOf(
  histories: Map<string, History>,
  fakes: Mounts,
  at: string,
  style: PathStyle,
): Promise<Change[]> {
  const all = new Map<string, Change["kind"]>();
  const parts = await Promise.all(
    Array.from(histories, async ([point, each]) => [point, await each.changes()] as const),
  );
  for (const [point, changes] of parts) {
    for (const [inner, kind] of changes) {
      const path = join(point, inner);
      if (point === at || point === pointOf(fakes.keys(), path)) all.set(path, kind);
    }
  }
  if (!fakes.has(at)) all.set(at, all.has(at) ? "changed" : "removed");
  const shown = (path: string): string => (isWithin(at, path) ? relative(at, path) : style.toNative(path));
  return sortChanges(Array.from(all, ([path, kind]) => ({ path: shown(path), kind })));
}
