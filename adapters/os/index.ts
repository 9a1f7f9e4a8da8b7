import { isAbsolute, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { FullFS, SyncFS } from "../../src/core/abilities.js";
import { checked, checkPath } from "../../src/core/arguments.js";
import { fail } from "../../src/core/errors.js";
import { defineFS } from "../../src/define/define-fs.js";
import { outsides } from "../../src/helpers/boundary.js";
import { Root } from "../sub/root.js";
import { View } from "../sub/view.js";
import { blockingHost, hasProc, throughProc, waitingHost } from "./host.js";
import { offerLanes } from "./linux/lanes.js";
import { bounded, pinnedMethods } from "./linux/pinned.js";
import { pinnedSystem } from "./linux/pinned-system.js";
import { Pins, SharedPins } from "./linux/pins.js";
import { nodeMethods } from "./methods.js";
import { onRealDisk } from "./real-disk.js";
import type { System } from "./system.js";
import { windowsMethods } from "./windows/index.js";

/** The disk: every ability, with a `sync` view. */
export interface OsFS extends FullFS, SyncFS<FullFS> {}

const IS_WINDOWS = process.platform === "win32";

/** By its shape, since a test runner's realm may have a `URL` of its own. */
function isUrl(value: unknown): value is URL {
  return typeof (value as URL | null)?.href === "string" && typeof (value as URL).protocol === "string";
}

function pathOfUrl({ href }: URL): string {
  try {
    return fileURLToPath(href);
  } catch (error) {
    return fail("EINVAL", `the URL names no local directory: ${(error as Error).message}`);
  }
}

function absoluteDir(given: string | URL): string {
  const dir = isUrl(given) ? pathOfUrl(given) : given;
  checkPath(dir);
  if (IS_WINDOWS) return onRealDisk(() => resolve(dir));
  // Not `resolve`, which would drop `link/..` without looking at the link.
  return isAbsolute(dir) ? dir : `${onRealDisk(() => process.cwd())}/${dir}`;
}

function onLinux(dir: string | undefined): OsFS {
  const root = dir === undefined ? undefined : new Root(dir);
  const whole = (host: System) => nodeMethods(host, blockingHost, throughProc(host));
  const fs = root
    ? defineFS(
        pinnedMethods(root, waitingHost, bounded(pinnedSystem(waitingHost, new SharedPins(waitingHost, root)))),
        pinnedMethods(root, blockingHost, pinnedSystem(blockingHost, new Pins(blockingHost, root))),
      )
    : defineFS(whole(waitingHost), whole(blockingHost));
  if (root) outsides.set(root.outer, { fs: whole(blockingHost), root });
  offerLanes(fs, root);
  return fs;
}

function elsewhere(dir: string | undefined): OsFS {
  const methods = IS_WINDOWS ? windowsMethods : nodeMethods;
  const [waiting, blocking] = [methods(waitingHost, blockingHost), methods(blockingHost, blockingHost)];
  if (dir === undefined) return defineFS(waiting, blocking);
  const view = new View(dir);
  return defineFS(view.waiting(waiting, blocking), view.blocking(blocking));
}

/**
 * The disk. With `dir`, a path or a file URL, paths start there and none can leave it. Without, it is the whole
 * host, and paths mean what they do to `node:fs`.
 */
export function osFS(...given: [] | [dir: string | URL]): OsFS {
  // An unset variable must not open up the whole host.
  const dir = given.length === 0 ? undefined : checked("osFS", String(given[0]), () => absoluteDir(given[0]));
  return hasProc() ? onLinux(dir) : elsewhere(dir);
}
