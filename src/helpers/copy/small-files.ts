// Most files of most trees are small and new. With direct access to both ends nothing waits, so copying them needs none
// of a task's machinery, which saves about a third of the time.
import type { AnyFile, AnyFS } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { checked, codeOf, rethrow, toPathError } from "../../core/errors.js";
import { hasTime } from "../../core/info.js";
import { childPath } from "../../core/paths.js";
import { catching, onFailure, runSync } from "../../runtime/task.js";
import { modeOfCopy } from "../support/attributes.js";
import { removeIfThere } from "../support/calls.js";
import { SMALL_FILE } from "../support/chunk-reader.js";
import { parentOf } from "../support/native-paths.js";
import { partialName } from "../support/temporary-names.js";
import type { Ends } from "./ends.js";
import { atEnd } from "./failed-end.js";
import { withModeOfCopy } from "./modes.js";

/** Gives a file that was opened directly the times and the mode of its source, where the FS and the user can. */
export function stamp(fs: AnyFS, path: string, file: AnyFile, info: FileInfo): void {
  const { mtimeMs, atimeMs = mtimeMs } = info;
  const attempt = (op: string, act: () => unknown): unknown =>
    catching(act, (error) => {
      if (codeOf(error) !== "EPERM" && codeOf(error) !== "ENOTSUP") throw toPathError(error, op, path);
    });
  if (hasTime(info))
    attempt("utimes", () => (file.utimes ? file.utimes(atimeMs, mtimeMs) : fs.utimes?.(path, atimeMs, mtimeMs)));
  if (info.hasMode !== false)
    attempt("chmod", () => (file.chmod ? file.chmod(modeOfCopy(info)) : fs.chmod?.(path, modeOfCopy(info))));
}

function readWhole(file: AnyFile, { size, ctimeMs }: FileInfo, buffer: Uint8Array): Uint8Array | undefined {
  if (file.read?.(buffer) !== size) return undefined;
  // On a disk or in memory, which have a `ctimeMs`, a short read has met the end. An archive checks its sum only there.
  return ctimeMs !== undefined || file.read(buffer.subarray(size)) === 0 ? buffer.subarray(0, size) : undefined;
}

/** False, with nothing done, if the name is taken or the FS cannot tell. */
function writeNew(fs: AnyFS, path: string, bytes: Uint8Array, info: FileInfo): boolean {
  let file: AnyFile;
  try {
    file = fs.openFile?.(path, "wx", { mode: modeOfCopy(info) }) as AnyFile;
  } catch (error) {
    if (codeOf(error) === "EEXIST" || codeOf(error) === "ENOTSUP") return false;
    throw toPathError(error, "open", path);
  }
  try {
    checked("write", path, () => file.write?.(bytes));
    stamp(fs, path, file, info);
  } finally {
    checked("close", path, () => file.close());
  }
  return true;
}

/** `writeNew` under another name, and then a rename. */
function writeAside(fs: AnyFS, path: string, bytes: Uint8Array, info: FileInfo): boolean {
  const temporary = childPath(parentOf(path), partialName());
  try {
    if (!writeNew(fs, temporary, bytes, info)) return false;
    fs.rename?.(temporary, path);
    return true;
  } catch (error) {
    const failure = toPathError(error, "write", path);
    return runSync(
      onFailure(
        () => rethrow(failure),
        () => runSync(removeIfThere(fs, temporary)),
      ),
    );
  }
}

function onSource<T>(op: string, path: string, act: () => T): T {
  try {
    return act();
  } catch (error) {
    throw atEnd("source", toPathError(error, op, path));
  }
}

/** Each copy has its own, since an adapter's hook may run another copy between a read and its write. */
export class SmallFiles {
  private buffer: Uint8Array | undefined;

  constructor(private readonly keepsModes: boolean | undefined) {}

  /** Describes the source if it was copied. A file that is in any way unusual is left to the caller. */
  copy({ fromFs, from, toFs, to }: Ends, isAside: boolean): FileInfo | undefined {
    const source = onSource("open", from, () => fromFs.open(from) as AnyFile);
    try {
      const info = onSource("stat", from, () => source.stat() as FileInfo);
      if (info.type !== "file" || info.size > SMALL_FILE || (info.nlink ?? 1) !== 1) return undefined;
      this.buffer ??= new Uint8Array(SMALL_FILE + 1);
      const bytes = onSource("read", from, () => readWhole(source, info, this.buffer as Uint8Array));
      const wanted = withModeOfCopy(info, undefined, this.keepsModes);
      return bytes && (isAside ? writeAside : writeNew)(toFs, to, bytes, wanted) ? info : undefined;
    } finally {
      onSource("close", from, () => source.close());
    }
  }
}
