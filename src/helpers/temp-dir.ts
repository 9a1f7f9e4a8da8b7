import type { MkdirFS, RemoveFS, SyncFS } from "../core/abilities.js";
import { type AnyFS, need, syncOf } from "../core/any-fs.js";
import { ASYNC_DISPOSE, DISPOSE } from "../define/define-file.js";
import { runJob, runJobSync } from "../runtime/job.js";
import { call, runAsync, runSync, type Task } from "../runtime/task.js";
import { removeOwnTask } from "./remove-all.js";
import { type ParentsOptions, withParents } from "./support/parents.js";
import { type Disposing, disposable, fromPattern, type Temporary } from "./support/temporary.js";

function* tempDirTask(fs: AnyFS, pattern: string, options?: ParentsOptions): Task<Disposing> {
  need(fs, "mkdir", "tempDir", pattern);
  need(fs, "remove", "tempDir", pattern);
  const make = (path: string): Task<void> => call(() => fs.mkdir(path, { mode: 0o700 }));
  const [path] = yield* withParents(fs, pattern, options, () => fromPattern(fs, "tempDir", pattern, make));
  return [path, {}, (job) => removeOwnTask(fs, path, job)];
}

/** A new directory, for its owner only, at `pattern` with its `*` made random. Disposal removes it and all in it. */
export async function tempDir(
  fs: MkdirFS & RemoveFS,
  pattern = "tmp-*",
  options?: ParentsOptions,
): Promise<Temporary & AsyncDisposable> {
  return disposable<never>(await runAsync(tempDirTask(fs, pattern, options)), ASYNC_DISPOSE, runJob);
}

/** The blocking form of `tempDir`. */
export function tempDirSync(
  fs: SyncFS<MkdirFS & RemoveFS>,
  pattern = "tmp-*",
  options?: ParentsOptions,
): Temporary & Disposable {
  return disposable(runSync(tempDirTask(syncOf(fs, "tempDir", pattern), pattern, options)), DISPOSE, runJobSync);
}
