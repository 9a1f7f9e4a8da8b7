import { kindOf } from "../core/errors.js";
import { isWithin, join, normalize, relative } from "../core/paths.js";
import type { Tree } from "../core/tree.js";
import { pointOf } from "./mount-points.js";

/** Splits a literal into one for each mount point. Relative keys start at `at`, and `locate` reads a native key. */
export function distribute(
  tree: Tree,
  at: string,
  points: string[],
  locate: (key: string) => string,
): Map<string, Tree> {
  const parts = new Map<string, Tree>(points.map((point) => [point, Object.create(null)]));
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
  return parts;
}
