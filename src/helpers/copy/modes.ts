// A mode that a source only makes up is never written.
import type { AnyFS } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { hasMode } from "../../core/info.js";
import type { Task } from "../../runtime/task.js";
import { keepMode } from "../support/attributes.js";

/**
 * `source` with the mode that its copy is to have: its own if that is real, or else that of `old`, which the copy
 * replaces. If there is neither, `hasMode` is false and the mode is one for the umask to narrow.
 */
export function withModeOfCopy(source: FileInfo, old: FileInfo | undefined, keepsModes: boolean | undefined): FileInfo {
  if (hasMode(source, keepsModes)) return source;
  if (old && old.type === (source.type === "other" ? "file" : source.type))
    return { ...source, mode: old.mode, hasMode: true };
  return { ...source, mode: source.type === "directory" ? 0o777 : 0o666, hasMode: false };
}

/** `keepMode` for what `withModeOfCopy` gave. */
export function* giveMode(fs: AnyFS, path: string, info: FileInfo, setIds?: number): Task<void> {
  if (info.hasMode !== false) yield* keepMode(fs, path, info, setIds);
}
