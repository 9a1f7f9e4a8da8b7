import { type AnyFS, has } from "../../src/core/any-fs.js";
import type { FileInfo } from "../../src/core/contracts.js";
import { join } from "../../src/core/paths.js";
import { boundaryOf } from "../../src/helpers/boundary.js";
import { realPathTask } from "../../src/helpers/real-path.js";
import { statTask, UNREACHABLE } from "../../src/helpers/stat.js";
import { isOnDisk } from "../../src/helpers/support/attributes.js";
import { mountsOf } from "../../src/helpers/surroundings.js";
import { ignoring, type Task } from "../../src/runtime/task.js";
import { DEFAULTS, type MemoryOptions, volumeOf, withOptions } from "../memory/index.js";
import { ROOT_INO, type Settings } from "../memory/volume.js";
import type { Layer } from "./layer.js";
import { spellingAt } from "./spelling.js";
import { Stored } from "./stored.js";

function processSettings(): Settings | undefined {
  const { process } = globalThis;
  if (!process?.geteuid || !process.getegid) return undefined;
  try {
    const user = { uid: process.geteuid(), gid: process.getegid(), groups: process.getgroups?.() };
    return { ...DEFAULTS, user, umask: process.umask() };
  } catch {
    // Deno tells only with a permission.
    return undefined;
  }
}

/** Who would make the calls in a real run, and under what umask. Where that cannot be told, the owner of `home`. */
function settingsOver(base: AnyFS, home: FileInfo): Settings {
  const memory = volumeOf(base)?.settings;
  if (memory) return { ...DEFAULTS, user: memory.user, umask: memory.umask };
  const own = isOnDisk(home) && has(base, "openFile") ? processSettings() : undefined;
  if (own) return own;
  const { uid = DEFAULTS.user.uid, gid = DEFAULTS.user.gid } = home;
  return { ...DEFAULTS, user: { uid, gid } };
}

/** Each mount has a user of its own. */
function* mountsOver(base: AnyFS, options: MemoryOptions | undefined): Task<Layer["mounts"]> {
  const found: Layer["mounts"] = [];
  for (const { point, fs } of yield* mountsOf(base)) {
    const home = yield* ignoring(UNREACHABLE, statTask(fs, "/"));
    const { user, umask } = withOptions(home ? settingsOver(fs, home) : DEFAULTS, options);
    const below = (yield* mountsOver(fs, options)).map((each) => ({ ...each, point: join(point, each.point) }));
    found.push(...below, { point, user, umask });
  }
  return found;
}

/** Learns, at the first call, what kind of FS the base is. */
export function* fetchRoot(layer: Layer, base: AnyFS, options: MemoryOptions | undefined): Task<void> {
  const cwd = yield* realPathTask(base, ".");
  const info = yield* statTask(base, "/");
  const home = cwd === "/" ? info : yield* statTask(base, cwd);
  const boundary = yield* boundaryOf(base);
  const mounts = boundary ? [] : yield* mountsOver(base, options);
  if (layer.origins.size > 0) return;
  layer.mounts = mounts;
  layer.settings = withOptions(settingsOver(base, home), options);
  layer.spelling = spellingAt(cwd);
  layer.boundary = boundary;
  const root = new Stored(info, layer.adopt(info, undefined, ""));
  root.isUntouched = true;
  if (layer.spelling.hasDrives) root.spellings = null;
  layer.origins.set(ROOT_INO, root);
  layer.isOnWindows = isOnDisk(home) && globalThis.process?.platform === "win32";
  // An empty directory cannot show it.
  if (layer.isOnWindows || volumeOf(base)?.settings.caseInsensitive) layer.foldingDevices.set(home.dev, true);
}
