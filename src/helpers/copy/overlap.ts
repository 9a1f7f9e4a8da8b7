// Refuses a target that lies in its source, unless the copy leaves it out.

import type { AnyFS } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { basename, childPath, isName, isWithin, pathUnder } from "../../core/paths.js";
import type { Task } from "../../runtime/task.js";
import { realPathTask } from "../real-path.js";
import { statTask, unlessMissing } from "../stat.js";
import { parentOf } from "../support/native-paths.js";
import { entriesDownTo } from "../walk.js";
import { type CopyStep, type Plan, refuseStep } from "./plan.js";
import { isOneFile, mayBeOne } from "./same-file.js";

export function refuseItself(root: CopyStep): never {
  return refuseStep("EINVAL", root, "cannot copy onto or into itself");
}

/** The target, or else the nearest directory above it that exists. */
interface Anchor {
  path: string;
  info: FileInfo;
  /** The names from there down to the target. */
  missing: string[];
}

export function* anchorOf(toFs: AnyFS, to: string): Task<Anchor> {
  const missing: string[] = [];
  for (let path = to; ; path = parentOf(path)) {
    const info = path === parentOf(path) ? yield* statTask(toFs, path) : yield* unlessMissing(statTask(toFs, path));
    if (info) return { path, info, missing };
    missing.unshift(basename(path));
  }
}

/** Whether `skip` leaves out one of the directories on the way from `dir` through `names`. */
function isSkipped({ skip }: Plan, dir: string, names: string[]): boolean {
  if (names.length === 0 || !names.every(isName)) return false;
  const way = entriesDownTo(names.join("/"), "directory");
  return way.some((entry) => skip?.({ ...entry, path: childPath(dir, entry.path) }));
}

/** For the copy of a directory. Describes the target, if that exists. */
export function* refuseTargetInSource(plan: Plan): Task<FileInfo | undefined> {
  const { root, directories } = plan;
  const { fromFs, from, toFs } = root;
  const { path, info, missing } = yield* anchorOf(toFs, root.to);
  if (fromFs === toFs) {
    const [top, real] = [yield* realPathTask(fromFs, from), yield* realPathTask(toFs, path)];
    const way = real === top ? [] : pathUnder(top, real).split("/");
    if (isWithin(top, real) && !isSkipped(plan, from, [...way, ...missing])) refuseItself(root);
  }
  // Identity finds the target inside the source even when they are reached through two adapters.
  for (const step of directories) {
    const isSuspect = step.info && mayBeOne(step.info, info) && !isSkipped(plan, step.from, missing);
    if (!isSuspect || !(yield* isOneFile({ ...step, to: path }, step.info as FileInfo, info))) continue;
    // It may be a link that leads there.
    refuseItself(plan.follows ? { ...root, from: step.from } : root);
  }
  return missing.length === 0 ? info : undefined;
}
