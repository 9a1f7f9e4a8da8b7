import type { ReadDirOptions } from "../../src/core/abilities.js";
import type { AnyFS, Bare } from "../../src/core/any-fs.js";
import type { SignalOptions } from "../../src/core/contracts.js";
import { fail } from "../../src/core/errors.js";
import { type OpenFlags, parseFlags } from "../../src/core/flags.js";
import { checkCreate, checkNewName, checkRemove } from "../../src/core/name-rules.js";
import { childPath, normalize } from "../../src/core/paths.js";
import { defineFS } from "../../src/define/define-fs.js";
import type { CopyOpenOptions } from "../../src/helpers/copy/overwrite.js";
import { readFileTask } from "../../src/helpers/read-file.js";
import { resolveTask } from "../../src/helpers/support/resolve.js";
import { writeFileTask } from "../../src/helpers/write-file.js";
import { runAsync } from "../../src/runtime/task.js";
import type { OpenObject } from "./download.js";
import type { KeyTree } from "./tree.js";
import type { S3FS, S3Shortcuts } from "./types.js";
import type { Upload } from "./upload.js";

type Purpose = "use" | "create" | "mkdir" | "remove";

/** A plain path is its own key. Only `..` and a trailing slash or dot make it necessary to look at the way. */
export async function locate(tree: KeyTree, path: string, purpose: Purpose = "use"): Promise<string> {
  if (!/(^|\/)\.\.(\/|$)|[^/]\/+\.?$|^\.$/.test(path) || (path === "." && purpose === "use"))
    return normalize(`/${path}`);
  const lookUps: AnyFS = { open: (each) => tree.open(each), stat: (each) => tree.stat(each) };
  const walk = await runAsync(resolveTask(lookUps, path, "parent"));
  if (purpose === "mkdir") checkNewName(walk, true);
  else if (purpose === "remove") checkRemove(walk);
  else if (purpose === "use" || !checkCreate(walk, false)) return walk.existing().path;
  return childPath(walk.dir.path, walk.name);
}

async function open(tree: KeyTree, path: string): Promise<OpenObject> {
  return tree.open(await locate(tree, path));
}

async function openFile(tree: KeyTree, path: string, flags: OpenFlags, options?: CopyOpenOptions): Promise<Upload> {
  const { read, write, append, create, exclusive } = parseFlags(flags);
  // `S3FS` calls it an upload whatever the flags, though one that reads has no `write`.
  if (!write) return (await open(tree, path)) as OpenObject & Upload;
  const at = await locate(tree, path, create ? "create" : "use");
  if (read || append) fail("ENOTSUP", 'an object can only be written whole, with "w" or "wx"');
  return tree.create(at, exclusive, options?.original);
}

/** The single calls behind the whole-file ones, on which the signal ends the open and the close too. */
function singleCalls(tree: KeyTree, options: SignalOptions | undefined, bytes?: Uint8Array): AnyFS {
  const bound = tree.until(options?.signal);
  return defineFS({
    open: (path: string) => open(bound, path),
    openFile: (path: string, flags: OpenFlags) =>
      openFile(bound, path, flags, { original: bytes && tree.originalOf(bytes) }),
  });
}

export function methodsOf(tree: KeyTree): Bare<S3FS & S3Shortcuts> {
  return {
    open: (path) => open(tree, path),
    openFile: (path, flags, options) => openFile(tree, path, flags, options),
    stat: async (path) => tree.stat(await locate(tree, path)),
    readDir: async (path, options?: ReadDirOptions) => tree.readDir(await locate(tree, path), options),
    mkdir: async (path, options) => tree.mkdir(await locate(tree, path, "mkdir"), options),
    remove: async (path) => tree.remove(await locate(tree, path, "remove")),
    async removeAll(path, options) {
      const bound = tree.until(options?.signal);
      return bound.removeAll(await locate(bound, path, "remove"));
    },
    readFile: (path, options) => runAsync(readFileTask(singleCalls(tree, options), path, options)),
    writeFile: (path, bytes, options) =>
      runAsync(writeFileTask(singleCalls(tree, options, bytes), path, bytes, options)),
    replaceFile: (path, bytes, { signal } = {}) =>
      runAsync(writeFileTask(singleCalls(tree, { signal }, bytes), path, bytes, { signal })),
    async copyFile(from, to) {
      if (!(await tree.copyTo(await locate(tree, from), tree, await locate(tree, to, "create")))) fail("ENOTSUP");
    },
  };
}
