// libuv's own copy removes the target after any failure, never ends if the source shrinks, and in later versions
// copies the owner and the times. So it is asked only to clone, and gets only descriptors, which it cannot remove.

import type { Maybe } from "../../src/core/any-fs.js";
import type { FileInfo } from "../../src/core/contracts.js";
import { fail } from "../../src/core/errors.js";
import { sameFile } from "../../src/core/info.js";
import { copyTask } from "../../src/io/copy.js";
import { closing, ignoring, type Task, wait } from "../../src/runtime/task.js";
import type { Descriptor } from "./descriptor.js";
import type { ByDescriptor } from "./system.js";

const CHUNK = 1 << 20;

interface CopyCalls {
  stat(path: string): Maybe<FileInfo>;
  openFile(path: string, flags: string, mode?: number): Maybe<Descriptor>;
  byDescriptor: ByDescriptor | undefined;
}

/** Whether it is worth asking, and the owner and the mode that libuv sets are those that the target is to have. */
function suitsClone(source: FileInfo, target: FileInfo): boolean {
  const isPlain = source.type === "file" && target.type === "file" && source.mode <= 0o777;
  return isPlain && source.size >= CHUNK && source.uid === target.uid && source.gid === target.gid;
}

/** False if the disk cannot share blocks between these files. */
function* cloned(disk: ByDescriptor, source: Descriptor, target: Descriptor, old: FileInfo): Task<boolean> {
  let isCloned = true;
  try {
    yield* wait(disk.clone(source.fd, target.fd));
  } catch {
    isCloned = false;
  }
  const { atimeMs, mtimeMs, size } = yield* wait(target.stat());
  if (atimeMs !== old.atimeMs) yield* wait(target.utimes(old.atimeMs ?? mtimeMs, isCloned ? mtimeMs : old.mtimeMs));
  if (!isCloned && size > 0) yield* wait(target.truncate(0));
  return isCloned;
}

function* fill({ byDescriptor }: CopyCalls, source: Descriptor, info: FileInfo, target: Descriptor): Task<void> {
  const old = yield* wait(target.stat());
  if (byDescriptor && suitsClone(info, old) && (yield* cloned(byDescriptor, source, target, old))) return;
  yield* copyTask(source, target, undefined, Math.min(Math.max(info.size + 1, 4096), CHUNK));
  if (info.type !== "file" || old.type !== "file" || old.mode === (info.mode & 0o1777)) return;
  // A file that is not ours takes the bytes all the same.
  yield* ignoring(["EPERM", "ENOTSUP"], () => target.chmod(info.mode & 0o1777));
}

function* copyFrom(disk: CopyCalls, source: Descriptor, to: string): Task<void> {
  const info = yield* wait(source.stat());
  if (info.type === "directory") fail("EISDIR");
  // Opening the source again as the target would empty it. Whatever else is wrong, the open says it best.
  const old = yield* ignoring(["ENOENT", "ENOTDIR"], () => disk.stat(to));
  if (old && sameFile(info, old)) return;
  const target = yield* wait(disk.openFile(to, "w", info.mode & 0o1777));
  yield* closing(target, fill(disk, source, info, target));
}

/** Copies bytes and mode, and nothing else, with the outcome of reading and writing them. */
export function* copyFile(disk: CopyCalls, from: string, to: string): Task<void> {
  const source = yield* wait(disk.openFile(from, "r"));
  yield* closing(source, copyFrom(disk, source, to));
}
