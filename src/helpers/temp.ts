import type { MkdirFS, OpenFileFS, RemoveFS, SyncFS } from "../abilities.js";
import { codeOf } from "../errors.js";
import { ASYNC_DISPOSE, DISPOSE } from "../kit/define-file.js";
import { type Face, type FileFace, need, syncOf } from "../kit/face.js";
import { call, ignoring, labelled, onFailure, runAsync, runSync, start, type Task } from "../kit/task.js";
import { removeAllTask, removeIfThere } from "./remove-all.js";
import { type OpenedBy, openFileTask } from "./write-file.js";

const ATTEMPTS = 20;

export interface Temporary {
  readonly path: string;
}

export function randomName(length = 12): string {
  const bytes = crypto.getRandomValues(new Uint8Array(length));
  return Array.from(bytes, (byte) => (byte % 36).toString(36)).join("");
}

/** Calls `make` with fresh paths until one is free. The last `*` of the last name, or else its end, is random. */
export function* withFreshPath<T>(
  pattern: string,
  make: (path: string) => Task<T>,
  length?: number,
): Task<[string, T]> {
  const star = pattern.lastIndexOf("*");
  const at = star > pattern.lastIndexOf("/") ? star : pattern.length;
  for (let attempt = 1; ; attempt++) {
    const path = pattern.slice(0, at) + randomName(length) + pattern.slice(at + 1);
    try {
      return [path, yield* make(path)];
    } catch (error) {
      if (codeOf(error) !== "EEXIST" || attempt === ATTEMPTS) throw error;
    }
  }
}

type Disposing = [path: string, value: object, dispose: () => Task<unknown>];

function* tempFileTask(fs: Face, pattern: string): Task<Disposing> {
  need(fs, "remove", "tempFile", pattern);
  function* open(path: string): Task<FileFace> {
    return (
      (yield* ignoring(["ENOTSUP"], openFileTask(fs, path, "wx+", 0o600))) ??
      (yield* openFileTask(fs, path, "wx", 0o600))
    );
  }
  const [path, file] = yield* labelled(withFreshPath(pattern, open), "tempFile", pattern);
  // The caller may have renamed it away.
  const remove = (): Task<void> => removeIfThere(fs, path);
  return [
    path,
    file,
    function* () {
      yield* onFailure(
        call(() => file.close()),
        () => start(remove()),
      );
      yield* remove();
    },
  ];
}

function* tempDirTask(fs: Face, pattern: string): Task<Disposing> {
  need(fs, "mkdir", "tempDir", pattern);
  need(fs, "remove", "tempDir", pattern);
  const make = (path: string): Task<void> => call(() => fs.mkdir(path, { mode: 0o700 }));
  const [path] = yield* labelled(withFreshPath(pattern, make), "tempDir", pattern);
  return [path, {}, () => removeAllTask(fs, path)];
}

function disposable<T>([path, value, dispose]: Disposing, key: symbol, run: (task: Task<unknown>) => unknown): T {
  return Object.assign(value, { path, [key]: () => run(dispose()) }) as T;
}

/** A new open file, for its owner only, at `pattern` with its `*` made random. Disposal closes and removes it. */
export async function tempFile<F extends OpenFileFS & RemoveFS>(
  fs: F,
  pattern = "tmp-*",
): Promise<OpenedBy<F> & Temporary & AsyncDisposable> {
  return disposable<never>(await runAsync(tempFileTask(fs, pattern)), ASYNC_DISPOSE, runAsync);
}

export function tempFileSync<F extends SyncFS<OpenFileFS & RemoveFS>>(
  fs: F,
  pattern = "tmp-*",
): OpenedBy<F["sync"]> & Temporary & Disposable {
  return disposable(runSync(tempFileTask(syncOf(fs, "tempFile", pattern), pattern)), DISPOSE, runSync);
}

/** A new directory, for its owner only, at `pattern` with its `*` made random. Disposal removes it and all in it. */
export async function tempDir(fs: MkdirFS & RemoveFS, pattern = "tmp-*"): Promise<Temporary & AsyncDisposable> {
  return disposable<never>(await runAsync(tempDirTask(fs, pattern)), ASYNC_DISPOSE, runAsync);
}

export function tempDirSync(fs: SyncFS<MkdirFS & RemoveFS>, pattern = "tmp-*"): Temporary & Disposable {
  return disposable(runSync(tempDirTask(syncOf(fs, "tempDir", pattern), pattern)), DISPOSE, runSync);
}
