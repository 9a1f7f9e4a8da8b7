import type { Sync } from "../src/core/abilities.js";
import {
  type AnyFile,
  type AnyFS,
  FILE_DEADLINES,
  FILE_READING,
  FILE_WRITING,
  type Method,
  READING,
  REFUSES,
  WRITING,
} from "../src/core/any-fs.js";
import type { File, FS } from "../src/core/contracts.js";
import { fail } from "../src/core/errors.js";
import { wrapFS } from "../src/define/define-fs.js";
import { type DirectAccess, passLaneOn } from "../src/kit/lane.js";
import { after } from "../src/runtime/task.js";

type FileKeys = (typeof FILE_READING | typeof FILE_DEADLINES)[number] | "close";
type ReadOnlyFile<T> = Pick<T, keyof T & FileKeys> & File & AsyncDisposable;
type ReadingPart<F extends FS> = Pick<F, keyof F & Exclude<(typeof READING)[number], "open">> & {
  open(path: string): Promise<ReadOnlyFile<Awaited<ReturnType<F["open"]>>>>;
};

/** The reading abilities of `F`, with its `sync` view if it has one. */
export type ReadOnlyFS<F extends FS = FS> = ReadingPart<F> &
  (F extends { readonly sync: object } ? { readonly sync: Sync<ReadingPart<F>> } : unknown);

/** Copies the `kept` methods, and answers for the `refused` ones that `source` has. Nothing leads back to it. */
function restrict<T extends object>(source: T, kept: readonly string[], refused: readonly string[]): T {
  const methods = source as Record<string, Method | undefined>;
  const result: Record<string, Method> = {};
  for (const name of kept) if (methods[name]) result[name] = methods[name].bind(source);
  for (const name of refused) if (methods[name]) result[name] = Object.assign(() => fail("EROFS"), { [REFUSES]: true });
  return result as T;
}

function restrictFile(file: AnyFile): AnyFile {
  return restrict(file, [...FILE_READING, ...FILE_DEADLINES, "close"], FILE_WRITING);
}

function restrictFace(base: AnyFS): AnyFS {
  const bare = restrict(base, READING, WRITING);
  bare.open = (path) => after(base.open(path), restrictFile);
  if (base.access) {
    bare.access = (path, bits) => after(base.access?.(path, bits & ~2), () => (bits & 2 ? fail("EROFS") : undefined));
  }
  return bare;
}

function restrictLane(direct: DirectAccess): DirectAccess {
  return { fs: restrictFace(direct.fs), find: (path) => direct.find(path), release: () => direct.release() };
}

/** A view of `fs` that cannot write. A write that is forced past the compiler fails with `EROFS`. */
export function readOnly<F extends FS>(fs: F): ReadOnlyFS<F> {
  const view = wrapFS<ReadOnlyFS<F> & { sync?: object }>(fs, restrictFace);
  const { sync } = fs as { sync?: AnyFS };
  passLaneOn(view, fs, restrictLane);
  if (sync && view.sync) passLaneOn(view.sync, sync, restrictLane);
  return view;
}
