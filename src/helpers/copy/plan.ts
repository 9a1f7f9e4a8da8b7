import { has, need } from "../../core/any-fs.js";
import type { FileInfo, FileType, SignalOptions } from "../../core/contracts.js";
import { PathError } from "../../core/errors.js";
import { childPath } from "../../core/paths.js";
import type { Job } from "../../runtime/job.js";
import { forEachLimited, labelled, type Task } from "../../runtime/task.js";
import { lookTask } from "../stat.js";
import { refuseUnfollowed } from "../support/unfollowed.js";
import { mayBeMisread, refuseMisreadName } from "../support/windows-names.js";
import { type BatchOptions, type WalkEntry, walkBatches } from "../walk.js";
import type { Checksum } from "./checksum.js";
import { type Ends, refuseBetween } from "./ends.js";
import { atEnd, inEnd } from "./failed-end.js";
import { withModeOfCopy } from "./modes.js";
import type { Policy } from "./policy.js";
import { type Traits, traitsOf } from "./traits.js";

/** How far a `copyTree` or a `move` has come. */
export interface CopyProgress {
  /** The source of the entry that is being copied. */
  path: string;
  /** Files and links that are done. */
  files: number;
  totalFiles: number;
  bytes: number;
}

/** What `copyTree` copies, and how. */
export interface CopyTreeOptions extends SignalOptions {
  /** Files in flight, each of which keeps two files open. Default: 16. */
  concurrency?: number | undefined;
  /** `"follow"` copies what links lead to. Default: `"keep"` if the target has links, else `"follow"`. */
  links?: "keep" | "follow" | undefined;
  /** True leaves an entry out, with all below it. The target may lie in the source if this leaves it out. */
  skip?: ((entry: WalkEntry) => boolean) | undefined;
  /** Called after each chunk, file and link. */
  onProgress?: ((progress: CopyProgress) => void) | undefined;
}

/** One entry of a copy. */
export interface CopyStep extends Ends {
  readonly op: string;
  readonly type: FileType;
  readonly parent: CopyStep | undefined;
  /** Of the source: a file's as it was when it was read. */
  info: FileInfo | undefined;
  /** What is at the target already. */
  old: FileInfo | undefined;
  /** What a move copied: a link's target, or the sum of a file whose times cannot be trusted to show a change. */
  contents: string | Checksum | undefined;
  /** Of a directory: it has entries, and the policy lets those imply it. */
  isImplied?: boolean | undefined;
}

/** Lets a copy go on past an entry that fails. */
export interface Failures {
  /** It ends the copy if it throws. */
  note(step: CopyStep, error: unknown): void;
  /** Whether the step has failed, or a directory above it. */
  has(step: CopyStep): boolean;
}

export interface Steps {
  /** Parents first. */
  directories: CopyStep[];
  files: CopyStep[];
  links: CopyStep[];
}

/** All that a copy will do. It is made before anything is written, so that a refusal changes nothing. */
export interface Plan extends Steps {
  root: CopyStep;
  policy: Policy;
  source: Traits;
  target: Traits;
  follows: boolean;
  skip: CopyTreeOptions["skip"];
  concurrency: number;
  failures: Failures | undefined;
}

function* forgiving(failures: Failures, step: CopyStep, task: Task<unknown>): Task<void> {
  if (failures.has(step)) return;
  try {
    yield* task;
  } catch (error) {
    failures.note(step, error);
  }
}

/** Runs a piece of the work on one step. If the plan goes on past failures, a step that has failed is passed by. */
export function attempt({ failures }: Plan, step: CopyStep, task: Task<unknown>): Task<unknown> {
  return failures ? forgiving(failures, step, task) : task;
}

/** `attempt` for each of `steps`, several at a time. */
export function forEachStep(
  plan: Plan,
  steps: CopyStep[],
  work: (step: CopyStep) => Task<unknown>,
  limit = plan.concurrency,
): Task<void> {
  return forEachLimited(steps, limit, (step) => attempt(plan, step, work(step)));
}

export function stepIn(parent: CopyStep, from: string, to: string, type: FileType): CopyStep {
  const { op, fromFs, toFs } = parent;
  return { op, fromFs, from, toFs, to, type, parent, info: undefined, old: undefined, contents: undefined };
}

/** All below the root, the directories first. */
export function entriesOf({ directories, files, links }: Steps): CopyStep[] {
  return directories.slice(1).concat(files, links);
}

/** Whether `steps` holds this one, or a directory above it. */
export function isAmong(steps: { has(step: CopyStep): boolean }, step: CopyStep): boolean {
  for (let at: CopyStep | undefined = step; at; at = at.parent) if (steps.has(at)) return true;
  return false;
}

