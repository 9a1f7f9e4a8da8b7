import { createHash } from "node:crypto";
import { brotliCompressSync, gzipSync } from "node:zlib";
import type { EmbeddedEntry } from "../../adapters/embedded.js";
import type { FileInfo, FS } from "../contracts.js";
import { codeOf, PathError } from "../errors.js";
import { glob } from "../glob/index.js";
import { readFile } from "../helpers/read-file.js";
import { realPath } from "../helpers/real-path.js";
import { stat } from "../helpers/stat.js";
import { checkCount } from "../kit/arguments.js";
import { childPath, dirname, isWithin } from "../paths.js";

export interface CollectOptions {
  /** Globs. Default: everything. */
  include?: readonly string[] | undefined;
  exclude?: readonly string[] | undefined;
  /** Also takes names that start with a dot. */
  dotfiles?: boolean | undefined;
  /** Also stores br and gzip forms, where they are smaller. */
  precompress?: boolean | undefined;
  /** The most that the files may hold together. Default: 64 MiB. */
  maxBytes?: number | undefined;
}

const DEFAULT_MAX_BYTES = 64 * 2 ** 20;
/** With its three forms in base64, more would not fit in one JavaScript string. */
const LARGEST_MAX_BYTES = 128 * 2 ** 20;
const GZIP_OS_BYTE = 9;

function refuse(code: string, path: string, reason: string, cause?: unknown): never {
  throw new PathError(code, "embed", path, { reason, cause });
}

/** A directory that is named plainly stands for all in it, as it does for `exclude`. */
function withContents(pattern: string): string[] {
  return /[*?[{(!]/.test(pattern) ? [pattern] : [pattern, childPath(pattern, "**")];
}

async function describe(fs: FS, path: string): Promise<FileInfo> {
  const info = await stat(fs, path).catch((error) => {
    if (error instanceof PathError && error.reason.includes("leaves the root"))
      refuse("EACCES", path, "it leads out of the folder", error);
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ELOOP")
      refuse("ENOENT", path, "the link leads nowhere", error);
    throw error;
  });
  if (info.type === "other") refuse("ENOTSUP", path, "not a file or a directory");
  if (info.type === "directory" && isWithin(await realPath(fs, path), await realPath(fs, dirname(path)))) {
    refuse("ELOOP", path, "the link leads to a directory that holds it");
  }
  return info;
}

function compressedForms(bytes: Uint8Array): Pick<EmbeddedEntry, "br" | "gzip"> {
  const gzip = gzipSync(bytes, { level: 9 });
  // "Unknown", so that the output does not depend on the system.
  gzip[GZIP_OS_BYTE] = 255;
  const ifSmaller = (form: Buffer): string | undefined =>
    form.length < bytes.length * 0.95 ? form.toString("base64") : undefined;
  return { br: ifSmaller(brotliCompressSync(bytes)), gzip: ifSmaller(gzip) };
}

/** The entries to embed, in a fixed order and with nothing of this machine or this moment in them. */
export async function collect(
  fs: FS,
  options: CollectOptions,
  isOutput: (info: FileInfo) => boolean,
): Promise<EmbeddedEntry[]> {
  const { include = [], exclude = [], dotfiles = false, precompress, maxBytes = DEFAULT_MAX_BYTES } = options;
  if (checkCount("embed", "maxBytes", maxBytes) > LARGEST_MAX_BYTES)
    refuse("EINVAL", "", `the size limit cannot pass ${LARGEST_MAX_BYTES} bytes`);
  const settings = { ignore: [...exclude], dot: dotfiles, onlyFiles: false, followSymbolicLinks: true };
  const paths = await glob(fs, include.length > 0 ? include.flatMap(withContents) : "**", settings);
  if (include.length > 0 && paths.length === 0) refuse("ENOENT", "", `nothing matches ${include.join(" or ")}`);

  const found: [string, FileInfo][] = [];
  let total = 0;
  for (const path of paths) {
    const info = await describe(fs, path);
    if (isOutput(info)) continue;
    if (info.type === "file") total += info.size;
    if (total > maxBytes)
      refuse("EFBIG", path, `the files pass the limit of ${maxBytes} bytes; exclude some, or raise it`);
    found.push([path, info]);
  }

  const entries: EmbeddedEntry[] = [];
  for (const [path, { type, mode }] of found) {
    if (type === "directory") entries.push({ path });
    else {
      const bytes = await readFile(fs, path, { maxBytes });
      const hash = createHash("sha256").update(bytes).digest("hex");
      const data = Buffer.from(bytes).toString("base64");
      entries.push({
        path,
        size: bytes.length,
        mode: mode & 0o100 ? 0o755 : 0o644,
        hash,
        data,
        ...(precompress && compressedForms(bytes)),
      });
    }
  }
  return entries;
}
