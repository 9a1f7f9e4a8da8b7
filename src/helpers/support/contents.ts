// What the caller gives a helper to write: bytes that are at hand, or a source to pull them from.
import { type AnyFile, needOfFile } from "../../core/any-fs.js";
import { type Data, isBytes, toBytes, viewed } from "../../core/bytes.js";
import { checked } from "../../core/errors.js";
import { chunksOf, type Source } from "../../io/source.js";
import { untilAborted } from "../../runtime/abort.js";
import { onFailure, type Task, wait } from "../../runtime/task.js";

/** The next bytes, valid until the next call, or undefined at the end. */
export type NextChunk = () => Promise<Uint8Array | undefined>;

export function isData(contents: Data | Source): contents is Data {
  return typeof contents === "string" || isBytes(viewed<unknown>(contents));
}

/** Lets go of the source if `use` fails. */
export function* withSource(
  path: string,
  source: Source,
  signal: AbortSignal | undefined,
  use: (next: NextChunk) => Task<void>,
): Task<void> {
  const { pull, release } = checked("write", path, () =>
    chunksOf(source, "a string, bytes, a Blob, a reader or a stream", signal),
  );
  const next: NextChunk = async () => {
    signal?.throwIfAborted();
    const chunk = await untilAborted(pull(), signal, undefined, 0);
    return chunk === undefined ? chunk : checked("write", path, () => toBytes(chunk));
  };
  yield* onFailure(use(next), release);
}

export function* writeTo(file: AnyFile, path: string, bytes: Uint8Array, signal?: AbortSignal): Task<void> {
  needOfFile(file, "write", path);
  yield* wait(file.write(bytes, signal && { signal }));
}

/** Writes `first`, if that was pulled already, and all the chunks that follow. */
export function* pour(
  next: NextChunk,
  file: AnyFile,
  path: string,
  signal?: AbortSignal,
  first?: ReturnType<NextChunk>,
): Task<void> {
  for (let chunk = yield* wait(first ?? next()); chunk; chunk = yield* wait(next()))
    yield* writeTo(file, path, chunk, signal);
}
