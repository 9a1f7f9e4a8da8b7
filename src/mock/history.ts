import { flatten } from "../../adapters/memory/load-tree.js";
import { snapshotOf } from "../../adapters/memory/snapshot.js";
import type { Ability } from "../core/abilities.js";
import type { AnyFS, Maybe, WithSync } from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { factsOf, stateFacts } from "../core/facts.js";
import { join } from "../core/paths.js";
import { passBypassesOn } from "../core/shortcuts.js";
import { withoutStack } from "../core/stacks.js";
import type { Tree } from "../core/tree.js";
import { forward, type Intercept } from "../define/forward.js";
import { type Change, diff } from "../helpers/diff.js";
import { mkdirAllTask } from "../helpers/mkdir-all.js";
import { UNREACHABLE } from "../helpers/stat.js";
import { ignoring, runAsync, runSync, start, type Task, wait } from "../runtime/task.js";
import { unseen } from "../testing/unseen.js";
import { type Entry, isSame, Moment } from "./moment.js";
import { pathsDownTo, writtenPaths } from "./mount-points.js";

/** The most bytes that are read only to be compared later. */
const ROOM = 16 * 2 ** 20;

const ONLY_ATTRIBUTES: readonly Ability[] = ["chmod", "chown", "utimes"];
const WHOLE_TREES: readonly Ability[] = ["rename", "removeAll"];

/**
 * What has become of one FS of a mock. A memoryFS is compared with a fork. In any other, each entry is noted before
 * the first call that may change it.
 */
export class History {
  /** For the mocked code to use. It lies under `mount`, so its paths pass no link. */
  readonly fs: WithSync;
  private readonly first: FS | undefined;
  /** By clean absolute path, what is to be compared with. It counts before the fork. */
  private readonly noted = new Map<string, Maybe<Entry | undefined>>();
  private room = ROOM;

  /** `shown` is `base` with the directories `implied`. */
  constructor(
    private readonly base: WithSync,
    private readonly shown: WithSync,
    private readonly implied: Iterable<string>,
  ) {
    this.first = this.snapshot();
    const intercept: Intercept = (name, args, next) => {
      const paths = ONLY_ATTRIBUTES.includes(name) ? [] : writtenPaths(name, args).map((path) => join("/", path));
      return paths.length > 0 ? start(this.noteAndCall(name, paths, () => next(args))) : next(args);
    };
    // Not `defineWrapper`: `mount` has checked the arguments, and each layer that restates an error takes a new stack.
    const noting = (view: AnyFS): AnyFS => {
      const fs = stateFacts(forward(view, intercept), factsOf(view));
      passBypassesOn(view, fs);
      return fs;
    };
    this.fs = this.first ? shown : Object.assign(noting(shown), shown.sync && { sync: noting(shown.sync) });
  }

  private snapshot(): FS | undefined {
    const fork = snapshotOf(this.base);
    if (!fork) return undefined;
    for (const dir of this.implied) runSync(ignoring([...UNREACHABLE, "EEXIST"], mkdirAllTask(fork.sync, dir)));
    return fork;
  }

  /** It blocks if it can. */
  private now(fs: WithSync = this.snapshot() ?? this.shown): Moment {
    return new Moment(unseen(fs.sync ?? fs));
  }

  private *note(now: Moment, path: string): Task<void> {
    if (this.noted.has(path)) return void (yield* wait(this.noted.get(path)));
    // Most are new, and the stack of that error would be most of the cost.
    const pending = withoutStack(() => start(now.describe(path, this.room)));
    this.noted.set(path, pending);
    this.room -= (yield* wait(pending))?.contents?.length ?? 0;
  }

  private *noteAndCall(name: Ability, paths: string[], act: () => unknown): Task<unknown> {
    const now = this.now();
    const below = WHOLE_TREES.includes(name) ? yield* now.below(paths[0] as string) : [];
    for (const rest of ["", ...below]) for (const path of paths) yield* this.note(now, join(path, rest));
    return yield* wait(act());
  }

  /** Runs `add`, which puts `tree` into the FS and blocks. What it puts there counts as there from the start. */
  leaveOut(tree: Tree, add: () => void): void {
    const before = this.now();
    const paths = new Set(flatten(tree).flatMap(([path]) => pathsDownTo(join("/", path))));
    const fresh = [...paths].filter((path) => (start(before.describe(path)) as Entry)?.info?.type !== "directory");
    add();
    const after = this.now();
    for (const path of fresh) {
      this.noted.delete(path);
      runSync(this.note(after, path));
    }
  }

  /** By absolute path. */
  async changes(): Promise<Map<string, Change["kind"]>> {
    const last = this.snapshot();
    const found = this.first && last ? await diff(this.first, last) : [];
    const changes = new Map(found.map(({ path, kind }) => [`/${path}`, kind]));
    const now = this.now(last);
    for (const [path, noted] of this.noted) {
      const was = await noted;
      const is = await runAsync(now.describe(path, was?.contents?.length));
      if (was && is ? isSame(was, is) : was === is) changes.delete(path);
      else changes.set(path, was ? (is ? "changed" : "removed") : "added");
    }
    return changes;
  }
}
