import type { DirEntry } from "../core/contracts.js";
import { type End, PathError, rethrow } from "../core/errors.js";
import { basename, pathUnder } from "../core/paths.js";
import { type Ends, refuseBetween } from "../helpers/copy/ends.js";
import { atEnd, callBack } from "../helpers/copy/failed-end.js";
import {
  type CopyProgress,
  type CopyStep,
  entriesOf,
  type Failures,
  isAmong,
  type Plan,
} from "../helpers/copy/plan.js";
import type { Change } from "../helpers/diff.js";
import { answeredAtOnce, type WalkEntry } from "../helpers/walk.js";
import type { Job } from "../runtime/job.js";
import { type Task, wait } from "../runtime/task.js";
import { withAdvice } from "./failures.js";
import type { InvalidKeys } from "./invalid-keys.js";
import type { MirrorOptions } from "./options.js";
import { type EntryTest, Skips } from "./skips.js";

/** The caller's side of one mirror: it asks and tells their functions, in paths relative to the two ends. */
export class Caller implements Failures {
  readonly skips: Skips | undefined;
  private readonly failed = new Set<CopyStep>();
  private readonly last = new Set<CopyStep>();
  /** Of the target, for `confirm`. */
  private readonly listed: WalkEntry[] = [];
  /** What one of their functions throws is no failure of an entry, and ends the mirror. */
  private hasThrown = false;
  private readonly endsWithInvalidKeys = new Set<End>();

  constructor(
    private readonly ends: Ends,
    private readonly options: MirrorOptions,
    private readonly job: Job,
  ) {
    this.skips = options.skip && new Skips(ends, options.skip, (test, entry) => this.ask("skip", test, entry));
  }

  pathOf({ to }: CopyStep): string {
    return pathUnder(this.ends.to, to);
  }

  entryOf(step: CopyStep): WalkEntry {
    return { path: this.pathOf(step), name: basename(step.to), type: step.type };
  }

  private call<T>(theirs: () => T): T {
    try {
      return callBack(theirs);
    } catch (error) {
      this.hasThrown = true;
      throw error;
    }
  }

  private ask(name: "skip" | "last", test: EntryTest, entry: WalkEntry): boolean {
    return this.call(() => answeredAtOnce("mirror", entry.path, name, test(entry)));
  }

  *findLast(plan: Plan): Task<void> {
    const { last } = this.options;
    if (!last) return;
    for (const step of entriesOf(plan)) {
      yield* this.job.step(1 / 8);
      if (this.last.has(step.parent as CopyStep) || this.ask("last", last, this.entryOf(step))) this.last.add(step);
    }
  }

  /** A directory that both ends have does not wait, since there is nothing to copy of it. */
  isLast(step: CopyStep): boolean {
    return this.last.has(step) && !(step.type === "directory" && step.old?.type === "directory");
  }

  /** Gives up what was to come last, if any of the source has failed. That is no failure of its own. */
  holdBackLast(): void {
    if (this.failed.size === 0 && !this.endsWithInvalidKeys.has("source")) return;
    for (const step of this.last) if (this.isLast(step)) this.failed.add(step);
  }

  noteListing(dir: CopyStep, entries: DirEntry[]): void {
    const prefix = dir.parent ? `${this.pathOf(dir)}/` : "";
    for (const { name, type } of this.options.confirm ? entries : [])
      this.listed.push({ path: prefix + name, name, type });
  }

  *confirm(whole: Plan, changes: Change[]): Task<void> {
    const preview = { changes, source: entriesOf(whole).map((step) => this.entryOf(step)), target: this.listed };
    this.job.release();
    const asking = (async () => this.options.confirm?.(preview))();
    const answer = yield* wait(asking.catch((error) => this.call(() => rethrow(error))));
    this.job.signal?.throwIfAborted();
    if (answer !== true)
      refuseBetween("ECANCELED", "mirror", this.ends, "confirm did not give true, so nothing was changed");
  }

  report(progress: CopyProgress, totalBytes: number): void {
    const path = pathUnder(this.ends.from, progress.path);
    // A file may have grown since it was measured.
    this.call(() => this.options.onProgress?.({ ...progress, path, totalBytes: Math.max(totalBytes, progress.bytes) }));
  }

  get hasFailures(): boolean {
    return this.failed.size + this.endsWithInvalidKeys.size > 0;
  }

  noteInvalid(keys: InvalidKeys): void {
    const { onError } = this.options;
    for (const [error, entry] of keys.failures(this.skips?.has)) {
      if (!onError) throw error;
      this.endsWithInvalidKeys.add(keys.end);
      this.call(() => onError(error, entry));
    }
  }

  note(step: CopyStep, error: unknown): void {
    const { onError } = this.options;
    this.job.signal?.throwIfAborted();
    if (!onError || !step.parent || this.hasThrown) throw error;
    this.failed.add(step);
    this.job.release();
    this.call(() => onError(withAdvice(atEnd("target", error)), this.entryOf(step)));
  }

  /** Fails a step, unless it has failed already. */
  refuse(step: CopyStep, code: string, reason: string): void {
    if (!this.has(step)) this.note(step, new PathError(code, "mirror", step.from, { dest: step.to, reason }));
  }

  has(step: CopyStep): boolean {
    return this.failed.size > 0 && isAmong(this.failed, step);
  }
}
