import type { Ability, WatchEvent, WatchOptions } from "../core/abilities.js";
import { type AnyFS, has, type Maybe, type Method, type WithSync } from "../core/any-fs.js";
import type { DirEntry } from "../core/contracts.js";
import { fail } from "../core/errors.js";
import { factsOf, fastPathsOf, stateFacts } from "../core/facts.js";
import { basename, dirname, isWithin, normalize } from "../core/paths.js";
import { defineWrapper } from "../define/define-wrapper.js";
import { forward, type Intercept } from "../define/forward.js";
import { readDirTask } from "../helpers/read-dir.js";
import { flushPath } from "../helpers/support/flush.js";
import { ignoring, runSync, start, type Task, wait } from "../runtime/task.js";
import { unobserved } from "../runtime/unobserved.js";
import { pathsDownTo, peek, writtenPaths } from "./mount-points.js";
import { scratchFS } from "./scratch.js";

const clean = (path: string): string => normalize(`/${path}`);

async function* only(events: AsyncIterable<WatchEvent>, keep: (path: string) => boolean): AsyncGenerator<WatchEvent> {
  for await (const event of events) if (keep(event.path)) yield event;
}

/**
 * The directories that a mock must have, such as the temporary one, where the user's FS lacks them. Each seems to be
 * there, and is made in the FS for as long as it holds something. It lies under `mount`, so its paths pass no link.
 */
export class ImpliedDirectories {
  /** Parents first. One that the code removes, renames or gives attributes is no longer among them. */
  readonly paths: Set<string>;
  readonly fs: WithSync;
  private readonly made = new Set<string>();
  /** For the calls that are ours. */
  private readonly own: AnyFS;
  private changing = 0;
  private mayHaveEmptied = false;

  constructor(
    private readonly base: WithSync,
    directories: string[],
  ) {
    this.own = base.sync ?? base;
    this.paths = new Set(directories.flatMap(pathsDownTo).filter((path) => !(base.sync && peek(base.sync, path))));
    this.fs = this.paths.size === 0 ? base : this.wrapper();
  }

  private wrapper(): WithSync {
    const standIn: AnyFS = scratchFS(Object.fromEntries(Array.from(this.paths, (path) => [path, {}]))).sync;
    const intercept: Intercept = (name, args, next) => {
      const path = clean(args[0] as string);
      const written = writtenPaths(name, args).map(clean);
      if (written.some((each) => this.paths.has(dirname(each)) || this.within(each).length > 0))
        return start(this.change(name, written, () => next(args)));
      if (written.length > 0 || !this.paths.has(path)) return next(args);
      return start(
        this.read(
          path,
          () => next(args),
          () => (standIn[name] as Method)(...args),
        ),
      );
    };
    const fs: WithSync = defineWrapper(this.base, {
      methods: (view) => ({
        ...forward(view, intercept),
        readDir: (path) => start(this.list(view, path)),
        ...(has(view, "watch") && { watch: (path, options) => this.watch(view, path, options) }),
      }),
    });
    return stateFacts(fs, factsOf(fs), { followsNoLink: fastPathsOf(this.base).followsNoLink });
  }

  private within(path: string): string[] {
    return [...this.paths].filter((dir) => isWithin(path, dir));
  }

  private *read<T>(path: string, ifThere: () => Maybe<T>, otherwise: () => T): Task<T> {
    return this.paths.has(path) && !(yield* wait(peek(this.own, path))) ? otherwise() : yield* wait(ifThere());
  }

  private *list(view: AnyFS, given: string): Task<DirEntry[]> {
    const path = clean(given);
    const own = yield* this.read(
      path,
      () => start(readDirTask(view, given)),
      () => [],
    );
    const names = [...this.paths].filter((dir) => dirname(dir) === path).map((dir) => basename(dir));
    const lacking = names.filter((name) => !own.some((entry) => entry.name === name));
    return [...own, ...lacking.map((name): DirEntry => ({ name, type: "directory" }))];
  }

  /** An implied directory comes and goes, so it is watched from the root, and nobody hears of that. */
  private watch(
    view: Required<Pick<AnyFS, "watch">>,
    given: string,
    options?: WatchOptions,
  ): AsyncGenerator<WatchEvent> {
    const path = clean(given);
    if (!this.paths.has(path)) return only(view.watch(given, options), (each) => !this.paths.has(each));
    const isSeen = (each: string): boolean =>
      options?.recursive ? isWithin(path, each) : each === path || dirname(each) === path;
    return only(view.watch("/", { ...options, recursive: true }), (each) => isSeen(each) && !this.paths.has(each));
  }

  private *change(name: Ability, written: string[], act: () => unknown): Task<unknown> {
    if (name === "mkdir" && this.paths.has(written[0] as string)) fail("EEXIST");
    let hasAdded = false;
    this.changing++;
    try {
      for (const dir of this.paths)
        if (written.some((path) => isWithin(dir, path) || isWithin(path, dir))) yield* this.make(dir);
      const result = yield* wait(act());
      for (const dir of written.flatMap((path) => this.within(path))) this.paths.delete(dir);
      hasAdded = !name.startsWith("remove") && name !== "rename";
      return result;
    } finally {
      this.mayHaveEmptied ||= !hasAdded;
      if (--this.changing === 0 && this.mayHaveEmptied) this.removeEmpty();
    }
  }

  private *make(dir: string): Task<void> {
    if (yield* wait(peek(this.own, dir))) return;
    yield* ignoring(["EEXIST"], () => unobserved(() => this.own.mkdir?.(dir)));
    this.made.add(dir);
    // The code takes it to have been there, so `crashStates` must not lose it.
    if (this.base.sync) unobserved(() => runSync(flushPath(this.own, dirname(dir))));
  }

  /** Only where the FS can block, or the removal could overtake the next write. */
  private removeEmpty(): void {
    const { sync } = this.base;
    this.mayHaveEmptied = false;
    for (const dir of [...this.paths].reverse()) {
      if (!sync || !this.made.has(dir)) continue;
      try {
        unobserved(() => runSync(readDirTask(sync, dir)).length === 0 && this.made.delete(dir) && sync.remove?.(dir));
      } catch {
        // The code's own call has its answer already, and an empty directory does no harm.
      }
    }
  }
}
