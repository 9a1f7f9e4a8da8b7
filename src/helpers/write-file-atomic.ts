import type { ModeOptions, ReplaceFileFS, SyncFS, WritableFS } from "../core/abilities.js";
import { type AnyFile, type AnyFS, has, need, syncOf } from "../core/any-fs.js";
import { checkOptions, checkPath } from "../core/arguments.js";
import { toBytes } from "../core/bytes.js";
import type { SignalOptions } from "../core/contracts.js";
import { fail } from "../core/errors.js";
import { runAbortable } from "../runtime/abort.js";
import { call, closing, ignoring, labelled, runSync, type Task, wait } from "../runtime/task.js";
import { destinationOf } from "./support/destination.js";
import { flushPath } from "./support/flush.js";
import { cannotBeReplaced, explainingBusy, overwriteInPlace } from "./support/in-place.js";
import { parentOf } from "./support/native-paths.js";
import { makeReplacement } from "./support/replacement.js";
import { Save } from "./support/save-order.js";
import { viaTemporary } from "./support/via-temporary.js";
import { withSlashes } from "./support/windows-names.js";
import { writeFileTask, writeTo } from "./write-file.js";

/** `mode` is for a new file only. */
export interface AtomicOptions extends ModeOptions, SignalOptions {}

interface SaveOptions extends AtomicOptions {
  /** Writes in place where there is no atomic way. */
  mayOverwrite?: boolean;
}

type Data = string | Uint8Array;

function* byRenaming(fs: AnyFS, given: string, bytes: Uint8Array, options: SaveOptions, save: Save): Task<void> {
  need(fs, "rename", "write", given);
  need(fs, "remove", "write", given);
  const [path, old] = yield* destinationOf(fs, given);
  if (old?.type === "directory" || path.endsWith("/")) fail("EISDIR");
  if (old?.type === "other") fail("EINVAL", "not a regular file");
  const write = (file: AnyFile): Task<void> => writeTo(file, path, bytes, options.signal);
  const make = (temporary: string): Task<void> =>
    makeReplacement(fs, temporary, { path, old, mode: options.mode, write });
  function rename(temporary: string): Task<boolean> {
    const renaming = call(() => fs.rename?.(temporary, path));
    return save.inTurn(path, explainingBusy(renaming, path), options.signal);
  }
  try {
    yield* viaTemporary(fs, path, make, rename);
  } catch (error) {
    if (!options.mayOverwrite || !cannotBeReplaced(error)) throw error;
    save.isInPlace = true;
    yield* save.inTurn(path, overwriteInPlace(fs, path, bytes), options.signal);
    return;
  }
  yield* flushPath(fs, parentOf(path));
}

function* replaceWhole(fs: AnyFS, path: string, bytes: Uint8Array, options: AtomicOptions): Task<void> {
  need(fs, "replaceFile", "write", path);
  yield* wait(fs.replaceFile(path, bytes, options));
}

function* write(fs: AnyFS, given: string, bytes: Uint8Array, options: SaveOptions, save: Save): Task<unknown> {
  const path = yield* withSlashes(fs, given);
  const { mayOverwrite, ...rest } = options;
  if (has(fs, "replaceFile")) {
    const isDone = yield* ignoring(["ENOTSUP"], save.inTurn(path, replaceWhole(fs, path, bytes, rest)));
    if (isDone !== undefined) return;
  }
  if (mayOverwrite && !(has(fs, "rename") && has(fs, "remove")))
    return yield* save.inTurn(path, writeFileTask(fs, path, bytes, rest));
  yield* byRenaming(fs, path, bytes, options, save);
}

function* saveInOrder(fs: object, view: AnyFS, path: string, data: Data, options: SaveOptions): Task<void> {
  const bytes = toBytes(data);
  checkPath(path);
  checkOptions("write", path, options);
  options.signal?.throwIfAborted();
  const save = new Save(fs, view, bytes);
  yield* closing(save, write(view, path, bytes, options, save));
  const later = yield* save.overwritten(path);
  if (later) yield* saveInOrder(fs, view, path, later, { ...options, signal: undefined });
}

/** Of two overlapping saves of one file, the later wins. `view` is `fs` or its `sync` view. */
export function saveTask(fs: object, view: AnyFS, path: string, data: Data, options: SaveOptions = {}): Task<void> {
  return labelled(saveInOrder(fs, view, path, data, options), "write", path);
}

/**
 * Replaces a file so that a reader, or a power cut, finds the old contents or the new and never a mix. An existing file
 * keeps its mode and what the caller may keep of its ownership, and a link is written through. Of overlapping calls for
 * one file on one FS, the later wins.
 *
 * It writes a temporary file, flushes it, renames it and flushes the directory, as far as the system allows. So it
 * fails, and says why, for a file that can be written but not replaced: a mount point, as Docker makes of a single
 * file, or a file in a directory that you may not write.
 */
export function writeFileAtomic(
  fs: WritableFS | ReplaceFileFS,
  path: string,
  data: string | Uint8Array,
  options?: AtomicOptions,
): Promise<void> {
  return runAbortable(saveTask(fs, fs, path, data, options), options?.signal);
}

/** The blocking form of `writeFileAtomic`. */
export function writeFileAtomicSync(
  fs: SyncFS<WritableFS>,
  path: string,
  data: string | Uint8Array,
  options?: AtomicOptions,
): void {
  runSync(saveTask(fs, syncOf(fs, "write", path), path, data, options));
}
