import type { ListedEntry } from "../core/abilities.js";
import type { AnyFS } from "../core/any-fs.js";
import type { DirEntry, FileInfo } from "../core/contracts.js";
import { completeInfo } from "../core/info.js";
import { basename, childPath, foldCase, pathUnder } from "../core/paths.js";
import { attempt, type CopyStep, forEachStep, isAmong, type Plan, refuseStep, stepIn } from "../helpers/copy/plan.js";
import { listTask } from "../helpers/read-dir.js";
import { lookTask, UNREACHABLE, unlessMissing } from "../helpers/stat.js";
import { isPartialName } from "../helpers/support/temporary-names.js";
import type { Job } from "../runtime/job.js";
import { ignoring, type Task } from "../runtime/task.js";
import type { Caller } from "./caller.js";
import { ignoresCaseIn } from "./spellings.js";

/**
 * Lists the target, and pairs its entries with the steps of a plan. What only the target has is described by a step
 * too, which has the target's type.
 */
export class Pairing {
  /** Files and links that have one type at both ends. Any other step that has a counterpart gets its `old`. */
  readonly paired: CopyStep[] = [];
  /** What the source lacks, or holds as another type. Parents first. */
  readonly extras = new Set<CopyStep>();
  /** What a mirror that was killed has left. */
  readonly leftovers: CopyStep[] = [];
  /** Directories that hold something which `skip` leaves out. */
  readonly kept = new Set<CopyStep>();
  /** For each step whose name changes to or from a directory, the extra that is in its place. */
  readonly obstacles = new Map<CopyStep, CopyStep>();
  /** Those extras, and all below them. Parents first. */
  readonly inTheWay = new Set<CopyStep>();
  /** New steps that a target which ignores case would take for one of their siblings. */
  readonly twins = new Set<CopyStep>();
  /** Steps that such a target has in another spelling, each with that path. */
  readonly respelt = new Map<CopyStep, string>();
  /** Each directory of the target that was seen. */
  readonly directories: CopyStep[] = [];

  private readonly children = new Map<CopyStep | undefined, CopyStep[]>();
  private readonly listedInfos = new WeakMap<CopyStep, FileInfo>();
  private readonly ignoringCase = new Set<CopyStep>();
  /** The directories of the next level, at either end. */
  private readonly below: CopyStep[] = [];

  constructor(
    private readonly plan: Plan,
    /** The target, for reading. */
    private readonly target: AnyFS,
    private readonly caller: Caller,
    private readonly mayRemove: boolean,
    private readonly job: Job,
  ) {}

  *run(): Task<void> {
    const { plan, children } = this;
    for (const step of plan.directories.concat(plan.files, plan.links)) {
      if (!children.get(step.parent)?.push(step)) children.set(step.parent, [step]);
    }
    if (plan.root.old) this.directories.push(plan.root);
    for (let level = [plan.root]; level.length > 0; level = this.below.splice(0))
      yield* forEachStep(plan, level, (dir) => this.pairIn(dir));
  }

  /** Spares the extra directories at these paths, which hold something that no listing shows. */
  keep(paths: Set<string>): void {
    for (const extra of paths.size > 0 ? this.extras : [])
      if (extra.type === "directory" && paths.has(this.caller.pathOf(extra))) this.kept.add(extra);
  }

  /** Whether the step must wait: for an obstacle to go, or for its twin to be written. */
  isLate(step: CopyStep): boolean {
    const { obstacles, twins } = this;
    return obstacles.size + twins.size > 0 && (isAmong(obstacles, step) || isAmong(twins, step));
  }

  private *list(dir: CopyStep): Task<ListedEntry[]> {
    if (dir.old?.type !== "directory") return [];
    // A directory that will be left alone need not be readable.
    const codes = this.extras.has(dir) && !this.mayRemove ? UNREACHABLE : [];
    return (yield* ignoring(codes, listTask(this.target, dir.to, this.job, { stat: true }))) ?? [];
  }

  private *pairIn(dir: CopyStep): Task<void> {
    const steps = this.children.get(dir) ?? [];
    yield* this.job.step(1 + (steps.length >> 3));
    const entries = yield* this.list(dir);
    this.caller.noteListing(dir, entries);
    const unpaired = new Map(entries.map((entry) => [entry.name, entry]));
    const fresh = new Set<CopyStep>();
    for (const step of steps) {
      const entry = unpaired.get(basename(step.to));
      if (step.type === "directory") this.below.push(step);
      if (!entry) fresh.add(step);
      else if (entry.type === step.type && step.type !== "directory") {
        step.old = entry.info;
        this.paired.push(step);
      } else yield* attempt(this.plan, step, this.pair(step, entry));
      if (entry) unpaired.delete(entry.name);
    }
    if (fresh.size > 0) yield* this.pairSpellings(steps, fresh, unpaired);
    if (unpaired.size > 0 && this.caller.skips) yield* this.noteCase(dir, entries);
    for (const entry of unpaired.values()) {
      const found = this.stepFor(dir, entry);
      yield* attempt(this.plan, found, this.addExtra(found));
    }
  }

