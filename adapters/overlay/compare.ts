import { type AnyFS, type Either, has } from "../../src/core/any-fs.js";
import { equalBytes } from "../../src/core/bytes.js";
import type { Reader } from "../../src/core/contracts.js";
import { identityOf } from "../../src/core/info.js";
import { UNREACHABLE } from "../../src/helpers/stat.js";
import { withReader } from "../../src/helpers/support/calls.js";
import { CHUNK_SIZE, fill } from "../../src/io/read.js";
import type { Job } from "../../src/runtime/job.js";
import { ignoring, type Task } from "../../src/runtime/task.js";
import type { Inode } from "../memory/inode.js";
import { readPages } from "../memory/pages.js";
import type { BaseInode } from "./base-tree.js";
import type { Fetcher } from "./fetcher.js";
import { isCopyOf, type Surveyed } from "./survey.js";

type Use<T> = (reader: Either<Reader>) => Task<T>;

function withBaseBytes<T>({ layer, base }: Fetcher, inBase: BaseInode, use: Use<T>): Task<T> {
  return withReader(base, layer.basePath(inBase), use);
}

/** Reads a surveyed file, from the layer or from the base. */
export function withBytes<T>(fetcher: Fetcher, node: Inode, use: Use<T>): Task<T> {
  const lower = fetcher.layer.lowerOf(node);
  if (lower) return withBaseBytes(fetcher, lower, use);
  let position = 0;
  return use({
    read(into) {
      const count = Math.min(into.length, node.size - position);
      readPages(node.pages, position, into, count);
      position += count;
      return count;
    },
  });
}

function* readAlike(a: Either<Reader>, b: Either<Reader>, size: number, job: Job): Task<boolean> {
  const [ours, theirs] = [new Uint8Array(size), new Uint8Array(size)];
  for (;;) {
    yield* job.step();
    const chunk = ours.subarray(0, yield* fill(a, ours));
    if (!equalBytes(chunk, theirs.subarray(0, yield* fill(b, theirs)))) return false;
    if (chunk.length < size) return true;
  }
}

/** Reads up to the first difference. A file that cannot be read differs. */
export function* hasBytesOf(fetcher: Fetcher, node: Inode, inBase: BaseInode, job: Job): Task<boolean> {
  // A size of 0 may stand for an unknown one.
  if (inBase.info.size > 0 && inBase.info.size !== node.size) return false;
  const size = Math.min(Math.max(node.size + 1, 1024), CHUNK_SIZE);
  const compare = withBytes(fetcher, node, (a) => withBaseBytes(fetcher, inBase, (b) => readAlike(a, b, size, job)));
  return (yield* ignoring(UNREACHABLE, compare)) ?? false;
}

/** Whether `inBase` can stay as it is in the place of `node`, but for its attributes. */
export function* holdsTheSame(fetcher: Fetcher, node: Inode, inBase: BaseInode, job: Job): Task<boolean> {
  const { copy, info } = inBase;
  if (node.type !== copy.type) return false;
  if (node.type === "directory" || isCopyOf(node, inBase)) return true;
  // Equal bytes are not enough where the file shares, or shared, its inode with other names.
  const isShared = node.nlink > 1 || (info.nlink ?? 1) > 1;
  if (copy.ino !== node.ino && isShared && has(fetcher.base, "link")) return false;
  if (node.type === "symlink") return node.text === copy.text;
  return node.type === "file" && (yield* hasBytesOf(fetcher, node, inBase, job));
}

/** The attributes that `inBase` lacks of an item's, as far as the base can set them. */
export function attributesToSet(
  base: AnyFS,
  { node, edits }: Pick<Surveyed, "node" | "edits">,
  { copy }: BaseInode,
): ("chown" | "utimes" | "chmod")[] {
  const differs = {
    chown: node.uid !== copy.uid || node.gid !== copy.gid,
    utimes: edits?.utimes && (node.mtimeMs !== copy.mtimeMs || node.atimeMs !== copy.atimeMs),
    chmod: node.type !== "symlink" && node.mode !== copy.mode,
  };
  return (["chown", "utimes", "chmod"] as const).filter((name) => differs[name] && has(base, name));
}

/** A changed file changed under all its names. Fetches the base's tree if there are some that the layer has not met. */
export function* findHardLinks(fetcher: Fetcher, job: Job): Task<void> {
  const { layer, base } = fetcher;
  const missesNames = [...layer.log.all.inodes].some((ino) => {
    const inBase = layer.origins.get(ino);
    if (!layer.has(ino) || !inBase || layer.hardLinked.get(identityOf(inBase.info) ?? "") !== inBase) return false;
    const [node, edits] = [layer.get(ino), layer.edits.get(ino)];
    const isChanged = !isCopyOf(node, inBase) || attributesToSet(base, { node, edits }, inBase).length > 0;
    return isChanged && (inBase.info.nlink ?? 1) > inBase.names.length;
  });
  if (!missesNames) return;
  const findHome = fetcher.settle(() => layer.resolve(".", "follow").existing());
  const home = yield* ignoring(UNREACHABLE, findHome);
  yield* fetcher.fetchTree((home ?? layer.root).ino, job, ["EACCES"]);
}
