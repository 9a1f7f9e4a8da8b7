import type { OpenFileFS, RemoveFS, SyncFS } from "../core/abilities.js";
import { type AnyFile, type AnyFS, need, syncOf } from "../core/any-fs.js";
import { ASYNC_DISPOSE, DISPOSE } from "../define/define-file.js";
import { runJob, runJobSync } from "../runtime/job.js";
import { ignoring, onFailure, runAsync, runSync, start, type Task } from "../runtime/task.js";
import type { OpenedBy } from "./create.js";
import { openFileTask, removeIfThere } from "./support/calls.js";
import { type ParentsOptions, withParents } from "./support/parents.js";
import { type Disposing, disposable, fromPattern, type Temporary } from "./support/temporary.js";

function* tempFileTask(fs: AnyFS, pattern: string, options?: ParentsOptions): Task<Disposing> {
  need(fs, "remove", "tempFile", pattern);
  function* open(path: string): Task<AnyFile> {
    return (
      (yield* ignoring(["ENOTSUP"], openFileTask(fs, path, "wx+", 0o600))) ??
      (yield* openFileTask(fs, path, "wx", 0o600))
    );
  }
  const [path, file] = yield* withParents(fs, pattern, options, () => fromPattern(fs, "tempFile", pattern, open));
  // The caller may have renamed it away.
  const remove = (): Task<void> => removeIfThere(fs, path);
  function* dispose(): Task<void> {
    const close = () => file.close();
    yield* onFailure(close, () => start(remove()));
    yield* remove();
  }
  return [path, file, dispose];
}

/** A new open file, for its owner only, at `pattern` with its `*` made random. Disposal closes and removes it. */
export async function tempFile<F extends OpenFileFS & RemoveFS>(
  fs: F,
  pattern = "tmp-*",
  options?: ParentsOptions,
): Promise<OpenedBy<F> & Temporary & AsyncDisposable> {
  return disposable<never>(await runAsync(tempFileTask(fs, pattern, options)), ASYNC_DISPOSE, runJob);
}

/** The blocking form of `tempFile`. */
export function tempFileSync<F extends SyncFS<OpenFileFS & RemoveFS>>(
  fs: F,
  pattern = "tmp-*",
  options?: ParentsOptions,
): OpenedBy<F["sync"]> & Temporary & Disposable {
  return disposable(runSync(tempFileTask(syncOf(fs, "tempFile", pattern), pattern, options)), DISPOSE, runJobSync);
}
