import type { Ability, SyncFS } from "../core/abilities.js";
import { type AnyFS, has, type Method, pathPositions, READING, refusalsOf, WRITING } from "../core/any-fs.js";
import { checked } from "../core/arguments.js";
import { kindOf } from "../core/bytes.js";
import type { FS } from "../core/contracts.js";
import { fail } from "../core/errors.js";
import { bypassedBy } from "../core/shortcuts.js";
import { type Defined, defineWrapper } from "../define/define-fs.js";
import { watchEvents } from "../define/watch-events.js";
import { isPromise, start } from "../runtime/task.js";
import { FALLBACKS } from "./fallbacks.js";
import { checkMethods, membersOf } from "./members.js";

/** A call on its way into a wrapper. */
export interface WrappedCall {
  op: Ability;
  /** One, or two for `rename` and `link`, as the caller wrote them. */
  paths: string[];
}

/** The methods that `wrap` puts in place of its base's. Each may return a promise. */
export interface Overrides extends Partial<AnyFS> {
  /** Runs ahead of every call, on the `sync` view too, and may throw to refuse it. It must not be async. */
  before?(call: WrappedCall): void;
  /** A blocking twin for each override. Without them the wrapper has no `sync` view. */
  sync?: Partial<AnyFS>;
}

type Replaced<O> = Exclude<keyof O & Ability, "watch">;
type Methods<F, O> = Omit<F, keyof O | "sync" | "fork"> & Defined<O>;

/** `F` with the methods of `O`. It keeps its `sync` view if `O` has blocking twins, or needs none. */
export type Wrapper<F, O> = Methods<F, O> &
  (F extends { readonly sync: object }
    ? [Replaced<O>] extends [never]
      ? Pick<F, "sync">
      : O extends { sync: Record<Replaced<O>, unknown> }
        ? SyncFS<Pick<Methods<F, O>, keyof Methods<F, O> & Ability>>
        : unknown
    : unknown);

const ABILITIES: readonly Ability[] = [...READING, ...WRITING];

/** These reach paths that they are not given, or two at once, so `before` would not see all that they do. */
const COMPOUND: readonly Ability[] = ["removeAll", "copyFile"];

function announce(before: NonNullable<Overrides["before"]>, op: Ability, args: unknown[]): void {
  const result: unknown = before({ op, paths: pathPositions(op).map((at = 0) => args[at] as string) });
  if (!isPromise(result)) return;
  result.then(undefined, () => {});
  fail("EINVAL", "before must not be async; override the methods that have to wait");
}

function announcing(before: Overrides["before"], op: Ability, method: Method): Method {
  if (!before) return method;
  return (...args) => {
    try {
      announce(before, op, args);
    } catch (error) {
      const refuse = (): never => {
        throw error;
      };
      // A watch gives its errors through its iterator.
      return op === "watch" ? watchEvents(args[0] as string, undefined, refuse) : refuse();
    }
    return method(...args);
  };
}

/** `finished` gives the view that is made of the result, for the long ways to call. */
function bareMethods(
  base: AnyFS,
  overrides: Partial<AnyFS>,
  before: Overrides["before"],
  finished: () => AnyFS,
): AnyFS {
  const isOverridden = (name: Ability): boolean => overrides[name] !== undefined;
  const methodOf = (name: Ability): Method => {
    if (isOverridden(name)) return (overrides[name] as Method).bind(overrides);
    const way = FALLBACKS[name];
    if (!way || !(way.through.some(isOverridden) || bypassedBy(base, name) || (before && COMPOUND.includes(name))))
      return (base[name] as Method).bind(base);
    return (...args) => start(way.run({ base, outer: { ...finished(), [name]: undefined }, isOverridden }, ...args));
  };
  const bare = refusalsOf(base);
  for (const name of ABILITIES) {
    if (isOverridden(name) || has(base, name)) bare[name] = announcing(before, name, methodOf(name));
  }
  return bare as AnyFS;
}

function checkOverrides(fs: FS, overrides: Overrides): void {
  if (typeof fs?.open !== "function") fail("EINVAL", `expected a file system, got ${kindOf(fs)}`);
  checkMethods(overrides, [...ABILITIES, "before", ...Object.keys(membersOf(fs))], ["sync"]);
  if (!overrides.sync) return;
  if (!("sync" in fs)) fail("EINVAL", "there are sync overrides, but the file system has no sync view");
  checkMethods(overrides.sync, ABILITIES);
  const alone = withoutTwin(overrides);
  if (alone) fail("EINVAL", `${alone} must be overridden both in sync and beside it, or the other would get round it`);
}

function withoutTwin(overrides: Overrides): Ability | undefined {
  return ABILITIES.find((name) => name !== "watch" && !overrides[name] !== !overrides.sync?.[name]);
}

/**
 * `fs` with some methods replaced, and the rest kept. A shortcut that stands for a replaced method goes through it:
 * `writeFile` through `openFile`, `readFile` through `open`, and so on. `fork` is left out, as it would not be wrapped.
 */
export function wrap<F extends FS, O extends Overrides>(fs: F, overrides: O): Wrapper<F, O>;
export function wrap(fs: FS & { readonly sync?: AnyFS }, overrides: Overrides): object {
  checked("wrap", "", () => checkOverrides(fs, overrides));
  const before = overrides.before?.bind(overrides);
  const blocking = withoutTwin(overrides) ? undefined : fs.sync;
  const methods: AnyFS & { sync: AnyFS } = defineWrapper(
    bareMethods(fs, overrides, before, () => methods),
    blocking && bareMethods(blocking, overrides.sync ?? {}, before, () => methods.sync),
  );
  const known = [...ABILITIES, "sync", "before", "fork"];
  return { ...membersOf(fs, known), ...membersOf(overrides, known), ...methods };
}
