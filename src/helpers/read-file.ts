import type { SyncFS } from "../core/abilities.js";
import { type AnyFile, type AnyFS, needOfFile, syncOf } from "../core/any-fs.js";
import { checkOptions } from "../core/arguments.js";
import type { OwnBytes } from "../core/bytes.js";
import type { FS } from "../core/contracts.js";
import { type TextOptions, textDecoder } from "../io/decode.js";
import { type ReadOptions, readAllTask } from "../io/read.js";
import { runAbortable } from "../runtime/abort.js";
import { runSync, type Task } from "../runtime/task.js";
import { NO_SHORTCUT, shortcut, withOpen } from "./support/shortcut.js";

/** The limit, the signal and the encoding of a read. */
export interface ReadTextOptions extends ReadOptions, TextOptions {}

export function* readFileTask(fs: AnyFS, path: string, options?: ReadOptions): Task<Uint8Array> {
  checkOptions("read", path, options);
  options?.signal?.throwIfAborted();
  // The shortcut would hold the whole file before its size could be refused.
  const bytes = options?.maxBytes === undefined ? yield* shortcut(fs, "readFile", path, options) : NO_SHORTCUT;
  if (bytes !== NO_SHORTCUT) return bytes;
  return yield* withOpen(fs, path, (file: AnyFile) => {
    needOfFile(file, "read", path);
    return readAllTask(file, options, path);
  });
}

export function* readTextTask(fs: AnyFS, path: string, options?: ReadTextOptions): Task<string> {
  const decode = textDecoder(path, options);
  return decode(yield* readFileTask(fs, path, options), true);
}

/** The whole file, in a buffer that the caller owns. */
export function readFile(fs: FS, path: string, options?: ReadOptions): Promise<OwnBytes> {
  return runAbortable(readFileTask(fs, path, options), options?.signal) as Promise<OwnBytes>;
}

/** The blocking form of `readFile`. */
export function readFileSync(fs: SyncFS, path: string, options?: ReadOptions): OwnBytes {
  return runSync(readFileTask(syncOf(fs, "open", path), path, options)) as OwnBytes;
}

/** The whole file as text, without its byte-order mark. Bytes that are not text fail with `EILSEQ`. */
export function readText(fs: FS, path: string, options?: ReadTextOptions): Promise<string> {
  return runAbortable(readTextTask(fs, path, options), options?.signal);
}

/** The blocking form of `readText`. */
export function readTextSync(fs: SyncFS, path: string, options?: ReadTextOptions): string {
  return runSync(readTextTask(syncOf(fs, "open", path), path, options));
}
