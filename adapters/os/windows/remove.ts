import { win32 } from "node:path";
import { codeOf, fail } from "../../../src/core/errors.js";
import { childPath } from "../../../src/core/paths.js";
import { ignoring, onFailure, type Task } from "../../../src/runtime/task.js";
import type { NodeStats } from "../system.js";
import { type Disk, endsInSlash, HELD, isHeld, isReadOnly, lastName, patiently, peek, run } from "./disk.js";

const MOST_LINGERING = 1024;

/** What was removed while it was open, and so stays listed until it is closed. The latest last. */
const lingering = new Set<string>();

function keyOf(path: string, { ino }: NodeStats): string {
  return `${ino} ${win32.basename(path)}`;
}

function* noteIfLingering(disk: Disk, path: string): Task<void> {
  const stats = yield* ignoring(HELD, peek(disk, path));
  if (stats) lingering.add(keyOf(path, stats));
  if (lingering.size > MOST_LINGERING) lingering.delete(lingering.values().next().value as string);
}

/** What a call that never follows the last name would act on. */
export function* entryAt(disk: Disk, path: string): Task<NodeStats> {
  const stats = yield* run<NodeStats>(disk, "lstat", path, { bigint: true });
  return endsInSlash(path) && !stats.isDirectory() ? fail("ENOTDIR") : stats;
}

/** Linux does not ask what the entry's own mode is. */
export function* despiteReadOnly(disk: Disk, path: string, stats: NodeStats | undefined, task: Task<void>): Task<void> {
  if (!stats || stats.isSymbolicLink() || !isReadOnly(stats)) return yield* task;
  yield* run(disk, "chmod", path, 0o666);
  yield* onFailure(task, () => disk.system.chmod(path, 0o444));
}

export function* unlink(disk: Disk, path: string): Task<void> {
  const name = lastName(path);
  if (name === "." || name === "..") fail(name === "." ? "EINVAL" : "ENOTEMPTY");
  yield* patiently(disk, isHeld, function* () {
    if (endsInSlash(path)) yield* entryAt(disk, path);
    try {
      yield* run(disk, "unlink", path);
    } catch (error) {
      if (codeOf(error) !== "EPERM") throw error;
      const stats = yield* entryAt(disk, path);
      if (stats.isDirectory()) fail("EISDIR");
      if (!isReadOnly(stats)) throw error;
      yield* despiteReadOnly(disk, path, stats, run(disk, "unlink", path));
    }
  });
  yield* noteIfLingering(disk, path);
}

/** Whether all that is listed has been removed already, or is out of reach as such entries often are. */
function* holdsOnlyRemoved(disk: Disk, path: string): Task<boolean> {
  for (const name of yield* run<string[]>(disk, "readdir", path)) {
    const stats = yield* ignoring(HELD, peek(disk, childPath(path, name)));
    if (stats && !lingering.has(keyOf(name, stats))) return false;
  }
  return true;
}

export function* rmdir(disk: Disk, path: string): Task<void> {
  let isEmptying = false;
  yield* patiently(
    disk,
    (error) => isHeld(error) || (isEmptying && codeOf(error) === "ENOTEMPTY"),
    function* () {
      const stats = yield* entryAt(disk, path);
      // libuv would say ENOENT, which passes for success.
      if (!stats.isDirectory()) fail("ENOTDIR");
      try {
        yield* despiteReadOnly(disk, path, stats, run(disk, "rmdir", path));
      } catch (error) {
        isEmptying = codeOf(error) === "ENOTEMPTY" && (yield* holdsOnlyRemoved(disk, path));
        throw error;
      }
    },
  );
  yield* noteIfLingering(disk, path);
}
