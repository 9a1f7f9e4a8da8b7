// One link can be read in several trees: in a mount, in the confined FS that is mounted there, and on the disk around.

import { type AnyFS, has } from "../core/any-fs.js";
import { codeOf } from "../core/errors.js";
import { childPath, isWithin, pathUnder } from "../core/paths.js";
import { ignoring, type Task, wait } from "../runtime/task.js";
import { BOUNDARY_PROBE, type Boundary, boundaryOf, outsides } from "./boundary.js";
import { realPathTask } from "./real-path.js";
import { statTask, UNREACHABLE } from "./stat.js";
import { isOnDisk } from "./support/attributes.js";

/** An FS, and the clean absolute path that it is mounted at. */
export interface Mount {
  point: string;
  fs: AnyFS;
}

/**
 * A mount's table, the longest point first. It is found by the mount itself, or by the cause of its refusal to read
 * `BOUNDARY_PROBE` as a link, which passes through wrappers.
 */
export const mountTables = /* @__PURE__ */ new WeakMap<object, Mount[]>();

/** Empty unless `fs` is a mount, or wraps one. */
export function* mountsOf(fs: AnyFS): Task<Mount[]> {
  const own = mountTables.get(fs);
  if (own || !has(fs, "readlink")) return own ?? [];
  try {
    yield* wait(fs.readlink(BOUNDARY_PROBE));
    return [];
  } catch (error) {
    return (codeOf(error) === "EINVAL" && mountTables.get(Object(error).cause)) || [];
  }
}

/** A directory, in one of the trees that hold it. */
export interface Surrounding {
  readonly fs: AnyFS;
  /** Its real path there. */
  readonly dir: string;
  readonly boundary: Boundary | undefined;
  /** The real path, in the caller's FS, of a real path here. Undefined if it has none. */
  back(path: string): string | undefined;
}

/** `here` in `fs`, which has at `top` what `here.fs` has at `point`. */
function* within(here: Surrounding, point: string, fs: AnyFS, top: string): Task<Surrounding> {
  return {
    fs,
    dir: here.dir === point ? top : childPath(top, pathUnder(point, here.dir)),
    boundary: yield* boundaryOf(fs),
    back: (path) => (isWithin(top, path) ? here.back(childPath(point, pathUnder(top, path))) : undefined),
  };
}

/** From `fs` itself outwards. The others are only to be asked about names: never opened, changed or shown. */
export function* surroundingsOf(fs: AnyFS, dir: string): Task<Surrounding[]> {
  let here: Surrounding = { fs, dir: yield* realPathTask(fs, dir), boundary: yield* boundaryOf(fs), back: (p) => p };
  const found = [here];
  for (;;) {
    const outside = here.boundary && outsides.get(here.boundary);
    const mount = outside ? undefined : (yield* mountsOf(here.fs)).find(({ point }) => isWithin(point, here.dir));
    if (outside) here = yield* within(here, "/", outside.fs, outside.root.path);
    else if (mount) here = yield* within(here, mount.point, mount.fs, "/");
    else return found;
    // A mounted FS's links mean what the mount makes of them, unless other programs read them too.
    if (outside || isOnDisk((yield* ignoring(UNREACHABLE, statTask(here.fs, here.dir))) ?? {})) found.push(here);
  }
}
