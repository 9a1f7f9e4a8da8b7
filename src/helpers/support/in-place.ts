// A file that can be written but not replaced: a mount point, as Docker makes of a single file, or one in a directory
// that is not ours.
import { type AnyFile, type AnyFS, needOfFile } from "../../core/any-fs.js";
import { codeOf, PathError, REASONS } from "../../core/errors.js";
import { ON_WINDOWS } from "../../core/platform.js";
import { closing, onFailure, succeeds, type Task, wait } from "../../runtime/task.js";
import { openFileTask, shortcut } from "./calls.js";
import { flushFile } from "./flush.js";
import { parentOf } from "./native-paths.js";

const BUSY = "the file is a mount point or in use, so it cannot be replaced atomically";
const SHUT = "its directory cannot be written, so it cannot be replaced atomically";

/** Gives a cause to the system's bare `EBUSY` from a rename onto a file. */
export function* explainingBusy<T>(renaming: Task<T>, path: string): Task<T> {
  try {
    return yield* renaming;
  } catch (cause) {
    if (codeOf(cause) !== "EBUSY" || (cause as PathError).reason !== REASONS.EBUSY) throw cause;
    throw new PathError("EBUSY", "rename", path, { cause, reason: BUSY });
  }
}

/** The same for a failure to make a temporary file beside `path`. */
export function* explainingShut<T>(making: Task<T>, fs: AnyFS, path: string): Task<T> {
  const codes = ["EACCES", "EROFS"];
  const isWritable = (each: string): Task<boolean> => succeeds(codes, shortcut(fs, "access", each, 2));
  try {
    return yield* making;
  } catch (cause) {
    const code = codeOf(cause) ?? "";
    if (!codes.includes(code) || (yield* isWritable(parentOf(path))) || !(yield* isWritable(path))) throw cause;
    throw new PathError(code, "open", path, { cause, reason: SHUT });
  }
}

/** Whether one of those two failed for good. On Windows a file is busy only while some program holds it. */
export function cannotBeReplaced(error: unknown): boolean {
  const { reason } = Object(error) as PathError;
  return reason === SHUT || (reason === BUSY && !ON_WINDOWS);
}

function* overwrite(file: AnyFile, path: string, bytes: Uint8Array): Task<void> {
  needOfFile(file, "writeAt", path);
  needOfFile(file, "truncate", path);
  const { size } = yield* wait(file.stat());
  // The part that needs new room goes first, so that a full disk costs none of the old contents.
  yield* onFailure(
    () => file.writeAt(bytes.subarray(size), size),
    () => file.truncate(size),
  );
  yield* wait(file.writeAt(bytes.subarray(0, size), 0));
  yield* wait(file.truncate(bytes.length));
  yield* flushFile(file);
}

export function* overwriteInPlace(fs: AnyFS, path: string, bytes: Uint8Array): Task<void> {
  const file = yield* openFileTask(fs, path, "r+");
  yield* closing(file, overwrite(file, path, bytes));
}
