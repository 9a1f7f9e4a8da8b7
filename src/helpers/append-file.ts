import type { ModeOptions, SyncFS, WritableFS } from "../core/abilities.js";
import { syncOf } from "../core/any-fs.js";
import type { Data } from "../core/bytes.js";
import type { SignalOptions } from "../core/contracts.js";
import type { Source } from "../io/source.js";
import { runAbortable } from "../runtime/abort.js";
import { runSync } from "../runtime/task.js";
import type { ParentsOptions } from "./support/parents.js";
import { type WriteFileOptions, writeContentsTask, writeDataTask } from "./write-file.js";

/** An FS whose files can be changed in place. */
export type Editable = Pick<WritableFS, "open" | "openFile">;
type AppendOptions = ModeOptions & ParentsOptions & SignalOptions;

/** Options that are no object stay as they are, to be refused. */
function appending(options: AppendOptions = {}): WriteFileOptions {
  return typeof options === "object" ? { ...options, flags: "a" } : options;
}

/** Adds text, bytes or all of a source to the end of a file, which is created if need be. */
export function appendFile(fs: Editable, path: string, data: Data | Source, options?: AppendOptions): Promise<void> {
  return runAbortable(writeContentsTask(fs, path, data, appending(options)), options?.signal);
}

/** The blocking form of `appendFile`, for text or bytes. */
export function appendFileSync(fs: SyncFS<Editable>, path: string, data: Data, options?: AppendOptions): void {
  runSync(writeDataTask(syncOf(fs, "open", path), path, data, appending(options)));
}
