import { checkInteger, checkPath } from "../../src/core/arguments.js";
import { isBytes, toBytes } from "../../src/core/bytes.js";
import { checked, codeOf, fail, kindOf, rethrow } from "../../src/core/errors.js";
import { parseFlags } from "../../src/core/flags.js";
import { childPath, dirname } from "../../src/core/paths.js";
import type { Tree, TreeAttributes } from "../../src/core/tree.js";
import { catching } from "../../src/runtime/task.js";
import { write } from "./inode-calls.js";
import { link, mkdir, open, symlink } from "./name-calls.js";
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
function flatten(tree: Tree): Item[] {
  const items: Item[] = [];
  const pending: [string, unknown][] = [[".", tree]];
  for (const [path, value] of pending) {
    checked("memoryFS", path, () => {
      checkPath(path);
      if (typeof value === "string" || isBytes(value)) return items.push([path, { contents: value }]);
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

function create(volume: Volume, [path, { contents, symlink: target, link: existing }]: Item): void {
  const kinds = [contents, target, existing].filter((each) => each !== undefined).length;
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

/** Fills an empty volume. Hard links come after their files, and attributes last, so that no order can fail. */
export function loadTree(volume: Volume, tree: Tree): void {
  checked("memoryFS", "", () => {
    if (countEntries(tree, ROOM, new Map()) <= 1e7) return;
    fail("ENAMETOOLONG", "the tree holds itself, or is over a limit: 4095 bytes a path, 10 million entries");
  });
  const items = flatten(tree);
  for (const item of items) if (item[1].link === undefined) checked("memoryFS", item[0], () => create(volume, item));
  for (const item of items) if (item[1].link !== undefined) checked("memoryFS", item[0], () => create(volume, item));
  const { settings } = volume;
  volume.settings = { ...settings, user: { uid: 0, gid: 0 } };
  for (const item of items) checked("memoryFS", item[0], () => setAttributes(volume, item));
  volume.settings = settings;
  volume.lastDirPath = undefined;
}
