// Refuses to replace what a link depends on: the file behind a new link, or a link on the way to the copy's own ends.

import type { AnyFS } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import type { LinkQuestion } from "../../core/facts.js";
import { basename, childPath, foldCase, pathUnder } from "../../core/paths.js";
import type { Job } from "../../runtime/job.js";
import { call, ignoring, mapped, start, type Task, wait } from "../../runtime/task.js";
import { realPathTask } from "../real-path.js";
import { lstatTask, statTask, UNREACHABLE } from "../stat.js";
import { parentOf } from "../support/native-paths.js";
import { askAboutLink, trace } from "../support/trace-link.js";
import { type Ends, refuseBetween } from "./ends.js";
import { inEnd } from "./failed-end.js";
import { attempt, type CopyStep, entriesOf, type Plan, refuseStep } from "./plan.js";
import { haveOneRealPath, isOneEntry, isOneFile, seemDistinct } from "./same-file.js";

/** What a copy will put at a real path of its target. */
type Planned = (path: string) => CopyStep | undefined;

const LEADS_TO_TARGET = "the link leads to the file that it would replace";
const MAY_LEAD_TO_TARGET =
  "the link may lead to the file that it would replace, by a way that this file system does not show; remove that file first";

function* textOf({ fromFs, from }: Ends): Task<string> {
  const reading = call(() => fromFs.readlink?.(from));
  return (yield* inEnd("source", reading)) ?? "";
}

/** Asks about the link of `ends` as if it lay at `path` in `fs`. */
function* ask(fs: AnyFS, path: string, ends: Ends, others?: Planned, file?: FileInfo): Task<boolean | undefined> {
  const real = childPath(yield* realPathTask(fs, parentOf(path)), basename(path));
  const linkOf = (link: Ends) => start(mapped(textOf(link), (target) => ({ type: "symlink" as const, target })));
  const planned: LinkQuestion["planned"] = (at) => {
    if (at === real) return linkOf(ends);
    const step = others?.(at);
    return step?.type === "symlink" ? linkOf(step) : step && { type: step.type };
  };
  return yield* askAboutLink(fs, { path: real, planned, file });
}

/** Whether the link, where it is now, leads to the file `old`. */
function* leadsTo(ends: Ends, old: FileInfo): Task<boolean | undefined> {
  const { fromFs, from, toFs } = ends;
  const behind = yield* inEnd("source", ignoring(UNREACHABLE, statTask(fromFs, from)));
  if (!behind) return yield* inEnd("source", ask(fromFs, from, ends, undefined, old));
  return fromFs === toFs ? yield* haveOneRealPath(ends) : yield* isOneFile(ends, behind, old);
}

/** Undefined if that cannot be told. `planned` is all that is written along with the link. */
function* costsTarget(ends: Ends, old: FileInfo, planned?: Planned): Task<boolean | undefined> {
  const { toFs, to } = ends;
  if (old.type !== "symlink") {
    const leadsThere = yield* leadsTo(ends, old);
    return leadsThere === false ? yield* ask(toFs, to, ends, planned) : leadsThere;
  }
  // In the place of another link, only one that names itself is refused. A longer loop was one in the source too.
  const text = yield* textOf(ends);
  if (basename(text) !== basename(to) || (yield* wait(toFs.readlink?.(to))) === text) return false;
  const withoutLinks: Planned = (at) => {
    const step = planned?.(at);
    return step?.type === "symlink" ? { ...step, type: "file" } : step;
  };
  return yield* ask(toFs, to, ends, withoutLinks);
}

/** Refuses to put the link `from` in the place of `old`, if that is or may be what it leads to: both would be lost. */
export function* refuseLinkToTarget(op: string, ends: Ends, old: FileInfo, planned?: Planned): Task<void> {
  const costs = yield* costsTarget(ends, old, planned);
  if (costs !== false) refuseBetween("EINVAL", op, ends, costs ? LEADS_TO_TARGET : MAY_LEAD_TO_TARGET);
}

/** The same for each link of a surveyed plan. Several may close a ring together. */
export function* refuseLinksToTargets(plan: Plan, job: Job): Task<void> {
  const { root, links } = plan;
  const replacing = links.filter(({ old }) => old);
  const steps = new Map<string, CopyStep>();
  if (root.type === "directory" && replacing.length > 0) {
    const top = yield* realPathTask(root.toFs, root.to);
    for (const step of entriesOf(plan)) {
      yield* job.step();
      steps.set(childPath(top, pathUnder(root.to, step.to)), step);
    }
  }
  for (const step of replacing) {
    yield* job.step();
    const refusal = refuseLinkToTarget(step.op, step, step.old as FileInfo, (path) => steps.get(path));
    yield* attempt(plan, step, refusal);
  }
}

function* refuseCutWayTo(fs: AnyFS, end: string, root: CopyStep, replacing: CopyStep[]): Task<void> {
  const { links: way, leaves } = yield* trace(fs, yield* realPathTask(fs, "."), end);
  if (leaves) refuseStep("EINVAL", root, "the copy may go through a link that it would replace");
  for (const path of way) {
    const [info, name] = [yield* lstatTask(fs, path), foldCase(basename(path))];
    for (const step of replacing) {
      const ends = { ...step, fromFs: fs, from: path };
      if (foldCase(basename(step.to)) !== name || seemDistinct(info, step.old as FileInfo)) continue;
      if (step.type === "symlink" && (yield* textOf(step)) === (yield* textOf(ends))) continue;
      if (yield* isOneEntry(ends, info, step.old as FileInfo))
        refuseStep("EINVAL", step, "the copy goes through the link that it would replace");
    }
  }
}

/** Refuses to replace a link through which the copy itself reaches its source or its target. */
export function* refuseCutWay(root: CopyStep, steps: CopyStep[]): Task<void> {
  const replacing = steps.filter(({ old }) => old?.type === "symlink");
  if (root.type !== "directory" || replacing.length === 0) return;
  yield* inEnd("source", refuseCutWayTo(root.fromFs, root.from, root, replacing));
  yield* refuseCutWayTo(root.toFs, root.to, root, replacing);
}
