import type { Ability, WatchFS } from "../../src/core/abilities.js";
import { type AnyFS, type Maybe, pathPositions } from "../../src/core/any-fs.js";
import { refuseToLeave } from "../../src/core/errors.js";
import { lastLinkOf } from "../../src/core/last-link.js";
import type { LastLink } from "../../src/core/resolver.js";
import { forward, type Intercept } from "../../src/define/forward.js";
import { type Forward, forwardWatch } from "../../src/define/forward-watch.js";
import { after, call, type Task } from "../../src/runtime/task.js";
import type { Root } from "./root.js";

/** `args` with each path as `locate` gives it. */
export function* locateAll(
  ability: Ability,
  args: unknown[],
  locate: (path: string, lastLink: LastLink) => Task<string>,
): Task<unknown[]> {
  const inner = args.slice();
  for (const at of pathPositions(ability)) {
    inner[at] = yield* locate(args[at] as string, lastLinkOf(ability, args, at));
  }
  return inner;
}

/** The same where no look-up is needed. Undefined unless `locate` can give every path. */
export function locateAtOnce(
  ability: Ability,
  args: unknown[],
  locate: (path: string, lastLink: LastLink) => string | undefined,
): unknown[] | undefined {
  const inner = args.slice();
  for (const at of pathPositions(ability)) {
    inner[at] = locate(args[at] as string, lastLinkOf(ability, args, at));
    if (inner[at] === undefined) return undefined;
  }
  return inner;
}

/**
 * The methods of `base`, each behind `guard`, which turns the paths into the base's and sees that they stay inside
 * until the call is made. With a `watchGuard` that blocks, a watch starts within its call.
 */
export function confine<F extends AnyFS>(base: F, root: Root, guard: Intercept, watchGuard = guard): F {
  const outer = (real: unknown): string => root.outer(real as string) ?? refuseToLeave();
  const bare = forward(base, guard);
  const { realPath, watch } = bare;
  if (realPath) bare.realPath = (path) => after(realPath(path), outer);
  if (watch) {
    bare.watch = (path, options) =>
      forwardWatch(path, options, (innerOptions) => {
        const begin = ([inner]: unknown[]): Forward[] => {
          const events = (base as AnyFS & WatchFS).watch(inner as string, innerOptions);
          return [{ fs: { watch: () => events }, inner: inner as string, outer: path }];
        };
        return call(() => watchGuard("watch", [path], begin) as Maybe<Forward[]>);
      });
  }
  return bare as F;
}
