import type { FileInfo, SignalOptions } from "../contracts.js";
import { PathError } from "../errors.js";
import { identityOf, sameFile } from "../info.js";
import { collect } from "../kit/batches.js";
import { has } from "../kit/face.js";
import { forEachLimited, ignoring, type Task } from "../kit/task.js";
import { childPath, dirname, isWithin, pathUnder } from "../paths.js";
import { isOneFile, type Route, refuseRoute } from "./copy-file.js";
import { realPathTask } from "./real-path.js";
import { statTask, UNREACHABLE, unlessMissing } from "./stat.js";
import { type WalkEntry, walkBatches } from "./walk.js";

export interface CopyProgress {
  /** The source of the entry that is being copied. */
  path: string;
  /** Files and links that are done. */
  files: number;
  totalFiles: number;
  bytes: number;
}

export interface CopyTreeOptions extends SignalOptions {
  /** Files in flight. Default: 16. */
  concurrency?: number | undefined;
  /** `"follow"` copies what links lead to. Default: `"keep"` if the target has links, else `"follow"`. */
  links?: "keep" | "follow" | undefined;
  /** True leaves an entry out, with all below it. */
  skip?: ((entry: WalkEntry) => boolean) | undefined;
  onProgress?: ((progress: CopyProgress) => void) | undefined;
}

export interface Step extends Route {
  /** Of a directory, where the target can use it. */
  info?: FileInfo;
}

/** All that a copy will do. It is made before anything is written, so that a refusal changes nothing. */
export interface Plan {
  /** Parents first. */
  directories: Step[];
  files: Step[];
  links: Step[];
}

function* nearestExisting({ toFs, to }: Route): Task<[string, FileInfo]> {
  for (let path = to; ; path = dirname(path)) {
    const info = path === dirname(path) ? yield* statTask(toFs, path) : yield* unlessMissing(statTask(toFs, path));
    if (info) return [path, info];
  }
}

function add(plan: Plan, step: Step, type: FileInfo["type"], follows: boolean): void {
  const refuse = (code: string, reason: string): never => {
    throw new PathError(code, "copyTree", step.from, { reason });
  };
  if (type === "other") refuse("ENOTSUP", "not a file, a directory or a link; leave it out with skip");
  if (type === "symlink" && follows)
    refuse("ENOTSUP", "this link dangles or forms a cycle, and cannot be kept as a link");
  plan[type === "file" ? "files" : type === "directory" ? "directories" : "links"].push(step);
}

export function* planCopy(route: Route, source: FileInfo, options: CopyTreeOptions): Task<Plan> {
  const { fromFs, from, toFs, to } = route;
  const { links, skip, signal, concurrency = 16 } = options;
  const follow = links ? links === "follow" : !has(toFs, "symlink") || !has(fromFs, "readlink");
  const plan: Plan = { directories: [], files: [], links: [] };
  const [anchorPath, anchor] = yield* nearestExisting(route);
  const refuseItself = (): never => refuseRoute("EINVAL", "copyTree", route, "cannot copy onto or into itself");

  add(plan, { ...route, info: source }, source.type, false);
  if (source.type === "file" && anchorPath === to && (yield* isOneFile(route, source, anchor))) refuseItself();
  if (source.type !== "directory") return plan;

  if (fromFs === toFs && !identityOf(anchor)) {
    if (isWithin(yield* realPathTask(fromFs, from), yield* realPathTask(toFs, anchorPath))) refuseItself();
  }
  for (const { path, type } of yield* collect(walkBatches(fromFs, from, { follow, skip, signal }))) {
    add(plan, { fromFs, from: path, toFs, to: childPath(to, pathUnder(from, path)) }, type, follow);
  }

  // Identity finds the target inside the source even when they are reached through two adapters.
  if (identityOf(source) || has(toFs, "chmod") || has(toFs, "utimes")) {
    yield* forEachLimited(plan.directories, concurrency, function* (step) {
      step.info ??= yield* statTask(fromFs, step.from);
      if (sameFile(step.info, anchor)) refuseItself();
    });
  }

  // A target above the source can lead back into it, as when `p/p` holds a `p` and is copied to `p`.
  if (anchorPath === to && source.dev === anchor.dev) {
    yield* forEachLimited(plan.directories, concurrency, function* (step) {
      const existing = yield* ignoring(UNREACHABLE, statTask(toFs, step.to));
      if (existing && (yield* isOneFile({ ...route, to: step.to }, source, existing))) refuseItself();
    });
  }
  return plan;
}