export function refuseStep(code: string, step: CopyStep, reason?: string): never {
  return refuseBetween(code, step.op, step, reason);
}

function* add(plan: Plan, step: CopyStep): Task<void> {
  const { op, type, from } = step;
  if (type === "file" || type === "directory") plan[type === "file" ? "files" : "directories"].push(step);
  else if (type === "other") {
    const reason = "not a file, a directory or a link; leave it out with skip";
    throw new PathError("ENOTSUP", op, from, { reason, end: "source" });
  } else if (plan.follows) yield* refuseUnfollowed(op, step.fromFs, from);
  else {
    need(step.fromFs, "readlink", op, from);
    // The target of a dry run may be read-only.
    if (has(step.toFs, "openFile")) need(step.toFs, "symlink", op, step.to);
    plan.links.push(step);
  }
}

function* addChecked(plan: Plan, step: CopyStep, dir: CopyStep, name: string): Task<void> {
  if (mayBeMisread(name)) yield* labelled(refuseMisreadName(step.toFs, dir.to, name), step.op, step.from, step.to);
  yield* add(plan, step);
}

function* addEntries(plan: Plan, job: Job): Task<void> {
  const { root, follows, skip, failures } = plan;
  const { fromFs, toFs } = root;
  const infos = new Map<string, FileInfo>();
  // A listing changes the directory's time of access.
  function* beforeListing({ path, info }: WalkEntry): Task<void> {
    infos.set(path, info ?? (yield* lookTask(fromFs, path, job, follows)));
  }
  const needsInfos = plan.source.keepsIdentities || has(toFs, "chmod") || has(toFs, "utimes");
  // The directories that the walk is in, each with what its entries' paths start with.
  const open = [{ dir: root, length: childPath(root.from, "").length, prefix: childPath(root.to, "") }];
  const options: BatchOptions = {
    follow: follows,
    skip,
    beforeListing: needsInfos ? beforeListing : undefined,
    onError: failures && ((error) => failures.note((open.at(-1) as (typeof open)[number]).dir, atEnd("source", error))),
    keepsForbiddenLinks: failures !== undefined,
    takesListedInfos: plan.policy.describesAll,
  };
  const nextBatch = walkBatches(fromFs, root.from, options, job);
  const list = (): ReturnType<typeof nextBatch> => inEnd("source", nextBatch());
  for (let batch = yield* list(); batch; batch = yield* list()) {
    for (const { path, name, type, info } of batch) {
      while (open.length > 1 && open.at(-1)?.length !== path.length - name.length) open.pop();
      const { dir, prefix } = open.at(-1) as (typeof open)[number];
      const step = stepIn(dir, path, prefix + name, type);
      step.info = info;
      dir.isImplied = plan.policy.impliesDirectories;
      if (type === "file" && !mayBeMisread(name)) plan.files.push(step);
      else yield* attempt(plan, step, addChecked(plan, step, dir, name));
      if (type === "directory") open.push({ dir: step, length: path.length + 1, prefix: `${step.to}/` });
    }
  }
  for (const step of plan.directories) step.info ??= infos.get(step.from);
}

/** What the copy of a step is to be like. `source` describes its source. */
export function wantedOf(plan: Plan, step: CopyStep, source = step.info as FileInfo): FileInfo {
  return withModeOfCopy(source, step.old, plan.source.keepsModes);
}

export function* describe(step: CopyStep, plan: Plan, job: Job): Task<FileInfo> {
  try {
    step.info ??= yield* lookTask(step.fromFs, step.from, job, plan.follows);
    return step.info;
  } catch (error) {
    throw atEnd("source", error);
  }
}

/** Lists the source, which `info` describes. */
export function* planCopy(
  ends: Ends,
  info: FileInfo,
  options: CopyTreeOptions,
  policy: Policy,
  job: Job,
  failures?: Failures,
): Task<Plan> {
  const { fromFs, from, toFs, to } = ends;
  const { links, skip, concurrency = 16 } = options;
  const [source, target] = yield* traitsOf(ends, info);
  const keepsLinks = source.keepsLinks && (target.keepsLinks ?? policy.unsureOfLinks === "try");
  const follows = links ? links === "follow" : !keepsLinks;
  const unknown = { parent: undefined, old: undefined, contents: undefined };
  const root: CopyStep = { op: policy.op, fromFs, from, toFs, to, type: info.type, info, ...unknown };
  const steps: Steps = { directories: [], files: [], links: [] };
  const plan: Plan = { ...steps, root, policy, source, target, follows, skip, concurrency, failures };
  job.willWork(toFs, to);
  yield* add(plan, root);
  if (info.type === "directory") yield* addEntries(plan, job);
  return plan;
}
