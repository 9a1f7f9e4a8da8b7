import type { Precompressed, RandomAccessFile, ReadDirFS, ReadFileFS, StatFS, SyncFS } from "../src/core/abilities.js";
import type { Bare } from "../src/core/any-fs.js";
import type { FileInfo } from "../src/core/contracts.js";
import { checked, fail, PathError, Refusal } from "../src/core/errors.js";
import { ORDINARY, stateFacts } from "../src/core/facts.js";
import { completeInfo } from "../src/core/info.js";
import { defineFS } from "../src/define/define-fs.js";
import { printedAs } from "../src/define/printing.js";
import { bytesMethods } from "../src/io/file-constructors.js";
import { type FixedNode, FixedTree } from "../src/io/fixed-tree.js";

export const FORMAT_VERSION = 1;

/** A file, or with only its path a directory. `mode` is `0o644` or `0o755`, and `data`, `br` and `gzip` are base64. */
export interface EmbeddedEntry {
  path: string;
  size?: number;
  mode?: number;
  /** SHA-256, in hex. */
  hash?: string;
  data?: string;
  br?: string;
  gzip?: string;
}

/** What `everyfs embed` writes into a module. */
export interface EmbeddedData {
  version: number;
  entries: EmbeddedEntry[];
}

interface Assets extends StatFS, ReadDirFS, ReadFileFS {
  open(path: string): Promise<RandomAccessFile & Partial<Precompressed>>;
}

/** A read-only FS with a `sync` view. A file's `etag` is its SHA-256, and it may have compressed forms. */
export interface EmbeddedFS extends Assets, SyncFS<Assets> {}

interface Asset {
  entry: EmbeddedEntry;
  decoded: Partial<Record<"data" | "br" | "gzip", Uint8Array>>;
  target?: never;
}

function fromBase64(text: string): Uint8Array {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

/** Decoded at first use, and then shared: hand out only copies. */
function formOf({ entry, decoded }: Asset, form: keyof Asset["decoded"]): Uint8Array | undefined {
  const text = entry[form];
  if (text !== undefined) decoded[form] ??= fromBase64(text);
  return decoded[form];
}

function infoOf({ type, item }: FixedNode<Asset>): FileInfo {
  if (type === "directory" || !item) return completeInfo({ type, hasMode: false });
  const { size = 0, mode, hash } = item.entry;
  return completeInfo({ type, size, etag: hash, ...(mode === undefined ? { hasMode: false } : { mode }) });
}

/** The read-only FS of a generated module, which is its only caller. Each file is decoded at its first use. */
export function embeddedFS({ version, entries }: EmbeddedData): EmbeddedFS {
  if (version !== FORMAT_VERSION) {
    throw new PathError("ENOTSUP", "embeddedFS", "", {
      reason: `the module has format ${version}, and this everyfs reads ${FORMAT_VERSION}; upgrade everyfs`,
    });
  }
  const tree = new FixedTree<Asset>();
  for (const entry of entries) {
    const type = entry.data === undefined ? "directory" : "file";
    checked("embeddedFS", entry.path, () => tree.add(entry.path, type, { entry, decoded: {} }));
  }
  const readFile = ({ item }: FixedNode<Asset>): Uint8Array => {
    const bytes = item && formOf(item, "data");
    if (!bytes) throw new Refusal("EISDIR", undefined, "read");
    return bytes.slice();
  };
  const open = (item: Asset, node: FixedNode<Asset>) => ({
    ...bytesMethods(formOf(item, "data") as Uint8Array, infoOf(node)),
    readDir: () => fail("ENOTDIR"),
    compressed: (coding: "br" | "gzip") => formOf(item, coding)?.slice(),
  });
  const bare: Bare<Assets> = {
    ...tree.methods(open, infoOf),
    stat: (path) => tree.at(path, infoOf),
    readFile: (path) => tree.at(path, readFile),
  };
  const direct = { fs: bare };
  const fs = stateFacts(
    defineFS(bare, bare),
    { ...ORDINARY, kind: "memory", keepsModes: true },
    { direct: () => direct },
  );
  return printedAs(fs, "embeddedFS");
}
