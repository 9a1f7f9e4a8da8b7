import { checkInteger, checkPath } from "../../src/core/arguments.js";
import { isBytes, toBytes } from "../../src/core/bytes.js";
import { checked, codeOf, fail, kindOf, rethrow } from "../../src/core/errors.js";
import { parseFlags } from "../../src/core/flags.js";
import { childPath, dirname } from "../../src/core/paths.js";
import type { Tree, TreeAttributes } from "../../src/core/tree.js";
import { catching } from "../../src/runtime/task.js";
import { write } from "./inode-calls.js";
import { link, mkdir, open, remove, symlink } from "./name-calls.js";
import type { Volume } from "./volume.js";

const NUMBERS = ["mode", "mtimeMs", "atimeMs", "ctimeMs", "birthtimeMs", "uid", "gid"] as const;

/** A path's 4,095 bytes, and some for the keys of its attributes. The engine holds a path to the exact limit. */
const ROOM = 4115;

type Item = [path: string, attributes: TreeAttributes];

/**
 * Infinity for a tree that holds itself, or whose keys outgrow `room` on some path. Each object is counted once, since
 * a few that each hold the next twice can stand for billions of entries.
 */
function countEntries(value: unknown, room: number, counts: Map<unknown, number>): number {
  if (room < 0) return Infinity;
  if (kindOf(value) === "Object" && !counts.has(value)) {
    counts.set(value, Infinity);
    let count = 1;
    for (const [name, child] of Object.entries(value as Tree))
      count += countEntries(child, room - name.length - 1, counts);
    counts.set(value, count);
  }
  return counts.get(value) ?? 1;
}

/** The literal's entries, parents first. */
export function flatten(tree: Tree): Item[] {
  const items: Item[] = [];
  const pending: [string, unknown][] = [[".", tree]];
  for (const [path, value] of pending) {
    checked("memoryFS", path, () => {
      checkPath(path);
      if (typeof value === "string" || isBytes(value)) {
        // Unzipping libraries give a directory in this form.
        const isDirectory = path.endsWith("/") && value.length === 0;
        return items.push([path, isDirectory ? {} : { contents: value }]);
      }
      if (value !== null && kindOf(value) !== "Object") {
        fail("EINVAL", `expected text, a Uint8Array, an object or null, got ${kindOf(value)}`);
      }
      const { ".": attributes, ...children } = (value ?? {}) as Tree;
      for (const key of Object.keys(attributes ?? {})) {
        if (![...NUMBERS, "contents", "symlink", "link"].includes(key)) fail("EINVAL", `unknown attribute "${key}"`);
      }
      items.push([path, (attributes ?? {}) as TreeAttributes]);
      for (const [name, child] of Object.entries(children)) pending.push([name && childPath(path, name), child]);
    });
  }
  return items;
}

function makeDirectories(volume: Volume, path: string): void {
  const find = (): unknown => volume.resolve(path, "follow").existing(true);
  const isThere = (): unknown => catching(find, (error) => codeOf(error) !== "ENOENT" && rethrow(error));
  if (isThere()) return;
  makeDirectories(volume, dirname(path));
  if (!isThere()) mkdir(volume, path);
}

function countKinds({ contents, symlink: target, link: existing }: TreeAttributes): number {
  return [contents, target, existing].filter((each) => each !== undefined).length;
}

/** Removes the file or link that has the place of a new one. */
function makeRoom(volume: Volume, [path, attributes]: Item): void {
  const find = (): unknown => volume.resolve(path, "nofollow").node?.type;
  const type = countKinds(attributes) > 0 && catching(find, () => undefined);
  if (type === "directory") fail("EISDIR");
  if (type) remove(volume, path);
}

function create(volume: Volume, [path, attributes]: Item): void {
  const { contents, symlink: target, link: existing } = attributes;
  const kinds = countKinds(attributes);
  if (kinds > 1) fail("EINVAL", "give only one of contents, symlink and link");
  makeDirectories(volume, kinds ? dirname(path) : path);
  if (contents !== undefined) write(volume, open(volume, path, parseFlags("wx")), toBytes(contents), 0);
  if (target !== undefined) symlink(volume, target, path);
  if (existing !== undefined) link(volume, existing, path);
}

function setAttributes(volume: Volume, [path, attributes]: Item): void {
  for (const key of NUMBERS) {
    const value = attributes[key];
    if (value === undefined) continue;
    if (!key.endsWith("Ms")) checkInteger(key, value);
    else if (!Number.isFinite(value)) fail("EINVAL", `${key} must be epoch milliseconds`);
    volume.edit(volume.resolve(path, "nofollow").existing())[key] = key === "mode" ? value & 0o7777 : value;
  }
}

/** Hard links come after their files, and attributes last, so that no order can fail. No mode stands in the way. */
function load(volume: Volume, tree: Tree, replaces: boolean): void {
  checked("memoryFS", "", () => {
    if (countEntries(tree, ROOM, new Map()) <= 1e7) return;
    fail("ENAMETOOLONG", "the tree holds itself, or is over a limit: 4095 bytes a path, 10 million entries");
  });
  const items = flatten(tree);
  const forEach = (some: Item[], act: (volume: Volume, item: Item) => void): void => {
    for (const item of some) checked("memoryFS", item[0], () => act(volume, item));
  };
  const isHardLink = ([, attributes]: Item): boolean => attributes.link !== undefined;
  const { settings } = volume;
  volume.settings = { ...settings, user: { ...settings.user, passesModes: true } };
  try {
    if (replaces) forEach(items, makeRoom);
    forEach([...items.filter((item) => !isHardLink(item)), ...items.filter(isHardLink)], create);
    forEach(items, setAttributes);
  } finally {
    volume.settings = settings;
    volume.lastDirPath = undefined;
  }
}

/** Fills an empty volume. */
export function loadTree(volume: Volume, tree: Tree): void {
  load(volume, tree, false);
}

/** Puts more into a volume. Directories are merged, and files and links replaced. */
export function addTree(volume: Volume, tree: Tree): void {
  load(volume, tree, true);
}
