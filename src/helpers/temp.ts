import type { MkdirFS, OpenFileFS, RemoveFS, SyncFS } from "../core/abilities.js";
import { type AnyFile, type AnyFS, need, syncOf } from "../core/any-fs.js";
import { checked, checkPath } from "../core/arguments.js";
import { codeOf } from "../core/errors.js";
import { ASYNC_DISPOSE, DISPOSE } from "../define/define-file.js";
import { type Job, runJob, runJobSync } from "../runtime/job.js";
import { call, ignoring, labelled, onFailure, runAsync, runSync, start, type Task } from "../runtime/task.js";
import { removeIfThere, removeOwnTask } from "./remove-all.js";
import { spellingOf } from "./support/native-paths.js";
import { randomName } from "./support/temporary-names.js";
import { type OpenedBy, openFileTask } from "./write-file.js";

const ATTEMPTS = 20;

/** A temporary file or directory. */
export interface Temporary {
  /** The pattern, with its random part filled in. */
  readonly path: string;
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

type Disposing = [path: string, value: object, dispose: (job: Job) => Task<unknown>];

/** `withFreshPath` for a caller's pattern, in which a backslash may end a name. */
function* fromPattern<T>(fs: AnyFS, op: string, pattern: string, make: (path: string) => Task<T>): Task<[string, T]> {
  checked(op, pattern, () => pattern === "" || checkPath(pattern));
  const { path: slashed } = yield* spellingOf(fs, pattern);
  const [path, made] = yield* labelled(withFreshPath(slashed, make), op, pattern);
  return [slashed === pattern ? path : path.replaceAll("/", "\\"), made];
}

function* tempFileTask(fs: AnyFS, pattern: string): Task<Disposing> {
  need(fs, "remove", "tempFile", pattern);
  function* open(path: string): Task<AnyFile> {
    return (
      (yield* ignoring(["ENOTSUP"], openFileTask(fs, path, "wx+", 0o600))) ??
      (yield* openFileTask(fs, path, "wx", 0o600))
    );
  }
  const [path, file] = yield* fromPattern(fs, "tempFile", pattern, open);
  // The caller may have renamed it away.
  const remove = (): Task<void> => removeIfThere(fs, path);
  return [
    path,
    file,
    function* () {
      yield* onFailure(
        () => file.close(),
        () => start(remove()),
      );
      yield* remove();
    },
  ];
}

function* tempDirTask(fs: AnyFS, pattern: string): Task<Disposing> {
  need(fs, "mkdir", "tempDir", pattern);
  need(fs, "remove", "tempDir", pattern);
  const make = (path: string): Task<void> => call(() => fs.mkdir(path, { mode: 0o700 }));
  const [path] = yield* fromPattern(fs, "tempDir", pattern, make);
  return [path, {}, (job) => removeOwnTask(fs, path, job)];
}

function disposable<T>([path, value, dispose]: Disposing, key: symbol, run: typeof runJob | typeof runJobSync): T {
  return Object.assign(value, { path, [key]: () => run(undefined, dispose) }) as T;
}

/** A new open file, for its owner only, at `pattern` with its `*` made random. Disposal closes and removes it. */
export async function tempFile<F extends OpenFileFS & RemoveFS>(
  fs: F,
  pattern = "tmp-*",
): Promise<OpenedBy<F> & Temporary & AsyncDisposable> {
  return disposable<never>(await runAsync(tempFileTask(fs, pattern)), ASYNC_DISPOSE, runJob);
}

/** The blocking form of `tempFile`. */
export function tempFileSync<F extends SyncFS<OpenFileFS & RemoveFS>>(
  fs: F,
  pattern = "tmp-*",
): OpenedBy<F["sync"]> & Temporary & Disposable {
  return disposable(runSync(tempFileTask(syncOf(fs, "tempFile", pattern), pattern)), DISPOSE, runJobSync);
}

/** A new directory, for its owner only, at `pattern` with its `*` made random. Disposal removes it and all in it. */
export async function tempDir(fs: MkdirFS & RemoveFS, pattern = "tmp-*"): Promise<Temporary & AsyncDisposable> {
  return disposable<never>(await runAsync(tempDirTask(fs, pattern)), ASYNC_DISPOSE, runJob);
}

/** The blocking form of `tempDir`. */
export function tempDirSync(fs: SyncFS<MkdirFS & RemoveFS>, pattern = "tmp-*"): Temporary & Disposable {
  return disposable(runSync(tempDirTask(syncOf(fs, "tempDir", pattern), pattern)), DISPOSE, runJobSync);
}
