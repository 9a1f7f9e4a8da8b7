// How the layer comes to read names as the base does: in any case, by a short alias, or not at all.

import type { AnyFS } from "../../src/core/any-fs.js";
import { basename, childPath, foldCase, inOtherCase } from "../../src/core/paths.js";
import { realPathTask } from "../../src/helpers/real-path.js";
import { lstatTask, UNREACHABLE } from "../../src/helpers/stat.js";
import { refuseMisreadName } from "../../src/helpers/support/windows-names.js";
import { ignoring, type Task } from "../../src/runtime/task.js";
import type { InodeRef } from "../memory/inode.js";
import { forEachName, setName } from "../memory/name-table.js";
import { inoOf, ROOT_INO } from "../memory/volume.js";
import type { BaseInode } from "./base-tree.js";
import type { Layer } from "./layer.js";

/** What this needs of the fetcher. */
interface BaseReader {
  readonly layer: Layer;
  readonly base: AnyFS;
  at<T>(dir: BaseInode, name: string, read: (base: AnyFS, path: string) => Task<T>): Task<T>;
  fetchListing(dir: BaseInode): Task<void>;
}

function* holds(fetcher: BaseReader, dir: BaseInode, name: string): Task<boolean> {
  return (yield* ignoring(UNREACHABLE, fetcher.at(dir, name, lstatTask))) !== undefined;
}

function areDistinct(names: string[]): boolean {
  return new Set(names.map(foldCase)).size === names.length;
}

/** Makes a directory of the layer ignore case, unless that would join two of its names. */
function fold(layer: Layer, ino: number): void {
  const entries = new Map<string, InodeRef>();
  forEachName(layer.get(ino).entries, (entry, name) => entries.set(name, entry));
  if (layer.folding.has(ino) || !areDistinct([...entries.keys()])) return;
  const dir = layer.edit(layer.get(ino));
  dir.entries = undefined;
  for (const [name, entry] of entries) {
    dir.entries = setName(dir.entries, foldCase(name), { ino: inoOf(entry), name }, layer.owner);
  }
  layer.folding.set(ino, new Map());
  layer.settings = { ...layer.settings, caseInsensitive: true };
}

/**
 * For a directory that may ignore case. Its listing gives each name's true spelling, and from now on decides what it
 * holds, so that one file never comes in under two names.
 */
export function* fetchSpellings(fetcher: BaseReader, ino: number, dir: BaseInode): Task<void> {
  const { layer } = fetcher;
  yield* ignoring(["EACCES", "EPERM", "ENOTSUP"], fetcher.fetchListing(dir));
  const names = [...(dir.listing?.keys() ?? [])];
  // One disk can have directories of both kinds.
  const other = inOtherCase(names.find(inOtherCase) ?? "");
  const folds = !!dir.listing && areDistinct(names) && (other === undefined || (yield* holds(fetcher, dir, other)));
  if (dir.spellings !== undefined || !layer.has(ino)) return;
  if (folds) fold(layer, ino);
  dir.spellings = dir.listing ? new Map(names.map((name) => [layer.keyOf(name, layer.get(ino)), name])) : null;
}

/** Whether `name` was found only because case is ignored, and must be looked up anew. Each device is tested once. */
export function* findsOtherSpelling(fetcher: BaseReader, ino: number, dir: BaseInode, name: string): Task<boolean> {
  const { foldingDevices, folding } = fetcher.layer;
  const other = inOtherCase(name);
  const { dev } = dir.info;
  if (other !== undefined && dir.spellings === undefined && !foldingDevices.has(dev)) {
    if (yield* holds(fetcher, dir, other)) yield* fetchSpellings(fetcher, ino, dir);
    if (!foldingDevices.get(dev)) foldingDevices.set(dev, folding.has(ino));
  }
  return dir.spellings ? !dir.listing?.has(name) : dir.spellings === undefined && foldingDevices.get(dev) === true;
}

/** Fails if the base would take an odd name for something else, unless it is the short name of an entry. */
export function* screenName(fetcher: BaseReader, dirIno: number, name: string): Task<void> {
  const { layer, base } = fetcher;
  let [known, below] = [layer.get(dirIno), ""];
  for (; !layer.origins.has(known.ino); known = layer.get(known.parent)) below = `${known.text}/${below}`;
  const dir = layer.origins.get(known.ino) as BaseInode;
  const path = layer.basePath(dir, below.slice(0, -1) || undefined);
  const aliases = layer.folding.get(dirIno);
  const mayBeShort = aliases && !below && /^[^\\:]*~[^\\:]*$/.test(name);
  const real = mayBeShort ? yield* ignoring(["ENOENT"], lstatTask(base, childPath(path, name))) : undefined;
  if (real && real.type !== "symlink") {
    aliases?.set(foldCase(name), foldCase(basename(yield* realPathTask(base, childPath(path, name)))));
  } else if (!(layer.paths.hasDrives && dirIno === ROOT_INO)) yield* refuseMisreadName(base, path, name);
  layer.plainNames.add(`${dirIno}/${name}`);
}
