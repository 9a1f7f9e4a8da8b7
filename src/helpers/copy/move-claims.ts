// Without a rename, two directories that are moved to one name at once would be merged, and files of one name lost.
import type { FileInfo } from "../../core/contracts.js";
import { sameFile } from "../../core/info.js";
import { basename, normalize } from "../../core/paths.js";
import { ignoring, type Task } from "../../runtime/task.js";
import { readDirTask } from "../read-dir.js";
import { type Route, refuseRoute } from "./ends.js";

/** The moves that are filling a directory now, each with that directory's parent. */
const underWay = /* @__PURE__ */ new Set<[Route, FileInfo]>();

/** Runs `copy` as the only move of this process into the directory `route.to`, which must be empty or missing still. */
export function* claiming<T>(route: Route, parent: FileInfo, copy: Task<T>): Task<T> {
  const { toFs, to } = route;
  for (const [other, otherParent] of underWay) {
    const isSamePath = other.toFs === toFs && normalize(other.to) === normalize(to);
    if (isSamePath || (sameFile(parent, otherParent) && basename(other.to) === basename(to)))
      refuseRoute("ENOTEMPTY", "move", route, "another move is filling it");
  }
  const claim: [Route, FileInfo] = [route, parent];
  underWay.add(claim);
  try {
    if ((yield* ignoring(["ENOENT"], readDirTask(toFs, to)))?.length) refuseRoute("ENOTEMPTY", "move", route);
    return yield* copy;
  } finally {
    underWay.delete(claim);
  }
}
