// Looks at both trees, and finds all that a mirror has to do. Nothing is changed yet.
import { copyViewOf } from "../core/facts.js";
import type { CopyView } from "../core/fast-paths.js";
import { type Ends, refuseBetween } from "../helpers/copy/ends.js";
import { inEnd } from "../helpers/copy/failed-end.js";
import { refuseLosses } from "../helpers/copy/guards.js";
import { refuseTargetInSource } from "../helpers/copy/overlap.js";
import { type CopyStep, type CopyTreeOptions, type Plan, planCopy } from "../helpers/copy/plan.js";
import type { Policy } from "../helpers/copy/policy.js";
import { withStoreViews } from "../helpers/copy/store-views.js";
import { checkKinds } from "../helpers/copy/survey.js";
import { statTask } from "../helpers/stat.js";
import type { Job } from "../runtime/job.js";
import type { Task } from "../runtime/task.js";
import type { Caller } from "./caller.js";
import { Comparer } from "./comparer.js";
import { refuseEmptyPrefix, refuseSourceAmong, refuseSourceBelowTarget, refuseUnprovenEmptiness } from "./ends.js";
import { InvalidKeys } from "./invalid-keys.js";
import type { MirrorOptions } from "./options.js";
import { Pairing } from "./pairing.js";

const MIRRORING: Policy = {
  op: "mirror",
  keeps: "modes and times",
  merges: true,
  writes: "aside",
  unsureOfLinks: "follow",
  removesSource: false,
  countsEachName: true,
  describesAll: true,
  impliesDirectories: true,
};

export interface Survey {
  /** Has only the files and links to copy, and the directories that are new or in which something changes. */
  plan: Plan;
  /** Has all of the source. */
  whole: Plan;
  pairing: Pairing;
  /** The target as it was listed. */
  listed: CopyView;
  /** Files and links that lack only their mode or their time. */
  retouched: CopyStep[];
  /** The entries of the source that will be added or changed. */
  changes: Map<CopyStep, "added" | "changed">;
}

function* planSource(given: Ends, options: MirrorOptions, caller: Caller, job: Job): Task<Plan> {
  const { signal, concurrency, links } = options;
  const invalid = new InvalidKeys("source");
  // With `skip` too, a bucket is listed whole: that describes all its files at once.
  const ends = withStoreViews(given, { signal, onInvalidKey: invalid.add });
  const source = yield* inEnd("source", statTask(ends.fromFs, ends.from));
  if (source.type !== "directory") refuseBetween("ENOTDIR", "mirror", given, "the source is not a directory", "source");
  let isEmpty = true;
  const skip: CopyTreeOptions["skip"] = (entry) => {
    isEmpty = false;
    return caller.skips?.inSource(entry) ?? false;
  };
  const plan = yield* planCopy(
    ends,
    source,
    { concurrency, links, skip },
    { ...MIRRORING, isDryRun: options.dryRun },
    job,
    caller,
  );
  caller.noteInvalid(invalid);
  yield* caller.findLast(plan);
  if (isEmpty && !invalid.hasAny && plan.source.kind === "bucket")
    yield* inEnd("source", refuseEmptyPrefix(given.fromFs, given.from));
  return plan;
}

/** Refuses each change of type that would cost what the caller has not given up. */
function checkObstacles({ obstacles, extras, kept }: Pairing, mayRemove: boolean, caller: Caller): void {
  const filled = new Set([...extras].map(({ parent }) => parent));
  for (const [step, obstacle] of obstacles) {
    if (!kept.has(obstacle) && (mayRemove || !filled.has(obstacle))) continue;
    const why = kept.has(obstacle) ? "holds something that is left out" : "is not empty; replace it with remove";
    caller.refuse(step, "EISDIR", `the target has a directory of this name, which ${why}`);
  }
}

/** Compares the files and links that both ends have, and narrows the plan to what differs. */
function* narrow(whole: Plan, pairing: Pairing, comparer: Comparer, mayRemove: boolean): Task<Omit<Survey, "listed">> {
  const [unchanged, relinked] = [new Set<CopyStep>(), new Set<CopyStep>()];
  const retouched: CopyStep[] = [];
  yield* comparer.compare(pairing.paired, (step, difference) => {
    if (difference === "contents") return;
    // To change a file in place would change its other names too, such as those in an earlier snapshot.
    if (difference === "attributes" && (step.old?.nlink ?? 1) > 1) return void relinked.add(step);
    unchanged.add(step);
    if (difference === "attributes") retouched.push(step);
    else step.info = step.old = undefined;
  });

  const files = whole.files.filter((step) => !unchanged.has(step));
  const links = whole.links.filter((step) => !unchanged.has(step));
  const made = whole.directories.filter(({ old }) => old?.type !== "directory");
  const changes: Survey["changes"] = new Map();
  for (const step of made.concat(files, links))
    if (step.parent && !relinked.has(step)) changes.set(step, step.old ? "changed" : "added");

  // A new spelling is no change: some disks ignore such a rename, and it would be one in every run.
  const { respelt, leftovers, extras } = pairing;
  const changing = [...changes.keys(), ...relinked, ...respelt.keys(), ...leftovers, ...(mayRemove ? extras : [])];
  const touched = new Set([...made, ...changing.map(({ parent }) => parent)]);
  const directories = whole.directories.filter((dir) => touched.has(dir) || !comparer.hasSameAttributes(dir));
  return { plan: { ...whole, directories, files, links }, whole, pairing, retouched, changes };
}

export function* surveyEnds(given: Ends, options: MirrorOptions, caller: Caller, job: Job): Task<Survey> {
  const { toFs, to } = given;
  const { remove = false, dryRun = false, signal } = options;
  const whole = yield* planSource(given, options, caller, job);
  const { root } = whole;
  root.old = yield* refuseTargetInSource(whole);
  if (root.old) checkKinds(root, root.old);
  yield* refuseSourceBelowTarget(given);

  const invalid = new InvalidKeys("target");
  const listed = copyViewOf(toFs, { path: to, role: "tree", signal, onInvalidKey: invalid.add }) ?? toFs;
  const pairing = new Pairing(whole, listed, caller, remove, job);
  yield* pairing.run();
  pairing.keep(invalid.directories);
  caller.noteInvalid(invalid);
  const comparer = new Comparer(whole, listed, options, job);
  const survey = yield* narrow(whole, pairing, comparer, remove);
  const { plan, changes } = survey;

  yield* refuseSourceAmong(plan, pairing.directories, !dryRun && changes.size + pairing.extras.size > 0);
  checkObstacles(pairing, remove, caller);
  const removed = remove ? [...pairing.extras] : [];
  yield* inEnd("source", refuseUnprovenEmptiness(whole, removed, job));
  yield* refuseLosses(plan, job, {
    all: removed,
    early: [...pairing.inTheWay],
    late: plan.files.filter((step) => pairing.isLate(step) || caller.isLast(step)),
    source: whole,
  });
  return { ...survey, listed };
}
