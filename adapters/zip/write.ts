import { addAbortSignal, type Readable } from "node:stream";
import { finished } from "node:stream/promises";
import yazl from "yazl";
import type { FileInfo, FS, Handle, Reader, SignalOptions, Writer } from "../../src/contracts.js";
import { PathError } from "../../src/errors.js";
import { fileFromStream } from "../../src/files/from-stream.js";
import { withOpen } from "../../src/helpers/shortcut.js";
import { lstatTask } from "../../src/helpers/stat.js";
import { readlinkTask } from "../../src/helpers/to-tree.js";
import { type WalkEntry, type WalkOptions, walkBatches } from "../../src/helpers/walk.js";
import { sameFile } from "../../src/info.js";
import { copy } from "../../src/io/copy.js";
import { collect } from "../../src/kit/batches.js";
import type { Face } from "../../src/kit/face.js";
import { runAsync, type Task, wait } from "../../src/kit/task.js";
import { toNodeReadable } from "../../src/node/streams.js";
import { pathUnder } from "../../src/paths.js";

export interface WriteZipOptions extends SignalOptions, Pick<WalkOptions, "skip"> {
  /** False stores entries as they are, so that they can seek. Default: true. */
  compress?: boolean | undefined;
}

const FORMAT_BITS = { file: 0o100000, directory: 0o040000, symlink: 0o120000, other: 0 };
/** Under 4 GiB by more than deflate can add. */
const NEEDS_ZIP64 = 0xf0000000;

function attributesOf({ type, mode, mtimeMs }: FileInfo): { mode: number; mtime: Date } {
  return { mode: FORMAT_BITS[type] | mode, mtime: new Date(mtimeMs) };
}

function* entriesOf(fs: Face, dir: string, { skip, signal }: WriteZipOptions): Task<WalkEntry[]> {
  const entries = yield* collect(walkBatches(fs, dir, { skip, signal }));
  for (const entry of entries) {
    entry.name = pathUnder(dir, entry.path);
    const refuse = (code: string, reason: string): never => {
      throw new PathError(code, "writeZip", entry.path, { reason });
    };
    if (entry.type === "other") refuse("ENOTSUP", "not a file, a directory or a link; leave it out with skip");
    if (/\\|^[a-z]:/i.test(entry.name))
      refuse("EINVAL", "a name in a zip cannot hold a backslash or start like a drive");
  }
  // yazl recurses once for each directory that has to wait behind a file.
  return entries.sort((a, b) => Number(b.type === "directory") - Number(a.type === "directory"));
}

/** Adds one entry at a time, so that only one file is open. */
function* addAll(
  zip: yazl.ZipFile,
  fs: Face,
  entries: WalkEntry[],
  output: FileInfo | undefined,
  compress: boolean,
  stop: AbortSignal,
): Task<void> {
  for (const { path, name, type } of entries) {
    stop.throwIfAborted();
    if (type === "directory") zip.addEmptyDirectory(name, attributesOf(yield* lstatTask(fs, path)));
    else if (type === "symlink") {
      const attributes = attributesOf(yield* lstatTask(fs, path));
      zip.addBuffer(Buffer.from(yield* readlinkTask(fs, path)), name, { ...attributes, compress: false });
    } else {
      yield* withOpen(fs, path, function* (file) {
        const info = yield* wait(file.stat());
        if (output && sameFile(info, output)) return;
        const stream = toNodeReadable(file as Reader, { close: false });
        zip.addReadStream(stream, name, {
          ...attributesOf(info),
          compress,
          forceZip64Format: info.size >= NEEDS_ZIP64,
        });
        yield* wait(finished(addAbortSignal(stop, stream)));
      });
    }
  }
  zip.end();
}

/** Streams everything below `dir` to `writer` as a zip. The writer stays open, as with `copy`. */
export async function writeZip(fs: FS, dir: string, writer: Writer, options: WriteZipOptions = {}): Promise<void> {
  if (typeof writer?.write !== "function")
    throw new PathError("EINVAL", "writeZip", dir, { reason: "expected a writer, such as an open file" });
  const entries = await runAsync(entriesOf(fs, dir, options));
  // The zip may be written into the very directory.
  const output = await (writer as Partial<Handle>).stat?.();
  const zip = new yazl.ZipFile();
  const stream = zip.outputStream as Readable;
  const stop = new AbortController();
  const bytes = fileFromStream(stream);
  let failure: { error: unknown } | undefined;
  const giveUp = (error: unknown): void => {
    failure ??= { error };
    stop.abort();
    stream.destroy(new Error("the zip was given up"));
  };
  zip.on("error", giveUp);
  await Promise.all([
    runAsync(addAll(zip, fs, entries, output, options.compress ?? true, stop.signal)).catch(giveUp),
    copy(bytes, writer, options).catch(giveUp),
  ]);
  if (failure) throw failure.error;
}
