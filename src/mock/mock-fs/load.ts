import { resolve } from "node:path";
import { osFS } from "../../../adapters/os/index.js";
import { onRealDisk } from "../../../adapters/os/real-disk.js";
import type { FileType } from "../../core/contracts.js";
import { PathError } from "../../core/errors.js";
import { dirname } from "../../core/paths.js";
import { walkSync } from "../../helpers/walk.js";
import { attributesOf, type DirectoryItems, type Item, type ItemFactory } from "./items.js";

/** The options of `mock.load`. */
export interface LoadOptions {
  /** A file is not read until the test reads it. Default: true. */
  lazy?: boolean | undefined;
  /** False leaves out a directory's subdirectories. */
  recursive?: boolean | undefined;
}

/** A copy of a real file or directory, with its modes, owners and times. Links are followed. Writes stay in the mock. */
export function load(path: string, { lazy = true, recursive = true }: LoadOptions = {}): ItemFactory {
  const disk = osFS();
  const top = disk.sync.realPath(onRealDisk(() => resolve(path)));
  const { type } = disk.sync.stat(top);
  if (type === "other") throw new PathError("ENOTSUP", "mock.load", path, { reason: "not a file or a directory" });

  const listings = new Map<string, DirectoryItems>();
  const itemAt = (source: string, kind: FileType): ItemFactory => {
    if (kind === "file" && lazy) return () => ({ attributes: {}, source });
    const item: Item = { attributes: attributesOf("mock.load", disk.sync.stat(source)) };
    if (kind === "file") item.attributes.contents = disk.sync.readFile(source);
    else {
      item.items = Object.create(null) as DirectoryItems;
      listings.set(source, item.items);
    }
    return () => item;
  };
  const loaded = itemAt(top, type);
  if (type === "file") return loaded;
  const kinds: FileType[] = recursive ? ["file", "directory"] : ["file"];
  for (const entry of walkSync(disk, top, { follow: true, skip: (each) => !kinds.includes(each.type) }))
    (listings.get(dirname(entry.path)) as DirectoryItems)[entry.name] = itemAt(entry.path, entry.type);
  return loaded;
}
