import nodeFs from "node:fs";
import type { AnyFS } from "../../../src/core/any-fs.js";
import type { FileInfo } from "../../../src/core/contracts.js";
import { codeOf } from "../../../src/core/errors.js";
import { parseFlags } from "../../../src/core/flags.js";
import { basename, childPath, dirname } from "../../../src/core/paths.js";
import { type DirectAccess, offerLane } from "../../../src/kit/lane.js";
import { runSync } from "../../../src/runtime/task.js";
import type { Root } from "../../sub/root.js";
import { Descriptor } from "../descriptor.js";
import { blockingHost, fdPath, flagBits, now, throughProc } from "../host.js";
import { describe, type NodeStats, toInfo } from "../info.js";
import { nodeMethods } from "../methods.js";
import type { System } from "../system.js";
import { pinnedMethods } from "./pinned.js";
import { pinnedSystem } from "./pinned-system.js";
import { HeldPins, LINK_IN_THE_WAY, Pins } from "./pins.js";
import { unlinkAll } from "./unlink-all.js";

/** From statfs(2): NFS, SMB, CIFS, SMB2, FUSE, 9P, Ceph, the two AFS and Lustre. */
const REMOTE = [
  0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x65735546, 0x01021997, 0x00c36400, 0x5346414f, 0x6b414653, 0x0bd00bd0,
];
const NO_THROW = { throwIfNoEntry: false };

/** Whether a blocking call at `path`, which need not exist yet, comes back without asking another process. */
function isLocal(path: string): boolean {
  try {
    return !REMOTE.includes(now<{ type: number }>("statfs", path).type >>> 0);
  } catch (error) {
    return codeOf(error) === "ENOENT" && dirname(path) !== path && isLocal(dirname(path));
  }
}

/** A file that was swapped for a named pipe must not hang the thread. */
function neverHanging(system: System): System {
  return <T>(name: string, ...args: unknown[]) => {
    if (name !== "open") return system<T>(name, ...args);
    try {
      return system<T>(name, args[0], flagBits(args[1] as string) | nodeFs.constants.O_NONBLOCK, args[2]);
    } catch (error) {
      // A regular file on which a file server holds a lease.
      if (codeOf(error) !== "EAGAIN") throw error;
      return system<T>(name, ...args);
    }
  };
}

function findWith(system: System, path: string): FileInfo | undefined {
  const stats = system("stat", path, NO_THROW) as NodeStats | undefined;
  if (!stats) return undefined;
  return Number.isSafeInteger(stats.ino) ? toInfo(stats, basename(path)) : (describe(system, "stat", path) as FileInfo);
}

function hostLane(): DirectAccess {
  return {
    fs: nodeMethods(neverHanging(blockingHost), blockingHost, throughProc(blockingHost)),
    find: (path) => findWith(blockingHost, path),
    unlinkAll: (dir, names) => unlinkAll(childPath(dir, ""), names),
    release() {},
  };
}

function confinedLane(root: Root): DirectAccess {
  const pins = new HeldPins(blockingHost, root);
  const system = pinnedSystem(blockingHost, pins);
  const fs = pinnedMethods(root, blockingHost, neverHanging(system));
  const platform = throughProc(blockingHost);
  const find = (path: string): FileInfo | undefined => {
    const inner = root.path && root.plain(path);
    try {
      if (inner) return findWith(system, inner);
    } catch (error) {
      if (error !== LINK_IN_THE_WAY) throw error;
    }
    return fs.stat(path) as FileInfo;
  };
  // Most opens are of the next file in the same directory. Any other, and any failure, goes the usual way.
  const openNext = (path: string, flags: string, mode = 0o666): Descriptor | undefined => {
    try {
      const way = root.path && pins.throughLatest(root.plain(path) ?? "");
      if (!way) return undefined;
      const { O_NOFOLLOW, O_NONBLOCK } = nodeFs.constants;
      const fd = now<number>("open", way, flagBits(flags) | O_NOFOLLOW | O_NONBLOCK, mode);
      return new Descriptor(blockingHost, fd, way, parseFlags(flags).append, platform);
    } catch {
      return undefined;
    }
  };
  return {
    fs: {
      ...fs,
      open: (path) => openNext(path, "r") ?? fs.open(path),
      openFile: (path, flags, options) => openNext(path, flags, options?.mode) ?? fs.openFile(path, flags, options),
    },
    find(path) {
      try {
        return find(path);
      } catch (error) {
        if (codeOf(error) === "ENOENT") return undefined;
        throw error;
      }
    },
    async unlinkAll(dir, names) {
      let fd: number;
      try {
        const inner = root.path && root.plain(dir);
        if (!inner) return names;
        fd = runSync(new Pins(blockingHost, root).take(inner, true));
      } catch {
        return names;
      }
      return unlinkAll(`${fdPath(fd)}/`, names).finally(() => now("close", fd));
    },
    release: () => pins.forget("/"),
  };
}

/** Gives both views of the disk their direct. Without `root` it is the whole host. */
export function offerLanes(fs: AnyFS & { sync: AnyFS }, root?: Root): void {
  let direct: DirectAccess | undefined;
  let known: [path: string, isLocal: boolean] | undefined;
  const open = (): DirectAccess => {
    direct ??= root ? confinedLane(root) : hostLane();
    return direct;
  };
  offerLane(fs.sync, open);
  offerLane(fs, (near) => {
    const path = root?.dir ?? near;
    if (known?.[0] !== path) known = [path, isLocal(path)];
    return known[1] ? open() : undefined;
  });
}
