// Without a rename, two directories that are moved to one name at once would be merged, and files of one name lost.
import type { FileInfo } from "../../core/contracts.js";
import { sameFile } from "../../core/info.js";
import { basename, normalize } from "../../core/paths.js";
import { sharedAcrossCopies } from "../../runtime/shared.js";
import { ignoring, type Task } from "../../runtime/task.js";
import { readDirTask } from "../read-dir.js";
import { type Ends, refuseBetween } from "./ends.js";

/** The moves that are filling a directory now, each with that directory's parent. */
const movesUnderWay = () => sharedAcrossCopies("moves", () => new Set<[Ends, FileInfo]>());

/** Runs `copy` as the only move of this process into the directory `ends.to`, which must be empty or missing still. */
export function* claiming<T>(ends: Ends, parent: FileInfo, copy: Task<T>): Task<T> {
  const { toFs, to } = ends;
  const underWay = movesUnderWay();
  for (const [other, otherParent] of underWay) {
    const isSamePath = other.toFs === toFs && normalize(other.to) === normalize(to);
    if (isSamePath || (sameFile(parent, otherParent) && basename(other.to) === basename(to)))
      refuseBetween("ENOTEMPTY", "move", ends, "another move is filling it");
  }
  const claim: [Ends, FileInfo] = [ends, parent];
  underWay.add(claim);
  try {
    if ((yield* ignoring(["ENOENT"], readDirTask(toFs, to)))?.length) refuseBetween("ENOTEMPTY", "move", ends);
    return yield* copy;
  } finally {
    underWay.delete(claim);
  }
}
