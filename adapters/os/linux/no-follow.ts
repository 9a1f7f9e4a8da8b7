// The disk below a root, with no call that follows a link there. One that would have to fails with ELOOP.
import nodeFs, { type Dirent } from "node:fs";
import type { FollowOptions } from "../../../src/core/abilities.js";
import type { Maybe } from "../../../src/core/any-fs.js";
import type { FileInfo } from "../../../src/core/contracts.js";
import { rethrow } from "../../../src/core/errors.js";
import type { OpenFlags } from "../../../src/core/flags.js";
import { childPath, dirname, trimSlashes } from "../../../src/core/paths.js";
import { after, catching, ignoring, start, type Task } from "../../../src/runtime/task.js";
import type { Root } from "../../sub/root.js";
import { copyFile } from "../copy-file.js";
import type { Descriptor } from "../descriptor.js";
import { blockingHost } from "../host.js";
import { type NodeMethods, nodeMethods } from "../methods.js";
import type { NodeStats, NodeWatcher, System } from "../system.js";
import { type WatchingSystem, watchTree } from "../watch.js";
import { LINK_IN_THE_WAY, type WithPathFd } from "./path-fd.js";
import { throughProc, withFlags } from "./proc.js";

/** Throws what is wrong with the first path, unless its code is `excused`, and else `error`, as the kernel would. */
function* blameFirst(disk: NodeMethods, first: string, excused: string[], error: unknown): Task<never> {
  if (error !== LINK_IN_THE_WAY) yield* ignoring(excused, () => disk.lstat(trimSlashes(first)));
  throw error;
}

function refuseLink(info: FileInfo): FileInfo {
  if (info.type === "symlink") throw LINK_IN_THE_WAY;
  return info;
}

/** Their paths must be clean and lie in the root. Only `mkdir` and its like take a final dot or slash. */
export function noFollowMethods(root: Root, system: System, withPathFd: WithPathFd): NodeMethods {
  const platform = throughProc(system);
  const disk = nodeMethods(withFlags(system, nodeFs.constants.O_NOFOLLOW), blockingHost, platform);

  /** For a call that does not follow the last name: `act` gets a `safe` path, through the parent's descriptor. */
  function inParent<T>(path: string, act: (safe: string) => Maybe<T>): Maybe<T> {
    // The root itself may be a link, which the slash follows.
    if (path === root.path) return act(childPath(path, ""));
    const parent = dirname(path);
    return parent === root.path ? act(path) : withPathFd(parent, true, (dir) => act(dir + path.slice(parent.length)));
  }

  /** For a call that would follow it. */
  function onEntry<T>(path: string, act: (safe: string) => Maybe<T>, isDirectory = false): Maybe<T> {
    return path === root.path ? act(path) : withPathFd(path, isDirectory, act);
  }

  function inParents(from: string, to: string, excused: string[], act: NodeMethods["rename"]): Maybe<void> {
    return inParent(from, (first) => {
      let isReached = false;
      const both = (second: string): Maybe<void> => {
        isReached = true;
        return act(first, second);
      };
      return catching(
        () => inParent(to, both),
        (error) => (isReached ? rethrow(error) : start(blameFirst(disk, first, excused, error))),
      );
    });
  }

  const stat = (path: string) => after(inParent(path, disk.lstat), refuseLink);
  const openFile = (path: string, flags: string, mode?: number) =>
    inParent(path, (safe) => disk.openFile(safe, flags as OpenFlags, { mode }) as Maybe<Descriptor>);
  const either = (options: FollowOptions | undefined) => (options?.follow === false ? inParent : onEntry);
  const watching: WatchingSystem = {
    lstat: (path) => inParent(path, blockingHost.lstat) as NodeStats,
    stat: (path, options) => onEntry(path, (safe) => blockingHost.stat(safe, options)) as NodeStats,
    readdir: (path, options) => onEntry(path, (safe) => blockingHost.readdir(safe, options), true) as Dirent[],
    // Events on a directory itself come under the last name of its path, which must not pass for an entry's.
    watch: (path, ...rest) =>
      onEntry(path, (safe) =>
        blockingHost.watch(blockingHost.stat(safe).isDirectory() ? `${safe}/.` : safe, ...rest),
      ) as NodeWatcher,
  };

  return {
    open: (path) => inParent(path, disk.open),
    openFile: (path, flags, options) => openFile(path, flags, options?.mode),
    stat,
    lstat: (path) => inParent(path, disk.lstat),
    readDir: (path) => onEntry(path, disk.readDir, true),
    readFile: (path, options) => inParent(path, (safe) => disk.readFile(safe, options)),
    writeFile: (path, bytes, options) => inParent(path, (safe) => disk.writeFile(safe, bytes, options)),
    copyFile: (from, to) => start(copyFile({ stat, openFile, byDescriptor: platform.byDescriptor }, from, to)),
    mkdir: (path, options) => inParent(path, (safe) => disk.mkdir(safe, options)),
    remove: (path) => inParent(path, disk.remove),
    rename: (from, to) => inParents(from, to, ["ENOENT", "ENAMETOOLONG"], disk.rename),
    link: (existing, path) => inParents(existing, path, [], disk.link),
    symlink: (target, path) => inParent(path, (safe) => disk.symlink(target, safe)),
    readlink: (path) => inParent(path, disk.readlink),
    realPath: (path) => onEntry(path, () => path),
    chmod: (path, mode) => onEntry(path, (safe) => disk.chmod(safe, mode)),
    chown: (path, uid, gid, options) => either(options)(path, (safe) => disk.chown(safe, uid, gid, options)),
    utimes: (path, atime, mtime, options) => either(options)(path, (safe) => disk.utimes(safe, atime, mtime, options)),
    access: (path, bits) => onEntry(path, (safe) => disk.access(safe, bits)),
    statfs: (path) => onEntry(path, disk.statfs),
    watch: (path, options) => watchTree(watching, path, options),
  };
}
