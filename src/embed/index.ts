import { dirname, extname, sep } from "node:path";
import { osFS } from "../../adapters/os/index.js";
import type { FileInfo, FS } from "../core/contracts.js";
import { PathError } from "../core/errors.js";
import { sameFile } from "../core/info.js";
import { mkdirAll } from "../helpers/mkdir-all.js";
import { readTextTask } from "../helpers/read-text.js";
import { stat, statTask, unlessMissing } from "../helpers/stat.js";
import { writeFileAtomic } from "../helpers/write-file-atomic.js";
import { runAsync } from "../runtime/task.js";
import { type CollectOptions, collect } from "./collect.js";
import { type EmbedProgress, withCompressedForms } from "./compress.js";
import { entriesIn, MARK, moduleSource, TYPES } from "./module.js";

export { listEntries } from "./collect.js";

/** The flags of `everyfs embed`. */
export interface EmbedOptions extends CollectOptions {
  /**
   * Also stores br and gzip forms, where they save 5%. It uses every core. The forms may differ between Node's
   * versions.
   */
  precompress?: boolean | undefined;
  /** Called as `precompress` starts, and after each file. */
  onProgress?: ((progress: EmbedProgress) => void) | undefined;
  /**
   * Writes nothing, and only finds out what is stale or was made with other options. It passes on a checkout that has
   * turned both the module and text files to CRLF.
   */
  check?: boolean | undefined;
}

/** What the module holds, and what was out of date. */
export interface EmbedResult {
  files: number;
  bytes: number;
  /** The outputs that were missing or out of date. Without `check` they have been written. */
  stale: string[];
}

const TYPES_EXTENSION: Record<string, string | undefined> = { ".ts": "", ".mts": "", ".js": ".d.ts", ".mjs": ".d.mts" };

interface GeneratedFile {
  path: string;
  info?: FileInfo;
  /** What it holds now, with our line ends. */
  text?: string;
  /** A checkout has changed its line ends, and so those of other text files. */
  hasCrlf?: boolean;
}

async function outputAt(host: FS, path: string): Promise<GeneratedFile> {
  const info = await runAsync(unlessMissing(statTask(host, path)));
  if (!info) return { path };
  const stored = await runAsync(readTextTask(host, path, { invalid: "replace" }));
  const text = stored.replaceAll("\r\n", "\n");
  if (text && !text.includes(MARK)) {
    throw new PathError("EEXIST", "embed", path, {
      reason: "this file was not made by everyfs embed; remove it or choose another output",
    });
  }
  return { path, info, text, hasCrlf: text !== stored };
}

/**
 * Writes, at the host path `output`, a module whose default export is a read-only copy of a folder or an FS.
 *
 * `output` ends in `.ts` or `.mts`, or in `.js` or `.mjs` to get a declaration file beside it. A file there that
 * `embed` did not write is refused. The module is ASCII, sorted, and holds no times.
 *
 * A link inside the folder is embedded as what it leads to, and one that leads out, dangles or loops is refused. Bytes
 * are embedded as they are, line ends included. Windows has no executable bit, so there each file keeps the mode that
 * the module had for it.
 */
export async function embed(source: string | FS, output: string, options: EmbedOptions = {}): Promise<EmbedResult> {
  const extension = extname(output);
  const typesExtension = TYPES_EXTENSION[extension];
  if (typesExtension === undefined) {
    throw new PathError("EINVAL", "embed", output, { reason: "the output must end in .ts, .mts, .js or .mjs" });
  }
  const host = osFS();
  const isFolder = typeof source === "string";
  if (isFolder && (await stat(host, source)).type !== "directory") throw new PathError("ENOTDIR", "embed", source);

  const module = await outputAt(host, output);
  const types = typesExtension ? [await outputAt(host, output.slice(0, -extension.length) + typesExtension)] : [];
  const outputs = [module, ...types];
  const plain = await collect(isFolder ? osFS(source) : source, options, {
    isOutput: (info) => outputs.some((each) => each.info && sameFile(each.info, info)),
    entries: entriesIn(module.text ?? ""),
    changesLineEnds: Boolean(options.check && module.hasCrlf),
    losesModes: isFolder && sep === "\\",
  });
  const entries = options.precompress ? await withCompressedForms(plain, options.onProgress) : plain;

  const stale: string[] = [];
  for (const each of outputs) {
    const text = each === module ? moduleSource(entries) : TYPES;
    if (each.text === text) continue;
    stale.push(each.path);
    if (options.check) continue;
    await mkdirAll(host, dirname(each.path));
    await writeFileAtomic(host, each.path, text);
  }
  const sizes = entries.flatMap(({ size }) => size ?? []);
  return { files: sizes.length, bytes: sizes.reduce((sum, size) => sum + size, 0), stale };
}
