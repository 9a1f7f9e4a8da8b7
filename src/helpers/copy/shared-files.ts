// The two ends may share files: through a link, an overlay, a mount or a second adapter. Then a step that replaces or
// removes a file of the target may destroy a source that is yet to be read.
import { has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { identityOf } from "../../core/info.js";
import { basename, childPath, pathUnder } from "../../core/paths.js";
import type { Job } from "../../runtime/job.js";
import { forEachLimited, ignoring, type Task } from "../../runtime/task.js";
import { realPathTask } from "../real-path.js";
import { sameBytes } from "../support/chunk-reader.js";
import { sumOf } from "./checksum.js";
import type { Ends } from "./ends.js";
import { type CopyStep, describe, entriesOf, forEachStep, type Plan, refuseStep, type Steps } from "./plan.js";
import { isOneFile, mayLookAlike, showsThrough } from "./same-file.js";

/** A step whose source has been described, and one whose target has. */
type Reading = CopyStep & { info: FileInfo };
type Destroying = CopyStep & { old: FileInfo };

function groupedBy<T, K>(items: T[], keyOf: (item: T) => K | undefined): Map<K | undefined, T[]> {
  const groups = new Map<K | undefined, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key !== undefined && !groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

function between(source: CopyStep, { to }: CopyStep): CopyStep {
  return { ...source, to };
}

/** Whether the source only shows a file that lies elsewhere. Its times and its size may then be the source's own. */
function isBorrowed({ root, source }: Plan, info: FileInfo): boolean {
  return source.borrowsFiles !== false && info.dev !== root.info?.dev;
}

function* isSameFile(step: Reading, target: Destroying, plan: Plan, job: Job): Task<boolean> {
  const { info } = step;
  const ends = between(step, target);
  // A file that appears whole is put back onto itself unharmed.
  if (step.to === target.to && (plan.target.writesWhole || plan.policy.writes === "aside")) return false;
  if (step.to === target.to || !isBorrowed(plan, info)) {
    // A target with several names is replaced, so a source that has a name of its own is safe.
    if (step.to !== target.to && (info.nlink ?? 1) > 1 && !plan.follows) return false;
    if (!mayLookAlike(info, target.old) || !(yield* isOneFile(ends, info, target.old))) return false;
  }
  return yield* sameBytes(ends, job, "source");
}

function* refuseByIdentity(sources: Reading[], targets: Destroying[], plan: Plan, job: Job): Task<void> {
  const hasBorrowed = sources.some(({ info }) => isBorrowed(plan, info));
  // Some adapters give many files one identity, and then the size and the time keep the suspects few.
  const keyOf = (info: FileInfo): string | undefined =>
    hasBorrowed ? identityOf(info) : identityOf(info)?.concat(` ${info.size} ${info.mtimeMs}`);
  const suspects = groupedBy(targets, ({ old }) => keyOf(old));
  yield* forEachLimited(sources, plan.concurrency, function* (step) {
    yield* job.step();
    for (const target of suspects.get(keyOf(step.info)) ?? []) {
      if (yield* isSameFile(step, target, plan, job))
        refuseStep("EINVAL", between(step, target), "both are the same file");
    }
  });
}

/** Those of `sources` that may be files of the target, as far as the ends and the ways to them show. */
function* mayLieInTarget(sources: Reading[], { root, source, policy, follows }: Plan): Task<Reading[]> {
  const { fromFs, from, toFs } = root;
  if (sources.length === 0 || source.borrowsFiles || sources.some(({ info }) => info.isBorrowed)) return sources;
  const mayProbe = source.borrowsFiles === undefined && fromFs !== toFs && !policy.isDryRun;
  if (mayProbe && (yield* ignoring(["EACCES"], showsThrough(root, false)))) return sources;
  if (!follows || !has(fromFs, "readlink")) return [];
  const top = yield* realPathTask(fromFs, from);
  const linked: Reading[] = [];
  for (const step of sources)
    if ((yield* realPathTask(fromFs, step.from)) !== childPath(top, pathUnder(from, step.from))) linked.push(step);
  return linked;
}

/** Where identities cannot tell, a source that may lie in the target is taken for the file there that has its bytes. */
function* refuseByBytes(sources: Reading[], targets: Destroying[], plan: Plan, job: Job): Task<void> {
  const lacksIdentities = targets.some(({ old }) => !identityOf(old));
  const bySize = groupedBy(targets, ({ old }) => old.size);
  const hasSuspect = ({ info, to }: Reading): boolean => {
    const isOverlaysOwn = plan.source.borrowsFiles && !isBorrowed(plan, info);
    const isUntold = info.isBorrowed || !identityOf(info) || (lacksIdentities && !isOverlaysOwn);
    return isUntold && bySize.get(info.size)?.some((target) => target.to !== to) === true;
  };
  const untraced = yield* mayLieInTarget(sources.filter(hasSuspect), plan);

  const sumOfSource = ({ fromFs, from }: Ends): Task<string> => sumOf(fromFs, from, job, "source");
  const suspects = [...new Set(untraced.map(({ info }) => info.size))].flatMap((size) => bySize.get(size) ?? []);
  const lost = new Map<string, Destroying>();
  yield* forEachLimited(suspects, plan.concurrency, function* (target) {
    const sum = yield* sumOf(target.toFs, target.to, job);
    if (target.info?.type !== "file" || sum !== (yield* sumOfSource(target))) lost.set(sum, target);
  });
  yield* forEachLimited(lost.size > 0 ? untraced : [], plan.concurrency, function* (step) {
    const target = lost.get(yield* sumOfSource(step));
    if (target)
      refuseStep("EINVAL", between(step, target), "both may be the same file, and no identities tell them apart");
  });
}

/** A mount or a link may show a directory of the target in the source, and the next run would remove the copies too. */
export function* refuseRemovedSources(whole: Steps, removed: CopyStep[], plan: Plan): Task<void> {
  // An overlay that has renamed a directory of its base means the old one to go.
  if (plan.source.borrowsFiles || removed.length === 0) return;
  const samples = [...new Map(removed.map((step) => [step.parent as CopyStep, step]))];
  const hasIdentities =
    whole.directories.every(({ info }) => identityOf(info ?? {})) &&
    samples.every(([{ old }]) => identityOf(old ?? {}));
  if (!hasIdentities && (plan.policy.isDryRun || (plan.source.borrowsFiles === false && !plan.follows))) return;
  // Only a directory that has an entry of that name can be the same one.
  const keyOf = (dir: FileInfo | undefined, path: string): string =>
    `${hasIdentities && identityOf(dir ?? {})} ${basename(path)}`;
  const suspects = groupedBy(entriesOf(whole), ({ parent, from }) => keyOf(parent?.info, from));
  for (const [dir, { to }] of samples) {
    for (const { parent, from } of suspects.get(keyOf(dir.old, to)) ?? []) {
      const shown = between(parent as CopyStep, dir);
      if (parent !== dir && (yield* isOneFile(shown, shown.info ?? (dir.old as FileInfo), dir.old as FileInfo)))
        refuseStep("EINVAL", { ...shown, from, to }, "the source shows the very entry that would be removed");
    }
  }
}

/** Refuses if one of `destroying` would replace or remove a file that one of `reading` is copied from. */
export function* refuseLostSources(reading: CopyStep[], destroying: CopyStep[], plan: Plan, job: Job): Task<void> {
  const { source, target } = plan;
  // Between plain stores, the look at the directories has found any overlap.
  if (source.writesWhole && source.borrowsFiles === false && target.writesWhole) return;
  const targets = destroying.filter((step): step is Destroying => step.old?.type === "file");
  if (targets.length === 0) return;
  yield* forEachStep(plan, reading, (step) => describe(step, plan, job));
  const sources = reading.filter((step): step is Reading => step.info?.type === "file");
  yield* refuseByIdentity(sources, targets, plan, job);
  yield* refuseByBytes(sources, targets, plan, job);
}
