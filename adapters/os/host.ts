// The real disk, whatever is mocked.
import nodeFs from "node:fs";
import { codeOf } from "../../src/core/errors.js";
import { parseFlags } from "../../src/core/flags.js";
import { listDirectory } from "./info.js";
import { onRealDisk } from "./real-disk.js";
import { blockingSystem, type Platform, type System, waitingSystem } from "./system.js";

/** Node does not export it. The value is Linux's on every processor that Node runs on. */
export const O_PATH = 0o10000000;

function unmocked(system: System): System {
  return <T>(name: string, ...args: unknown[]) =>
    // A mock leaves real descriptors alone.
    typeof args[0] === "number" ? system<T>(name, ...args) : onRealDisk(() => system<T>(name, ...args));
}

export const waitingHost: System = /* @__PURE__ */ unmocked(/* @__PURE__ */ waitingSystem(nodeFs));
export const blockingHost: System = /* @__PURE__ */ unmocked(/* @__PURE__ */ blockingSystem(nodeFs));

/** `blockingHost`, typed as what it is. */
export function now<T = void>(name: string, ...args: unknown[]): T {
  return blockingHost<T>(name, ...args) as T;
}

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

/** The path that leads to an open file, whatever has become of its names. */
export function fdPath(fd: number): string {
  return `/proc/self/fd/${fd}`;
}

function probeProc(): boolean {
  // Permission models grant paths by name, and would refuse these or ask the user for every right there is.
  if (process.platform !== "linux" || "Deno" in globalThis || "permission" in process) return false;
  // Only with both flags in effect does this open the link itself.
  const fd = now<number>("open", "/proc/self", O_PATH | nodeFs.constants.O_NOFOLLOW);
  try {
    return now<string>("readlink", fdPath(fd)) === "/proc/self";
  } finally {
    now("close", fd);
  }
}

let isProcUsable: boolean | undefined;

/** Whether `O_PATH` and `fdPath` work here. */
export function hasProc(): boolean {
  try {
    isProcUsable ??= probeProc();
  } catch (error) {
    // A passing shortage must not weaken confinement for good.
    if (["EMFILE", "ENFILE", "ENOMEM"].includes(codeOf(error) ?? "")) return now("exists", "/proc/self/fd");
    isProcUsable = false;
  }
  return isProcUsable;
}

export function throughProc(system: System): Platform {
  return {
    byDescriptor: {
      list: (fd) => listDirectory(system, fdPath(fd)),
      clone: (from, to) => system("copyFile", fdPath(from), fdPath(to), nodeFs.constants.COPYFILE_FICLONE_FORCE),
    },
  };
}
