import type { ModeOptions, ReplaceFileFS, SyncFS, WritableFS } from "../abilities.js";
import { toBytes } from "../bytes.js";
import type { FileInfo, SignalOptions } from "../contracts.js";
import { fail } from "../errors.js";
import { checkOptions, checkPath } from "../kit/arguments.js";
import { type Face, type FileFace, has, need, syncOf } from "../kit/face.js";
import { call, closing, ignoring, labelled, onFailure, runAsync, runSync, type Task, wait } from "../kit/task.js";
import { childPath, dirname } from "../paths.js";
import { isConfinedTask, realPathTask } from "./real-path.js";
import { NO_SHORTCUT, shortcut } from "./shortcut.js";
import { lstatTask } from "./stat.js";
import { withFreshPath } from "./temp.js";
import { openFileTask, writeTo } from "./write-file.js";

export interface AtomicOptions extends ModeOptions, SignalOptions {}

/** The temporary name beside `path`. It is short, since the name of `path` may be as long as a name can be. */
export function siblingPattern(path: string): string {
  return childPath(dirname(path), ".tmp-*");
}

/** Makes a file's bytes or a directory's names durable, where the system can open and sync it. */
export function* syncPath(fs: Face, path: string): Task<void> {
  const cannot = ["EISDIR", "ENOTSUP", "EINVAL", "EPERM", "EACCES"];
  const file = yield* ignoring(cannot, openFileTask(fs, path, "r"));
  if (file)
    yield* closing(
      file,
      ignoring(
        cannot,
        call(() => file.fsync?.()),
      ),
    );
}

/** Puts what `fill` writes at `path` in one step, replacing even a link. `fill` also gets the temporary path. */
export function* replaceTask(
  fs: Face,
  path: string,
  mode: number | undefined,
  fill: (file: FileFace, temporary: string) => Task<unknown>,
): Task<void> {
  need(fs, "rename", "rename", path);
  need(fs, "remove", "remove", path);
  const { rename, remove } = fs;
  const [temporary, file] = yield* withFreshPath(siblingPattern(path), (each) => openFileTask(fs, each, "wx", mode));
  function* fillAndSync(): Task<void> {
    yield* fill(file, temporary);
    yield* wait(file.fsync?.());
  }
  function* publish(): Task<void> {
    yield* closing(file, fillAndSync());
    yield* wait(rename.call(fs, temporary, path));
  }
  yield* onFailure(publish(), () => remove.call(fs, temporary));
  yield* syncPath(fs, dirname(path));
}

/** The file that a write to `path` would reach, through links that may dangle. */
function* destinationOf(fs: Face, path: string): Task<[string, FileInfo | undefined]> {
  for (let at = path; ; ) {
    const info = yield* ignoring(["ENOENT"], lstatTask(fs, at));
    if (info?.type !== "symlink" || !has(fs, "readlink")) return [at, info];
    // A loop of links fails here.
    const real = yield* ignoring(["ENOENT"], realPathTask(fs, at));
    const target = real ?? (yield* wait(fs.readlink(at)));
    if (!real && target[0] === "/" && (yield* isConfinedTask(fs))) {
      fail("ENOTSUP", "a confined file system cannot tell where a dangling absolute link leads");
    }
    at = target[0] === "/" ? target : childPath(dirname(at), target);
  }
}

function* writeAtomically(fs: Face, given: string, data: string | Uint8Array, options: AtomicOptions): Task<void> {
  const { signal } = options;
  const bytes = toBytes(data);
  checkPath(given);
  checkOptions("write", given, options);
  signal?.throwIfAborted();
  if ((yield* shortcut(fs, "replaceFile", given, bytes, options)) !== NO_SHORTCUT) return;
  need(fs, "rename", "write", given);
  const [path, old] = yield* destinationOf(fs, given);
  if (old?.type === "directory" || path.endsWith("/")) fail("EISDIR");
  if (old?.type === "other") fail("EINVAL", "not a regular file");
  yield* replaceTask(fs, path, old?.mode ?? options.mode, function* (file, temporary) {
    yield* writeTo(file, path, bytes, signal);
    // The umask narrowed the mode. Only root may keep another user's ownership.
    if (old?.uid !== undefined)
      yield* ignoring(["EPERM", "EINVAL"], shortcut(fs, "chown", temporary, old.uid, old.gid ?? -1));
    if (old) yield* shortcut(fs, "chmod", temporary, old.mode);
  });
}

export function writeFileAtomicTask(
  fs: Face,
  path: string,
  data: string | Uint8Array,
  options: AtomicOptions = {},
): Task<void> {
  return labelled(writeAtomically(fs, path, data, options), "write", path);
}

/**
 * Replaces a file so that a reader, or a power cut, finds the old contents or the new and never a mix. An existing
 * file keeps its mode, and a link is written through.
 */
export function writeFileAtomic(
  fs: WritableFS | ReplaceFileFS,
  path: string,
  data: string | Uint8Array,
  options?: AtomicOptions,
): Promise<void> {
  return runAsync(writeFileAtomicTask(fs, path, data, options));
}

export function writeFileAtomicSync(
  fs: SyncFS<WritableFS>,
  path: string,
  data: string | Uint8Array,
  options?: AtomicOptions,
): void {
  runSync(writeFileAtomicTask(syncOf(fs, "write", path), path, data, options));
}
