import type { Entry } from "yauzl";
import type { LstatFS, ReadDirFS, ReadlinkFS, StatFS } from "../../src/abilities.js";
import { isBytes, kindOf } from "../../src/bytes.js";
import type { File, FileInfo, Handle, Reader, ReaderAt } from "../../src/contracts.js";
import { fail, PathError, toPathError } from "../../src/errors.js";
import { fileFromBlob, fileFromBytes } from "../../src/files/constructors.js";
import { type FixedNode, FixedTree } from "../../src/files/fixed-tree.js";
import { completeInfo } from "../../src/info.js";
import { readAllTask } from "../../src/io/read.js";
import { checkCount, checked } from "../../src/kit/arguments.js";
import { pathOf as pathOfFile } from "../../src/kit/define-file.js";
import { defineWrapper } from "../../src/kit/define-fs.js";
import type { Either, FileFace } from "../../src/kit/face.js";
import { closing, runAsync } from "../../src/kit/task.js";
import { asCorrupt, type Directory, readDirectory } from "./directory.js";
import { infoOf, openEntry, pathOf } from "./entry.js";

export interface ZipOptions {
  /** Default: 100,000. */
  maxEntries?: number | undefined;
  /** The most that the entries may hold together, uncompressed. Default: 8 GiB. */
  maxBytes?: number | undefined;
}

export interface ZipFS extends StatFS, LstatFS, ReadDirFS, ReadlinkFS {
  open(path: string): Promise<File & AsyncDisposable>;
}

interface Item {
  entry: Entry;
  info: FileInfo;
  target?: string;
}

type Source = Uint8Array | Blob | (ReaderAt & Pick<Handle, "stat">);

function fileOf(source: Source): ReaderAt & Pick<Handle, "stat"> {
  if (isBytes(source)) return fileFromBytes(source);
  if (typeof source === "object" && source !== null && "readAt" in source) return source;
  if (typeof source?.arrayBuffer === "function") return fileFromBlob(source);
  throw new PathError("EINVAL", "zipFS", "", {
    reason: `expected bytes, a Blob or a file with readAt, got ${kindOf(source)}`,
  });
}

/** A read-only FS over a zip. It reads the directory now and each entry when asked, so keep a file `source` open. */
export async function zipFS(
  source: Source,
  { maxEntries = 100_000, maxBytes = 8 * 2 ** 30 }: ZipOptions = {},
): Promise<ZipFS> {
  checkCount("zipFS", "maxEntries", maxEntries);
  checkCount("zipFS", "maxBytes", maxBytes);
  const file = fileOf(source);
  const directory: Directory = await readDirectory(file, (await file.stat()).size, maxEntries).catch((error) => {
    throw toPathError(asCorrupt(error), "zipFS", pathOfFile(file));
  });

  const open = ({ entry, info }: Item): FileFace => openEntry(file, directory, entry, info);
  const tree = new FixedTree<Item>(async (item) => {
    const link = open(item);
    return new TextDecoder().decode(
      await runAsync(closing(link, readAllTask(link as Either<Reader>, { maxBytes: 4095 }))),
    );
  });
  let total = 0;
  for (const entry of directory.entries) {
    const path = pathOf(entry);
    const info = infoOf(entry, path);
    total += info.size;
    checked("zipFS", path, () => {
      if (total > maxBytes) fail("EFBIG", `the entries pass the limit of ${maxBytes} bytes; raise maxBytes`);
      tree.add(path, info.type, { entry, info });
    });
  }

  const describe = ({ item, type }: FixedNode<Item>): FileInfo => completeInfo(item?.info ?? { type });
  return defineWrapper({
    ...tree.methods(open, describe),
    stat: (path) => tree.at(path, describe),
    lstat: (path) => tree.at(path, describe, "nofollow"),
    readlink: (path) => tree.at(path, ({ item }) => item?.target ?? fail("EINVAL", "not a symbolic link"), "nofollow"),
  });
}
