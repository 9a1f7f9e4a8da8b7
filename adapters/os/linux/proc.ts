// What Linux lets us do through `/proc/self/fd`.
import nodeFs from "node:fs";
import { codeOf } from "../../../src/core/errors.js";
import { parseFlags } from "../../../src/core/flags.js";
import { blockingHost } from "../host.js";
import { listDirectory } from "../info.js";
import { onRealDisk } from "../real-disk.js";
import type { Platform, System } from "../system.js";

/** Node does not export it. The value is Linux's on every processor that Node runs on. */
export const O_PATH = 0o10000000;

export function flagBits(flags: string | number): number {
  if (typeof flags === "number") return flags;
  const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_TRUNC, O_APPEND, O_SYNC } = nodeFs.constants;
  const { read, write, create, exclusive, truncate, append, writesThrough } = parseFlags(flags);
  return (
    (write ? (read ? O_RDWR : O_WRONLY) : O_RDONLY) |
    (create ? O_CREAT : 0) |
    (exclusive ? O_EXCL : 0) |
    (truncate ? O_TRUNC : 0) |
    (append ? O_APPEND : 0) |
    (writesThrough ? O_SYNC : 0)
  );
}

/** `system`, with `bits` among the flags of each open. */
export function withFlags(system: System, bits: number): System {
  return {
    ...system,
    open: (path, flags, mode) => system.open(path, flagBits(flags) | bits, mode),
    readFile: (path, options) => system.readFile(path, { ...options, flag: flagBits("r") | bits }),
    writeFile: (path, bytes, options) =>
      system.writeFile(path, bytes, { ...options, flag: flagBits(options.flag) | bits }),
  };
}

/** The path that leads to an open file, whatever has become of its names. */
export function fdPath(fd: number): string {
  return `/proc/self/fd/${fd}`;
}

/** A text that the kernel keeps about this process. Reading it never waits. */
export function readProc(name: "limits" | "mounts"): string {
  return new TextDecoder().decode(blockingHost.readFile(`/proc/self/${name}`, { signal: undefined }));
}

function probeProc(): boolean {
  // Permission models grant paths by name, and would refuse these or ask the user for every right there is.
  if (process.platform !== "linux" || "Deno" in globalThis || "permission" in process) return false;
  // Only with both flags in effect does this open the link itself.
  const fd = blockingHost.open("/proc/self", O_PATH | nodeFs.constants.O_NOFOLLOW);
  try {
    return blockingHost.readlink(fdPath(fd)) === "/proc/self";
  } finally {
    blockingHost.close(fd);
  }
}

let isProcUsable: boolean | undefined;

/** Whether `O_PATH` and `fdPath` work here. */
export function hasProc(): boolean {
  try {
    isProcUsable ??= probeProc();
  } catch (error) {
    // A passing shortage must not weaken confinement for good.
    if (["EMFILE", "ENFILE", "ENOMEM"].includes(codeOf(error) ?? ""))
      return onRealDisk(() => nodeFs.existsSync("/proc/self/fd"));
    isProcUsable = false;
  }
  return isProcUsable;
}

export function throughProc(system: System): Platform {
  return {
    byDescriptor: {
      list: (fd) => listDirectory(system, fdPath(fd)),
      clone: (from, to) => system.copyFile(fdPath(from), fdPath(to), nodeFs.constants.COPYFILE_FICLONE_FORCE),
    },
  };
}
