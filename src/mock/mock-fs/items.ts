// mock-fs's ways to describe a file, a directory or a link.
import { kindOf } from "../../core/errors.js";
import type { TreeAttributes } from "../../core/tree.js";
import { refuse } from "../refuse.js";

/** Names or paths, and what is there. Text and bytes are files, and an object is a directory. */
export interface DirectoryItems {
  [path: string]: string | Uint8Array | DirectoryItems | ItemFactory;
}

/** What `mock.file`, `directory`, `symlink` and `load` give. One can be used in any number of places and mocks. */
export type ItemFactory = () => Item;

export interface Item {
  attributes: TreeAttributes;
  items?: DirectoryItems | undefined;
  /** A real file that has not been read. It gives the attributes too. */
  source?: string;
}

/** What any item may set. It belongs to the process's user and is of this moment, unless these say otherwise. */
export interface ItemProperties {
  mode?: number | undefined;
  uid?: number | undefined;
  gid?: number | undefined;
  atime?: Date | undefined;
  ctime?: Date | undefined;
  mtime?: Date | undefined;
  birthtime?: Date | undefined;
}

/** As in mock-fs, other properties are ignored, and `mtimeMs` may stand for `mtime`. So a `Stats` can be spread in. */
export function attributesOf(op: string, properties: object): TreeAttributes {
  if (Object(properties) !== properties) refuse(op, `expected an object, got ${kindOf(properties)}`);
  const given = properties as Record<string, number | undefined>;
  const attributes: Record<string, number | undefined> = { mode: given.mode, uid: given.uid, gid: given.gid };
  for (const name of ["atime", "ctime", "mtime", "birthtime"])
    attributes[`${name}Ms`] = given[name] === undefined ? given[`${name}Ms`] : new Date(given[name]).getTime();
  return attributes;
}

/** A file. Its mode is `0o666` by default. */
export function file(properties: ItemProperties & { content?: string | Uint8Array | undefined } = {}): ItemFactory {
  return () => ({ attributes: { ...attributesOf("mock.file", properties), contents: properties.content ?? "" } });
}

/** A directory. Its mode is `0o777` by default. */
export function directory(properties: ItemProperties & { items?: DirectoryItems | undefined } = {}): ItemFactory {
  return () => ({ attributes: attributesOf("mock.directory", properties), items: properties.items });
}

/** A symbolic link to `path`. */
export function symlink(properties: ItemProperties & { path: string }): ItemFactory {
  return () => {
    const attributes = attributesOf("mock.symlink", properties);
    if (typeof properties.path !== "string") refuse("mock.symlink", 'Missing "path" property');
    return { attributes: { ...attributes, symlink: properties.path } };
  };
}
