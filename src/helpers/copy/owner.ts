import { has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { dirname } from "../../core/paths.js";
import type { Task } from "../../runtime/task.js";
import { keepOwner } from "../support/attributes.js";
import { factAt, isOnDisk } from "../support/probe.js";
import type { Ends } from "./ends.js";

/** The user and the group of a memoryFS or an overlay that was given none. */
const DEFAULT_ID = 1000;

/** Whether an id of 1000 in the source is only the default. Where the FS has another user, it was set on purpose. */
function* isMadeUp({ fromFs, from }: Ends, source: FileInfo): Task<boolean> {
  if ((source.uid !== DEFAULT_ID && source.gid !== DEFAULT_ID) || (yield* isOnDisk(fromFs, from, source))) return false;
  return ((yield* factAt(fromFs, dirname(from), "user"))?.uid ?? DEFAULT_ID) === DEFAULT_ID;
}

/** `keepOwner` for what a move has put at `path`. An id that the source made up would mean a stranger on a disk. */
export function* carryOwner(ends: Ends, path: string, source: FileInfo): Task<number> {
  if (!has(ends.toFs, "chown")) return 0;
  const dropsDefault = (yield* isMadeUp(ends, source)) && (yield* isOnDisk(ends.toFs, path));
  const real = (id = -1): number => (dropsDefault && id === DEFAULT_ID ? -1 : id);
  return yield* keepOwner(ends.toFs, path, { uid: real(source.uid), gid: real(source.gid) });
}
