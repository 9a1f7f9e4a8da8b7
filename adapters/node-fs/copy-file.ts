// libuv's copy removes the target after any failure, and later versions copy the owner and the times. So both files
// are opened here as the long way would, and libuv gets only their descriptors, which it cannot remove.
import type { FileInfo } from "../../src/contracts.js";
import { fail } from "../../src/errors.js";
import { sameFile } from "../../src/info.js";
import { copyTask } from "../../src/io/copy.js";
import { call, closing, ignoring, type Maybe, type Task, wait } from "../../src/kit/task.js";
import type { Descriptor } from "./descriptor.js";
import { describe } from "./info.js";
import type { ByDescriptor, System } from "./system.js";

/** Below this the kernel's copy saves nothing, and the files of /proc and /sys, whose sizes are false, lie below it. */
const LEAST_FOR_KERNEL = 1 << 20;

interface Disk {
  system: System;
  openFile(path: string, flags: string, mode?: number): Maybe<Descriptor>;
  byDescriptor: ByDescriptor | undefined;
}

/** Whether the owner and the mode that libuv sets are those that the target is to have. */
function suitsKernel(source: FileInfo, target: FileInfo): boolean {
  const isPlain = source.type === "file" && target.type === "file" && source.mode <= 0o777;
  return isPlain && source.size >= LEAST_FOR_KERNEL && source.uid === target.uid && source.gid === target.gid;
}

/** False if the long way must do it, and say what is wrong. */
function* copiedByKernel(disk: ByDescriptor, source: Descriptor, target: Descriptor, old: FileInfo): Task<boolean> {
  try {
    yield* wait(disk.copy(source.fd, target.fd));
    const copy = yield* wait(target.stat());
    if (copy.atimeMs !== old.atimeMs) yield* wait(target.utimes(old.atimeMs ?? copy.mtimeMs, copy.mtimeMs));
    return true;
  } catch {
    yield* wait(target.truncate(0));
    return false;
  }
}

function* fill({ byDescriptor }: Disk, source: Descriptor, info: FileInfo, target: Descriptor): Task<void> {
  const old = yield* wait(target.stat());
  if (byDescriptor && suitsKernel(info, old) && (yield* copiedByKernel(byDescriptor, source, target, old))) return;
  yield* copyTask(source, target, undefined, undefined, Math.min(Math.max(info.size + 1, 1024), LEAST_FOR_KERNEL));
  if (info.type !== "file" || old.type !== "file" || old.mode === (info.mode & 0o1777)) return;
  // A file that is not ours takes the bytes all the same.
  yield* ignoring(
    ["EPERM", "ENOTSUP"],
    call(() => target.chmod(info.mode & 0o1777)),
  );
}

function* copyFrom(disk: Disk, source: Descriptor, to: string): Task<void> {
  const info = yield* wait(source.stat());
  if (info.type === "directory") fail("EISDIR");
  // Opening the source again as the target would empty it. Whatever else is wrong, the open says it best.
  const old = yield* ignoring(
    ["ENOENT", "ENOTDIR"],
    call(() => describe(disk.system, "stat", to)),
  );
  if (old && sameFile(info, old)) return;
  const target = yield* wait(disk.openFile(to, "w", info.mode & 0o1777));
  yield* closing(target, fill(disk, source, info, target));
}

/** Copies bytes and mode, and nothing else, with the outcome of reading and writing them. */
export function* copyFile(disk: Disk, from: string, to: string): Task<void> {
  const source = yield* wait(disk.openFile(from, "r"));
  yield* closing(source, copyFrom(disk, source, to));
}
