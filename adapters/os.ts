import nodeFs from "node:fs";
import { isAbsolute, sep } from "node:path";
import type { FullFS, SyncFS } from "../src/abilities.js";
import { fail } from "../src/errors.js";
import { checked, checkPath } from "../src/kit/arguments.js";
import { defineFS, defineWrapper } from "../src/kit/define-fs.js";
import { after } from "../src/kit/task.js";
import { confine } from "./confine.js";
import { type NodeMethods, nodeMethods } from "./node-fs/methods.js";
import { blockingSystem, type System, waitingSystem } from "./node-fs/system.js";

export interface OsFS extends FullFS, SyncFS<FullFS> {}

const IS_WINDOWS = sep === "\\";

function hostMethods(system: System): NodeMethods {
  const methods = nodeMethods(system, blockingSystem(nodeFs));
  if (!IS_WINDOWS) return methods;
  const slashed = (path: string): string => path.replaceAll(sep, "/");
  return {
    ...methods,
    realPath: (path) => after(methods.realPath(path), slashed),
    readlink: (path) => after(methods.readlink(path), slashed),
  };
}

/** Windows would read these as a separator, a drive or a stream, and so as a way out. */
function refuseWindowsSyntax(path: string): void {
  if (/[\\:]/.test(path)) fail("EACCES", "a confined path on Windows cannot hold a backslash or a colon");
}

/**
 * The disk. With `dir`, paths start there and none can leave it. Without, it is the whole host, and paths mean
 * what they do to `node:fs`.
 */
export function osFS(...given: [] | [dir: string]): OsFS {
  const waiting = hostMethods(waitingSystem(nodeFs));
  const blocking = hostMethods(blockingSystem(nodeFs));
  // An unset variable must not open up the whole host.
  if (given.length === 0) return defineFS(waiting, blocking);
  const [dir] = given;
  checked("osFS", dir, () => checkPath(dir));
  // Not `resolve`, which would drop `link/..` without looking at the link.
  const root = isAbsolute(dir) ? dir : `${process.cwd()}/${dir}`;
  const screen = IS_WINDOWS ? refuseWindowsSyntax : undefined;
  const confinedBlocking = confine(blocking, root, { screen });
  return defineWrapper(confine(waiting, root, { screen, blocking }), confinedBlocking);
}
