import type { Ability } from "../../src/core/abilities.js";
import { type AnyFS, abilitiesOf, has, type Method, pathPositions, refusalsOf } from "../../src/core/any-fs.js";
import { lastLinkOf } from "../../src/core/last-link.js";
import type { LastLink } from "../../src/core/resolver.js";
import { type Forward, forwardWatch } from "../../src/define/forward-watch.js";
import { leave } from "../../src/helpers/boundary.js";
import { after, call, type Maybe, type Task } from "../../src/runtime/task.js";
import type { Root } from "./root.js";

/** Calls `act` with `args`, whose paths it has turned into the base's, and sees that they stay inside meanwhile. */
export type Guard = <T>(ability: Ability, args: unknown[], act: (inner: unknown[]) => Maybe<T>) => Maybe<T>;

/** `args` with each path as `locate` gives it. */
export function* locateAll(
  ability: Ability,
  args: unknown[],
  locate: (path: string, lastLink: LastLink) => Task<string>,
): Task<unknown[]> {
  const inner = args.slice();
  for (const at of pathPositions(ability) as readonly number[]) {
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
  for (const at of pathPositions(ability) as readonly number[]) {
    inner[at] = locate(args[at] as string, lastLinkOf(ability, args, at));
    if (inner[at] === undefined) return undefined;
  }
  return inner;
}

/** The methods of `base`, each behind `guard`. With a `watchGuard` that blocks, a watch starts within its call. */
export function confine<F extends AnyFS>(base: F, root: Root, guard: Guard, watchGuard: Guard = guard): F {
  const bare = refusalsOf(base);
  const view: AnyFS = base;
  const outer = (real: unknown): string => root.outer(real as string) ?? leave();
  for (const ability of abilitiesOf(base)) {
    const invoke = (inner: unknown[]): unknown => (view[ability] as Method).apply(base, inner);
    const act = ability === "realPath" ? (inner: unknown[]) => after(invoke(inner), outer) : invoke;
    bare[ability] = (...args: unknown[]) => guard(ability, args, act);
  }
  if (has(view, "watch")) {
    const watch: AnyFS["watch"] = (path, options) =>
      forwardWatch(path, options, (innerOptions) => {
        const begin = ([inner]: unknown[]): Forward[] => {
          const events = view.watch(inner as string, innerOptions);
          return [{ fs: { watch: () => events }, inner: inner as string, outer: path }];
        };
        return call(() => watchGuard("watch", [path], begin));
      });
    bare.watch = watch;
  }
  return bare as F;
}
