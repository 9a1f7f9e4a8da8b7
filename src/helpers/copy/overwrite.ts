// Writing a copy over a file that is there. Wherever that stops, the file is the old one or a start of the new.

import type { ModeOptions } from "../../core/abilities.js";
import { type AnyFile, type AnyFS, has, need, needOfFile } from "../../core/any-fs.js";
import { equalBytes } from "../../core/bytes.js";
import type { FileInfo } from "../../core/contracts.js";
import type { Original } from "../../core/fast-paths.js";
import { fill } from "../../io/read.js";
import { call, closing, ignoring, type Task, wait } from "../../runtime/task.js";
import { modeOfCopy } from "../support/attributes.js";
import type { ChunkReader, OnChunk } from "../support/chunk-reader.js";

/** How an FS says that a file cannot be opened in this way. */
const REFUSALS = ["ENOTSUP", "EACCES", "EINVAL", "ENOENT"];

/** Whether files appear there whole or not at all, as in a bucket. It has no links, and nothing to truncate. */
export function writesWhole(fs: AnyFS): boolean {
  return has(fs, "replaceFile") && !has(fs, "lstat");
}

/** What a copy gives to `openFile`, so that a store can choose its part size and keep the headers. */
export interface CopyOpenOptions extends ModeOptions {
  original?: Original | undefined;
}

/** A target that is open at its start. */
export interface Opened {
  fs: AnyFS;
  path: string;
  file: AnyFile;
  hasOldBytes: boolean;
}

/**
 * A target that has the source's size might be the source, whatever the identities say. So it is not emptied before
 * its bytes have shown it to be another file.
 */
export function* openOver(fs: AnyFS, path: string, source: FileInfo, old?: FileInfo): Task<Opened> {
  need(fs, "openFile", "open", path);
  const options: CopyOpenOptions = { mode: modeOfCopy(source), original: source };
  if (old?.type === "file" && old.size === source.size && old.size > 0 && !writesWhole(fs)) {
    const keeping = call(() => fs.openFile(path, "r+", options));
    const file = yield* ignoring(REFUSALS, keeping);
    if (file?.truncate) return { fs, path, file, hasOldBytes: true };
    yield* wait(file?.close());
  }
  return { fs, path, file: yield* wait(fs.openFile(path, "w", options)), hasOldBytes: false };
}

/** Passes over the chunks that `old`, the target opened for reading, holds already. Returns their length. */
function* passCommonStart(source: ChunkReader, old: AnyFile, { file, path }: Opened, onChunk?: OnChunk): Task<number> {
  needOfFile(old, "read", path);
  let [kept, buffer] = [0, new Uint8Array(0)];
  for (let { chunk } = source; chunk.length > 0; { chunk } = source) {
    if (buffer.length !== chunk.length) buffer = new Uint8Array(chunk.length);
    if ((yield* fill(old, buffer)) < chunk.length || !equalBytes(buffer, chunk)) break;
    kept += chunk.length;
    // A file that cannot seek gets there by writing what it holds.
    yield* wait<unknown>(file.seek ? file.seek(kept) : file.write?.(chunk));
    onChunk?.(chunk);
    yield* source.next();
  }
  return kept;
}

/** Writes all of `source`, whose first chunk has been read, to what `openOver` gave. It closes that. */
export function pourOver(source: ChunkReader, target: Opened, onChunk?: OnChunk): Task<void> {
  return closing(target.file, pour(source, target, onChunk));
}

function* pour(source: ChunkReader, target: Opened, onChunk?: OnChunk): Task<void> {
  const { fs, path, file, hasOldBytes } = target;
  if (hasOldBytes) {
    // Not through `file`: a wrapper may store other bytes than it was given, and undo that in `open` alone.
    const old = yield* ignoring(REFUSALS, () => fs.open(path));
    const kept = old ? yield* closing(old, passCommonStart(source, old, target, onChunk)) : 0;
    yield* wait(file.truncate?.(kept));
  }
  yield* source.pour(file, path, onChunk);
}
