import type { FileType } from "../../core/contracts.js";
import type { WalkEntry } from "../walk.js";

/** The entries on the way down to `path`, and last the entry itself. `path` is relative and clean. */
export function entriesDownTo(path: string, type: FileType): WalkEntry[] {
  const names = path.split("/");
  return names.map((name, at) => ({
    path: names.slice(0, at + 1).join("/"),
    name,
    type: at === names.length - 1 ? type : "directory",
  }));
}