  private *noteCase(dir: CopyStep, entries: DirEntry[]): Task<void> {
    const names = entries.map(({ name }) => name);
    const ignores = this.plan.target.ignoresCase ?? (yield* ignoresCaseIn(this.target, dir.to, names, this.job));
    // Where no name tells, it is safer to spare too much.
    if (ignores !== false) this.ignoringCase.add(dir);
  }

  /** The path of a directory that both ends have, as the target spells it. */
  private listedPath(dir: CopyStep): string {
    return dir.parent ? childPath(this.listedPath(dir.parent), basename(this.respelt.get(dir) ?? dir.to)) : dir.to;
  }

  private isLeftOut(extra: CopyStep): boolean {
    const { skips } = this.caller;
    if (!skips) return false;
    const entry = this.caller.entryOf(extra);
    if (skips.inTarget(entry)) return true;
    let dir = extra.parent as CopyStep;
    if (!this.ignoringCase.has(dir)) return false;
    while (this.extras.has(dir)) dir = dir.parent as CopyStep;
    const names = pathUnder(dir.to, extra.to).split("/");
    return [...new Set([dir.to, this.listedPath(dir)])].some((path) => skips.inOtherCase(entry, path, names));
  }

  /** Where case does not count, removing `a` after copying `A` would remove the copy. */
  private *pairSpellings(steps: CopyStep[], fresh: Set<CopyStep>, unpaired: Map<string, DirEntry>): Task<void> {
    const foldedName = ({ to }: CopyStep): string => foldCase(basename(to));
    const taken = new Set(steps.filter((step) => !fresh.has(step)).map(foldedName));
    const others = new Map([...unpaired.values()].map((entry) => [foldCase(entry.name), entry]));
    // Of twins, the one that is written second must be the one that looks.
    for (const step of [...fresh].sort((a, b) => Number(this.caller.isLast(a)) - Number(this.caller.isLast(b)))) {
      yield* this.job.step();
      const name = foldedName(step);
      const other = others.get(name);
      if (taken.has(name)) this.twins.add(step);
      else if (other && (yield* unlessMissing(lookTask(this.target, step.to, this.job)))) {
        unpaired.delete(other.name);
        yield* attempt(this.plan, step, this.pair(step, other));
      }
      taken.add(name);
    }
  }

  private stepFor(dir: CopyStep, { name, type, info }: ListedEntry): CopyStep {
    const step = stepIn(dir, childPath(dir.from, name), childPath(dir.to, name), type);
    if (info) this.listedInfos.set(step, info);
    return step;
  }

  /** The listing decides the type, since an FS without `lstat` describes what a link leads to. */
  private *describe(step: CopyStep): Task<FileInfo> {
    const info = this.listedInfos.get(step) ?? (yield* ignoring(UNREACHABLE, lookTask(this.target, step.to, this.job)));
    return completeInfo({ ...info, type: step.type });
  }

  private *pair(step: CopyStep, entry: DirEntry): Task<void> {
    const found = this.stepFor(step.parent as CopyStep, entry);
    const isAlike = found.type === step.type;
    if ((!isAlike || found.to !== step.to) && this.caller.skips?.inTarget(this.caller.entryOf(found)))
      refuseStep("EEXIST", step, "the target has an entry of this name that is left out");
    step.old = yield* this.describe(found);
    if (isAlike) {
      (step.type === "directory" ? this.directories : this.paired).push(step);
      // Some disks store each name in a normal form of their own.
      if (found.to.normalize() !== step.to.normalize()) this.respelt.set(step, found.to);
    } else if (found.type === "directory" || step.type === "directory") {
      found.old = step.old;
      this.obstacles.set(step, found);
      this.extras.add(found);
      this.inTheWay.add(found);
      if (found.type === "directory") this.enter(found);
    }
  }

  private enter(dir: CopyStep): void {
    this.directories.push(dir);
    this.below.push(dir);
  }

  private *addExtra(found: CopyStep): Task<void> {
    yield* this.job.step();
    if (found.type !== "directory" && isPartialName(basename(found.to))) return void this.leftovers.push(found);
    if (this.isLeftOut(found)) {
      for (let dir = found.parent; dir && this.extras.has(dir); dir = dir.parent) this.kept.add(dir);
      return;
    }
    this.extras.add(found);
    const isInTheWay = this.inTheWay.has(found.parent as CopyStep);
    if (isInTheWay) this.inTheWay.add(found);
    if (isInTheWay && found.type === "file") found.old = yield* this.describe(found);
    // Unless it is to be removed, it matters only if the source may lie in it, behind another adapter.
    const { fromFs, toFs, info, old } = this.plan.root;
    const mayHoldSource = fromFs !== toFs && info?.dev === old?.dev;
    if (found.type !== "directory" || !(this.mayRemove || mayHoldSource)) return;
    found.old = yield* this.describe(found);
    this.enter(found);
  }
}
