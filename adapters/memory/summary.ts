import { platform } from "../../src/core/platform.js";
import type { Inode } from "./inode.js";
import { forEachName } from "./name-table.js";
import { copyPages } from "./pages.js";
import { inoOf, type Volume } from "./volume.js";

const MOST_ENTRIES = 20;
const MOST_BYTES = 40;
const LINE_WIDTH = 72;

function shown({ type, size, pages, text }: Inode): string {
  if (type === "directory") return "{}";
  if (type === "symlink") return `<link to ${JSON.stringify(text)}>`;
  const contents = size > MOST_BYTES ? undefined : new (platform("TextDecoder"))().decode(copyPages(pages, size));
  const isText = contents !== undefined && !/[^\P{Cc}\s]|\ufffd/u.test(contents);
  return isText ? JSON.stringify(contents) : `<${size} byte${size === 1 ? "" : "s"}>`;
}

/** The first files, much as `toTree` gives them. It is stopped by no mode, and changes no time. */
export function summaryOf(volume: Volume): string {
  const rows: string[] = [];
  const list = (dir: Inode, above: string): void => {
    const entries: [name: string, ino: number][] = [];
    forEachName(dir.entries, (entry, key) =>
      entries.push([typeof entry === "object" ? entry.name : key, inoOf(entry)]),
    );
    for (const [name, ino] of entries.sort(([a], [b]) => (a < b ? -1 : 1))) {
      if (rows.length > MOST_ENTRIES) return;
      const node = volume.get(ino);
      if (node.type === "directory" && node.size > 0) list(node, `${above}${name}/`);
      else rows.push(rows.length < MOST_ENTRIES ? `${JSON.stringify(above + name)}: ${shown(node)}` : "...");
    }
  };
  list(volume.root, "");
  const line = rows.join(", ");
  return line.length > LINE_WIDTH ? `{\n  ${rows.join(",\n  ")}\n}` : `{${line && ` ${line} `}}`;
}
