import { type MemoryFS, memoryFS } from "../../../adapters/memory/index.js";
import type { Caller } from "../../../adapters/memory/permissions.js";
import { osFS } from "../../../adapters/os/index.js";
import { overlay } from "../../../adapters/overlay/index.js";
import { readOnly } from "../../../adapters/read-only.js";
import type { AnyFS } from "../../core/any-fs.js";
import { checkPath } from "../../core/arguments.js";
import { isBytes } from "../../core/bytes.js";
import type { FileInfo, FS } from "../../core/contracts.js";
import { checked, fail, kindOf } from "../../core/errors.js";
import { dirname, join, normalize } from "../../core/paths.js";
import { checkPathLength } from "../../core/resolver.js";
import type { Tree } from "../../core/tree.js";
import { hostStyle } from "../../node/fs/path-style.js";
import { type Graft, withGrafts } from "../graft.js";
import type { DirectoryItems, Item } from "./items.js";

function itemOf(value: unknown): Item {
  if (typeof value === "string" || isBytes(value)) return { attributes: { contents: value } };
  if (typeof value === "object") return { attributes: {}, items: (value ?? {}) as DirectoryItems };
  const item: Item | undefined = typeof value === "function" ? value() : undefined;
  return item?.attributes
    ? item
    : fail("EINVAL", `expected text, a Buffer, an object or an item, got ${kindOf(value)}`);
}

/** Above any that the fixture or its overlay gives out. */
const FIRST_LOADED_INO = 2 ** 32;

/** `fixture` with real files put in, by their paths there. Each has its own identity, so two of one file are two. */
function withSources(fixture: MemoryFS, sources: Map<string, string>): FS {
  const disk = readOnly(osFS()).sync;
  const { dev } = fixture.sync.stat("/");
  const grafts = new Map<string, Graft>();
  for (const [path, source] of sources) {
    const ino = FIRST_LOADED_INO + grafts.size;
    const stat = (): FileInfo => ({ ...disk.stat(source), dev, ino, nlink: 1 });
    const { readFile, access } = disk;
    const fs: AnyFS = { stat, lstat: stat, open: () => ({ ...disk.open(source), stat }), readFile, access };
    grafts.set(path, { fs, path: source });
  }
  return withGrafts(fixture, grafts);
}

/** The whole tree that a mock-fs configuration describes. It holds the native paths `directories` too. */
export function build(config: DirectoryItems, directories: string[]): FS {
  const style = hostStyle();
  const locate = (native: string): string => normalize(style.toFs(native || ".", process.cwd));
  const tree: Tree = Object.fromEntries(directories.map((directory) => [locate(directory), {}]));
  const sources = new Map<string, string>();

  const put = (path: string, value: unknown): void => {
    const { attributes, items, source } = checked("mock", path, () => {
      checkPath(path);
      checkPathLength(path);
      return itemOf(value);
    });
    if (source) {
      tree[dirname(path)] ??= {};
      sources.set(path, source);
      return;
    }
    const { symlink } = attributes;
    tree[path] = { ".": symlink ? { ...attributes, symlink: style.targetToFs(symlink, process.cwd) } : attributes };
    sources.delete(path);
    for (const [name, child] of Object.entries(items ?? {})) put(join(path, name), child);
  };
  for (const [key, value] of Object.entries(config)) put(locate(key), value);

  // Modes count even for root, so that a test of `EACCES` passes in a container too.
  const user: Caller = { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0, passesModes: false };
  const owner: Caller = { ...user, passesModes: true };
  // An item's mode is 0o666 or 0o777 by default. The umask is for what the tested code makes.
  const fixture = memoryFS(tree, { user: owner, umask: 0, caseInsensitive: process.platform === "win32" });
  const settings = { user, umask: 0o022 };
  return sources.size > 0 ? overlay(withSources(fixture, sources), settings) : fixture.fork(settings);
}
