// A checked path leads out only if a link appears on it before it is used, and only three calls can put one there. So
// those take turns with the checks of all others, and wait for the calls that are using a path through their target.
import type { Ability } from "../../src/core/abilities.js";
import { type AnyFS, type Maybe, pathPositions } from "../../src/core/any-fs.js";
import { fail } from "../../src/core/errors.js";
import { lastLinkOf } from "../../src/core/last-link.js";
import { childPath, dirname, foldCase, isWithin, trimSlashes } from "../../src/core/paths.js";
import { lstatTask, UNREACHABLE } from "../../src/helpers/stat.js";
import { Lock } from "../../src/runtime/lock.js";
import { always, ignoring, isPromise, start, type Task, wait } from "../../src/runtime/task.js";

/** A call with the base's paths. */
interface LocatedCall {
  ability: Ability;
  inner: unknown[];
}

type Locate = () => Task<unknown[]>;
type Act<T> = (inner: unknown[]) => Maybe<T>;

function placesLinks(ability: Ability): boolean {
  return ability === "rename" || ability === "symlink" || ability === "link";
}

/** The paths that `call` needs free of links, and that pass through the target of `linking` on any kind of disk. */
function pathsAtRisk({ ability, inner }: LocatedCall, linking: LocatedCall): string[] {
  if (!placesLinks(linking.ability)) return [];
  const target = foldCase(trimSlashes(linking.inner[1] as string));
  return pathPositions(ability)
    .map((at) => {
      const [path, lastLink] = [inner[at] as string, lastLinkOf(ability, inner, at)];
      // Other systems than Linux follow a link before a trailing slash, and one that is to be hard-linked.
      const mayFollow = lastLink === "follow" || lastLink === "create" || path.endsWith("/") || ability === "link";
      return mayFollow ? path : dirname(path);
    })
    .filter((path) => isWithin(target, foldCase(path)));
}

function* hasLinkFrom(base: AnyFS, top: string, names: string[]): Task<boolean> {
  const type = (yield* ignoring(UNREACHABLE, lstatTask(base, top)))?.type;
  if (type !== "directory" || names.length === 0) return type === "symlink";
  return yield* hasLinkFrom(base, childPath(top, names[0] as string), names.slice(1));
}

/** Whether `linking` would put a link in the way of `call`. It may be happening, so the source is looked at first. */
function* endangers(base: AnyFS, linking: LocatedCall, call: LocatedCall): Task<boolean> {
  for (const path of pathsAtRisk(call, linking)) {
    if (linking.ability === "symlink") return true;
    const [from, to] = linking.inner.slice(0, 2).map((each) => trimSlashes(each as string)) as [string, string];
    const names = path.split("/").slice(to.split("/").length);
    if ((yield* hasLinkFrom(base, from, names)) || (yield* hasLinkFrom(base, to, names))) return true;
  }
  return false;
}

/** The order among the calls of one confined FS. Calls that place no link run side by side. */
export class CallOrder {
  private readonly lock = new Lock();
  /** What the base is working on. */
  private readonly running = new Map<LocatedCall, Promise<unknown>>();
  /** Blocking calls cannot wait their turn, so a check that one of them overtook is made again. */
  private overtakings = 0;
  private unfinished = 0;

  get isIdle(): boolean {
    return this.unfinished === 0;
  }

  private *check(ability: Ability, locate: Locate): Task<LocatedCall> {
    for (;;) {
      const seen = this.overtakings;
      try {
        const call = { ability, inner: yield* locate() };
        if (placesLinks(ability)) {
          for (const [other, done] of [...this.running])
            if (pathsAtRisk(other, call).length > 0) yield done.catch(() => {});
        }
        if (seen === this.overtakings) return call;
      } catch (error) {
        if (seen === this.overtakings) throw error;
      }
    }
  }

  /** The result comes in a box, so that the lock can be left while the base is still at work. */
  private *begin<T>(ability: Ability, locate: Locate, act: Act<T>): Task<{ result: Maybe<T> }> {
    const call = yield* this.check(ability, locate);
    const result = act(call.inner);
    if (!isPromise(result)) return { result };
    const done = always(
      () => result,
      () => this.running.delete(call),
    ) as Promise<T>;
    this.running.set(call, done);
    return { result: placesLinks(ability) ? yield* wait(done) : done };
  }

  *waiting<T>(ability: Ability, locate: Locate, act: Act<T>): Task<T> {
    const begin = () => start(this.begin(ability, locate, act));
    this.unfinished++;
    try {
      const { result } = yield* wait(placesLinks(ability) ? this.lock.exclusive(begin) : this.lock.shared(begin));
      return yield* wait(result);
    } finally {
      this.unfinished--;
    }
  }

  /** `base` blocks. Where the call would have had to wait, it fails. */
  *blocking<T>(base: AnyFS, ability: Ability, locate: Locate, act: Act<T>): Task<T> {
    const call = { ability, inner: yield* locate() };
    for (const other of this.running.keys()) {
      if ((yield* endangers(base, call, other)) || (yield* endangers(base, other, call))) {
        fail("EBUSY", "this would put a link in the way of a call that has not finished; await that call first");
      }
    }
    if (placesLinks(ability)) this.overtakings++;
    return yield* wait(act(call.inner));
  }
}
