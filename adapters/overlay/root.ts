import { type AnyFS, has } from "../../src/core/any-fs.js";
import type { FileInfo } from "../../src/core/contracts.js";
import { type Facts, factsOf, type StorageFacts } from "../../src/core/facts.js";
import { childPath } from "../../src/core/paths.js";
import { mayAsk, ON_WINDOWS } from "../../src/core/platform.js";
import { realPathTask } from "../../src/helpers/real-path.js";
import { statTask, UNREACHABLE } from "../../src/helpers/stat.js";
import { hasRealDevice, isConfined, isOnDisk, keepsModesOf } from "../../src/helpers/support/probe.js";
import { after, ignoring, type Task, wait } from "../../src/runtime/task.js";
import { DEFAULTS, type MemoryOptions, withOptions } from "../memory/index.js";
import { ROOT_INO, type Settings } from "../memory/volume.js";
import { BaseInode, pathOf } from "./base-tree.js";
import type { Layer } from "./layer.js";
import { pathMappingAt } from "./path-mapping.js";

function processSettings(): Settings | undefined {
  const { process } = globalThis;
  if (!process?.geteuid || !process.getegid || !mayAsk("uid", "gid", "umask")) return undefined;
  const user = { uid: process.geteuid(), gid: process.getegid(), groups: process.getgroups?.() };
  return { ...DEFAULTS, user, umask: process.umask() };
}

/** Who would make the calls in a real run at `path`, and under what umask. Where that cannot be told, its owner. */
function* settingsAt(base: AnyFS, path: string, { kind, user, umask, canRename }: StorageFacts): Task<Settings> {
  const home = user ? undefined : yield* ignoring(UNREACHABLE, statTask(base, path));
  // Of one mount among others, only `canRename` tells that it is read-only.
  const isWritable = has(base, "openFile") && canRename !== false;
  const own = isWritable && (kind ? kind === "disk" : hasRealDevice(home ?? {})) ? processSettings() : undefined;
  const { uid = DEFAULTS.user.uid, gid = DEFAULTS.user.gid } = home ?? {};
  return withOptions(own ?? { ...DEFAULTS, user: { uid, gid } }, { user, umask });
}

/** Learns, at the first call, what kind of FS the base is. */
export function* fetchRoot(layer: Layer, base: AnyFS, options: MemoryOptions | undefined): Task<void> {
  const facts = factsOf(base);
  const cwd = yield* realPathTask(base, ".");
  const info = yield* statTask(base, "/");
  const home = cwd === "/" ? info : yield* statTask(base, cwd);
  const confined = yield* isConfined(base);
  const settings = withOptions(yield* settingsAt(base, cwd, facts), options);
  const mounts: Layer["mounts"] = [];
  for (const mount of (yield* wait(facts.mounts?.())) ?? []) {
    const { user, umask } = withOptions(yield* settingsAt(base, mount.point, mount), options);
    mounts.push({ point: mount.point, user, umask });
  }
  const isOnWindows = ON_WINDOWS && (yield* isOnDisk(base, childPath(cwd, "."), home));
  if (layer.origins.size > 0) return;
  layer.mounts = mounts;
  const mayHideDisks = !facts.kind && !facts.mounts && !hasRealDevice(home) && has(base, "openFile");
  layer.onUnstatedDisk = mayHideDisks ? withOptions(processSettings() ?? settings, options) : undefined;
  layer.settings = settings;
  layer.paths = pathMappingAt(cwd);
  const probed = confined && !facts.targetInside ? new Map<string, string | undefined>() : undefined;
  layer.probedTargets = probed;
  layer.targetInside = probed ? (target) => (probed.has(target) ? probed.get(target) : target) : facts.targetInside;
  const root = new BaseInode(info, layer.adopt(info, undefined, ""));
  root.isUntouched = true;
  if (layer.paths.hasDrives) root.spellings = null;
  layer.origins.set(ROOT_INO, root);
  layer.isOnWindows = isOnWindows;
  layer.baseKeepsModes = keepsModesOf(base);
  layer.heedsCase = facts.ignoresCase === false;
  // An empty directory cannot show that case is ignored.
  if (isOnWindows || facts.ignoresCase) layer.foldingDevices.set(home.dev, true);
}

/** Takes a directory of a real disk, in one that is on none, for a mount point. */
export function noteMountPoint(layer: Layer, parent: BaseInode, name: string, info: FileInfo): void {
  if (!layer.onUnstatedDisk || info.type !== "directory" || !hasRealDevice(info) || hasRealDevice(parent.info)) return;
  if (layer.mounts.length === 0) layer.mounts.push({ ...layer.settings, point: "/" });
  layer.mounts.unshift({ ...layer.onUnstatedDisk, point: childPath(pathOf(parent), name) });
}

/** An overlay reads paths and links as its base does, but can always rename, and keeps what it is given. */
export function overlayFacts(base: AnyFS, options: MemoryOptions | undefined): Facts {
  const facts = factsOf(base);
  const over = <S extends StorageFacts>(storage: S): S => ({
    ...storage,
    kind: storage.kind === "bucket" || storage.kind === "store" ? "memory" : storage.kind,
    canRename: true,
    keepsModes: true,
    borrowsFiles: true,
    user: options?.user ?? storage.user,
    umask: options?.umask ?? storage.umask,
  });
  const { mounts } = facts;
  return { ...over(facts), mounts: mounts && (() => after(mounts(), (all) => all.map(over))), takeTurn: undefined };
}
