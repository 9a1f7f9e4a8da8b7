import type { ModeOptions, SyncFS, WritableFS } from "../core/abilities.js";
import { type AnyFS, syncOf } from "../core/any-fs.js";
import { checkOptions } from "../core/arguments.js";
import type { SignalOptions } from "../core/contracts.js";
import { runAbortable } from "../runtime/abort.js";
import { runSync, type Task } from "../runtime/task.js";
import { writeFileTask } from "./write-file.js";

/** An FS whose files can be changed in place. */
export type Editable = Pick<WritableFS, "open" | "openFile">;
type AppendOptions = ModeOptions & SignalOptions;

function* appendFileTask(fs: AnyFS, path: string, data: string | Uint8Array, options?: AppendOptions): Task<void> {
  checkOptions("write", path, options);
  yield* writeFileTask(fs, path, data, { ...options, flags: "a" });
}

/** Adds to the end of a file, which is created if need be. */
export function appendFile(
  fs: Editable,
  path: string,
  data: string | Uint8Array,
  options?: AppendOptions,
): Promise<void> {
  return runAbortable(appendFileTask(fs, path, data, options), options?.signal);
}

/** The blocking form of `appendFile`. */
export function appendFileSync(
  fs: SyncFS<Editable>,
  path: string,
  data: string | Uint8Array,
  options?: AppendOptions,
): void {
  runSync(appendFileTask(syncOf(fs, "open", path), path, data, options));
}
