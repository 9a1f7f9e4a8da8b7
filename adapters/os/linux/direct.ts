// Direct access to a local disk: blocking calls, and one confinement check for each directory.
import nodeFs from "node:fs";
import { codeOf, fail, rethrow } from "../../../src/core/errors.js";
import type { DirectAccess, FastPaths } from "../../../src/core/fast-paths.js";
import { childPath, dirname, isName } from "../../../src/core/paths.js";
import { always } from "../../../src/runtime/task.js";
import type { Root } from "../../sub/root.js";
import { blockingHost, waitingHost } from "../host.js";
import { nodeMethods } from "../methods.js";
import type { BlockingSystem } from "../system.js";
import { confinedMethods } from "./confined.js";
import { freshPathFds, OpenDirectories } from "./path-fd.js";
import { flagBits, throughProc } from "./proc.js";

/** From statfs(2): NFS, SMB, CIFS, SMB2, FUSE, 9P, Ceph, the two AFS and Lustre. */
const REMOTE = [
  0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x65735546, 0x01021997, 0x00c36400, 0x5346414f, 0x6b414653, 0x0bd00bd0,
];

/** Whether a blocking call at `path`, which need not exist yet, comes back without asking another process. */
function isLocal(path: string): boolean {
  try {
    return !REMOTE.includes(blockingHost.statfs(path).type >>> 0);
  } catch (error) {
    return codeOf(error) === "ENOENT" && dirname(path) !== path && isLocal(dirname(path));
  }
}

/** Node's own error for a missing file costs more than the call. */
function cheaplyMissing(stat: BlockingSystem["stat"]): BlockingSystem["stat"] {
  const quietly = { throwIfNoEntry: false };
  return (path, options) => stat(path, options ?? quietly) ?? fail("ENOENT");
}

const SYSTEM: BlockingSystem = {
  ...blockingHost,
  stat: cheaplyMissing(blockingHost.stat),
  lstat: cheaplyMissing(blockingHost.lstat),
  // A file that was swapped for a named pipe must not hang the thread.
  open(path, flags, mode) {
    try {
      return blockingHost.open(path, flagBits(flags) | nodeFs.constants.O_NONBLOCK, mode);
    } catch (error) {
      // A regular file on which a file server holds a lease.
      return codeOf(error) === "EAGAIN" ? blockingHost.open(path, flags, mode) : rethrow(error);
    }
  },
};

/** On the thread pool: freeing blocks can wait for the device, so this beats a blocking loop. */
async function unlinkAll(dir: string, names: readonly string[]): Promise<string[]> {
  const outcomes = await Promise.allSettled(
    names.map((name) => (isName(name) ? waitingHost.unlink(childPath(dir, name)) : Promise.reject())),
  );
  return names.filter((_, at) => outcomes[at]?.status === "rejected");
}

function confinedAccess(root: Root): DirectAccess {
  const directories = new OpenDirectories(root);
  const release = (): void => directories.close();
  const fs = confinedMethods(root, SYSTEM, directories.withPathFd);
  return {
    fs: {
      ...fs,
      // The name of a directory that is kept open may go.
      remove: (path) =>
        always(
          () => fs.remove(path),
          () => directories.forget(path),
        ),
      rename: (from, to) => always(() => fs.rename(from, to), release),
    },
    async unlinkAll(dir, names) {
      try {
        const inner = root.path && root.plain(dir);
        return inner ? await freshPathFds(blockingHost, root)(inner, true, (way) => unlinkAll(way, names)) : names;
      } catch {
        return names;
      }
    },
    release,
  };
}

/** The `direct` of the whole host, or of the part below `root`. A caller that `blocks` anyway has it on any disk. */
export function directAccess(root: Root | undefined, blocks: boolean): FastPaths["direct"] {
  let direct: DirectAccess | undefined;
  let known: [path: string, isLocal: boolean] | undefined;
  return (near) => {
    const path = root?.dir ?? near;
    if (known?.[0] !== path) known = [path, blocks || isLocal(path)];
    direct ??= root
      ? confinedAccess(root)
      : { fs: nodeMethods(SYSTEM, blockingHost, throughProc(blockingHost)), unlinkAll };
    return known[1] ? direct : undefined;
  };
}
