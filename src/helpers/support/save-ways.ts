// The ways to replace a file in one step, and which of them an FS gets.
import type { ModeOptions } from "../../core/abilities.js";
import { type AnyFile, type AnyFS, has, type Maybe, need } from "../../core/any-fs.js";
import { concatBytes, isBytes } from "../../core/bytes.js";
import type { SignalOptions } from "../../core/contracts.js";
import { codeOf, fail } from "../../core/errors.js";
import { call, ignoring, onFailure, type Task, wait } from "../../runtime/task.js";
import { readFileTask } from "../read-file.js";
import { writeDataTask } from "../write-file.js";
import { openFileTask, removeIfThere } from "./calls.js";
import { type NextChunk, pour, writeTo } from "./contents.js";
import { destinationOf } from "./destination.js";
import { flushPath } from "./flush.js";
import { cannotBeReplaced, explainingBusy, overwriteInPlace } from "./in-place.js";
import { parentOf } from "./native-paths.js";
import { makeDurableParents, type ParentsOptions, withParents } from "./parents.js";
import { canRename, factAt } from "./probe.js";
import { makeReplacement } from "./replacement.js";
import type { Save } from "./save-order.js";
import { viaTemporary } from "./via-temporary.js";
import { withSlashes } from "./windows-names.js";

/** `mode` is for a new file only. */
export interface AtomicOptions extends ModeOptions, ParentsOptions, SignalOptions {}

export interface SaveOptions extends AtomicOptions {
  /** Writes in place where there is no atomic way. */
  mayOverwrite?: boolean;
}

export type Contents = Uint8Array | NextChunk;

const MOST_GATHERED = 2 ** 31;

/** Some browsers show only now that they cannot rename, and a stream cannot be read again. */
function* moveOver(fs: AnyFS, temporary: string, path: string): Task<void> {
  try {
    yield* wait(fs.rename?.(temporary, path));
  } catch (error) {
    if (codeOf(error) !== "ENOTSUP" || !has(fs, "replaceFile")) throw error;
    yield* wait(fs.replaceFile(path, yield* readFileTask(fs, temporary)));
    yield* removeIfThere(fs, temporary);
  }
}

function* byRenaming(fs: AnyFS, given: string, contents: Contents, options: SaveOptions, save: Save): Task<void> {
  need(fs, "rename", "write", given);
  need(fs, "remove", "write", given);
  const [path, old] = yield* destinationOf(fs, given);
  if (old?.type === "directory" || path.endsWith("/")) fail("EISDIR");
  if (old?.type === "other") fail("EINVAL", "not a regular file");
  if (options.parents && !old) yield* makeDurableParents(fs, path);
  const write = (file: AnyFile): Task<void> =>
    isBytes(contents) ? writeTo(file, path, contents, options.signal) : pour(contents, file, path, options.signal);
  const make = (temporary: string): Task<void> =>
    makeReplacement(fs, temporary, { path, old, mode: options.mode, write });
  const rename = (temporary: string): Task<boolean> =>
    save.inTurn(path, explainingBusy(moveOver(fs, temporary, path), path), options.signal);
  try {
    yield* viaTemporary(fs, path, make, rename);
  } catch (error) {
    if (!options.mayOverwrite || !isBytes(contents) || !cannotBeReplaced(error)) throw error;
    save.isInPlace = true;
    yield* save.inTurn(path, overwriteInPlace(fs, path, contents), options.signal);
    return;
  }
  yield* flushPath(fs, parentOf(path));
}

/** A bucket's object changes only at `close`, so one that is not whole is never closed. */
function* byUploading(fs: AnyFS, path: string, next: NextChunk, options: SaveOptions, save: Save): Task<void> {
  const open = (): Task<AnyFile> => openFileTask(fs, path, "w", options.mode);
  const file: AnyFile & { abort?(): Maybe<void> } = yield* withParents(fs, path, options, open);
  function* upload(): Task<boolean> {
    yield* pour(next, file, path, options.signal);
    const closing = call(() => file.close());
    return yield* save.inTurn(path, closing, options.signal);
  }
  const abort = (): Maybe<void> => file.abort?.();
  if (!(yield* onFailure(upload(), abort))) yield* wait(abort());
}

function* replaceWhole(fs: AnyFS, path: string, bytes: Uint8Array, options: AtomicOptions): Task<void> {
  need(fs, "replaceFile", "write", path);
  yield* wait(fs.replaceFile(path, bytes, options));
}

function* publishBytes(fs: AnyFS, path: string, bytes: Uint8Array, options: SaveOptions, save: Save): Task<unknown> {
  const { mayOverwrite, ...rest } = options;
  if (has(fs, "replaceFile")) {
    const replace = (): Task<unknown> => ignoring(["ENOTSUP"], save.inTurn(path, replaceWhole(fs, path, bytes, rest)));
    if ((yield* withParents(fs, path, rest, replace)) !== undefined) return;
  }
  if (mayOverwrite && !(has(fs, "rename") && has(fs, "remove")))
    return yield* save.inTurn(path, writeDataTask(fs, path, bytes, rest));
  yield* byRenaming(fs, path, bytes, options, save);
}

function* gather(next: NextChunk): Task<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for (let chunk = yield* wait(next()); chunk; chunk = yield* wait(next())) {
    size += chunk.length;
    if (size > MOST_GATHERED) fail("EFBIG", "this file system takes a file only whole, up to 2 GiB");
    chunks.push(new Uint8Array(chunk));
  }
  return concatBytes(chunks);
}

/** Puts `contents` at `given`, in its turn. Only as a last resort are chunks gathered in memory, for `replaceFile`. */
export function* publish(
  fs: AnyFS,
  given: string,
  contents: Contents,
  options: SaveOptions,
  save: Save,
): Task<unknown> {
  const path = yield* withSlashes(fs, given);
  if (isBytes(contents)) return yield* publishBytes(fs, path, contents, options, save);
  if (!has(fs, "replaceFile")) return yield* byRenaming(fs, path, contents, options, save);
  if (has(fs, "openFile")) {
    const dir = parentOf(path);
    if ((yield* factAt(fs, dir, "kind")) === "bucket") return yield* byUploading(fs, path, contents, options, save);
    if (has(fs, "remove") && (yield* canRename(fs, dir))) return yield* byRenaming(fs, path, contents, options, save);
  }
  return yield* publishBytes(fs, path, yield* gather(contents), options, save);
}
