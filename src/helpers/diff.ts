import type { SyncFS } from "../abilities.js";
import { equalBytes } from "../bytes.js";
import type { FileType, FS, SignalOptions } from "../contracts.js";
import { CHUNK_SIZE, fill } from "../io/read.js";
import { collect } from "../kit/batches.js";
import { type Face, type FileFace, needOfFile, syncOf } from "../kit/face.js";
import { runAsync, runSync, type Task, wait } from "../kit/task.js";
import { withOpen } from "./shortcut.js";
import { lstatTask } from "./stat.js";
import { readlinkTask } from "./to-tree.js";
import { walkBatches } from "./walk.js";

export interface Change {
  path: string;
  kind: "added" | "changed" | "removed";
}

export interface DiffOptions extends SignalOptions {
  /** Counts another mode as a change. Off by default, since not every FS keeps modes. */
  modes?: boolean | undefined;
}

function* sameBytes(a: FileFace, b: FileFace, path: string, signal?: AbortSignal): Task<boolean> {
  needOfFile(a, "read", path);
  needOfFile(b, "read", path);
  // The size only sets the buffer: a file made from a stream does not know its own.
  const size = Math.min((yield* wait(a.stat())).size + 1024, CHUNK_SIZE);
  const left = new Uint8Array(size);
  const right = new Uint8Array(size);
  for (;;) {
    const count = yield* fill(a, left, signal);
    if (!equalBytes(left.subarray(0, count), right.subarray(0, yield* fill(b, right, signal)))) return false;
    if (count < size) return true;
  }
}

/** Whether an entry of this type holds the same in both. */
function* sameContents(a: Face, b: Face, path: string, type: FileType, signal?: AbortSignal): Task<boolean> {
  if (type === "symlink") return (yield* readlinkTask(a, path)) === (yield* readlinkTask(b, path));
  if (type !== "file") return true;
  return yield* withOpen(a, path, (left) => withOpen(b, path, (right) => sameBytes(left, right, path, signal)));
}

export function sortChanges(changes: Change[]): Change[] {
  return changes.sort((a, b) => (a.path < b.path ? -1 : 1));
}

function* diffTask(a: Face, b: Face, { modes, signal }: DiffOptions = {}): Task<Change[]> {
  const before = new Map((yield* collect(walkBatches(a, ".", { signal }))).map(({ path, type }) => [path, type]));
  const changes: Change[] = [];
  for (const { path, type } of yield* collect(walkBatches(b, ".", { signal }))) {
    const oldType = before.get(path);
    before.delete(path);
    let isSame = oldType === type && (yield* sameContents(a, b, path, type, signal));
    if (isSame && modes) isSame = (yield* lstatTask(a, path)).mode === (yield* lstatTask(b, path)).mode;
    if (!isSame) changes.push({ path, kind: oldType ? "changed" : "added" });
  }
  for (const path of before.keys()) changes.push({ path, kind: "removed" });
  return sortChanges(changes);
}

/** What turns `a` into `b`, by type, bytes and link target, sorted by path. Directories are entries too. */
export function diff(a: FS, b: FS, options?: DiffOptions): Promise<Change[]> {
  return runAsync(diffTask(a, b, options));
}

export function diffSync(a: SyncFS, b: SyncFS, options?: DiffOptions): Change[] {
  return runSync(diffTask(syncOf(a, "diff", "."), syncOf(b, "diff", "."), options));
}
