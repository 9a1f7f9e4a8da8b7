import type { Ability } from "../core/abilities.js";
import type { AnyFile, AnyFS, Maybe, WithSync } from "../core/any-fs.js";
import { copyViewOf, directOf, type Facts, factsOf, fastPathsOf, stateFacts } from "../core/facts.js";
import type { CopyView, DirectAccess, FastPaths } from "../core/fast-paths.js";
import { disownListedInfos, listsOwnInfos, passBypassesOn } from "../core/shortcuts.js";
import { labelled, start, type Task, wait } from "../runtime/task.js";
import { defineAnyFS } from "./define-fs.js";
import { forward, forwardFile, type Intercept } from "./forward.js";

/** How an FS is made from another. Each function is called for the base, and again for its `sync` view. */
export interface Wrapping {
  /** The bare methods. `self` gives what is made of them. Undefined for the `sync` view leaves that out. */
  methods(base: AnyFS, blocks: boolean, self: () => AnyFS): AnyFS | undefined;
  /** Translates the base's facts. Without it they are passed on as they are. */
  facts?: ((facts: Facts, base: AnyFS) => Facts) | undefined;
  /** Only for a wrapper that does nothing but check or move paths. It then gets its base's fast paths. */
  paths?: PathGuard | undefined;
  /** It does without any shortcut of the base that would get round a replaced method. */
  hasFallbacks?: boolean;
  /** It describes each entry as its base does, which goes without saying if it has `paths`. */
  keepsInfos?: boolean;
}

/** All that a wrapper does to the paths of a call. */
export interface PathGuard {
  guard(base: AnyFS, blocks: boolean): Intercept;
  /** About where a path lies in the base, for a hint. */
  toBase?(path: string): string;
  /** The guard is a user's hook. */
  isWatched?: boolean;
}

/** The methods that a long job may call on a file directly. */
const DIRECT_FILE = ["read", "readAt", "seek", "stat", "compressed", "write", "close", "chmod", "utimes"];

function wrappedDirect(direct: DirectAccess, { methods }: Wrapping, { guard, isWatched }: PathGuard): DirectAccess {
  const hook = isWatched && guard(direct.fs, true);
  const base = forward(direct.fs, (ability, args, next) => {
    if (ability !== "open" && ability !== "openFile") return next(args);
    // A bare file's fields lead to all of its base, so only its methods are handed on.
    const file = forwardFile(next(args) as AnyFile, undefined, DIRECT_FILE);
    if (!hook || ability === "open") return file;
    // These two stand for calls by path, which a hook may refuse.
    const shown: Intercept<string> = (name, given, act) => hook(name as Ability, [args[0]], () => act(given));
    return { ...file, ...forwardFile(file, shown, ["chmod", "utimes"]) };
  });
  const fs = methods(stateFacts(base, factsOf(direct.fs), fastPathsOf(direct.fs)), true, () => fs) as AnyFS;
  return { fs, release: () => direct.release?.(), isWatched: isWatched || direct.isWatched };
}

/** Adds to `fs` what only a store's `view` can do. Each path passes `guard` as that of the call which is saved. */
export function withStoreCalls(fs: AnyFS, view: CopyView, guard: Intercept): CopyView {
  const at = <T>(ability: Ability, path: string, act: (inner: string) => Maybe<T>): Maybe<T> =>
    guard(ability, ability === "openFile" ? [path, "w"] : [path], ([inner]) => act(inner as string)) as Maybe<T>;
  function* removeUnchanged(paths: readonly string[]): Task<readonly string[]> {
    const inner: string[] = [];
    for (const path of paths) inner.push(yield* labelled(() => at("remove", path, (each) => each), "remove", path));
    const left = new Set((yield* wait(view.removeUnchanged?.(inner))) ?? inner);
    return paths.filter((_, index) => left.has(inner[index] as string));
  }
  return Object.assign(fs, {
    pick: view.pick && ((path) => at("open", path, (inner) => view.pick?.(inner))),
    copyPicked:
      view.copyPicked && ((path, picked) => at("openFile", path, (inner) => view.copyPicked?.(inner, picked))),
    removeUnchanged: view.removeUnchanged && ((paths) => start(removeUnchanged(paths))),
    etagCheck: view.etagCheck,
    storedChecksum: view.storedChecksum && ((path) => at("stat", path, (inner) => view.storedChecksum?.(inner))),
    checksums: view.checksums,
  } satisfies Partial<CopyView>);
}

/** They are asked of `base` anew each time, since a test may have put a spy on it. */
function passedOn(base: AnyFS, wrapping: Wrapping, paths: PathGuard): FastPaths {
  const { guard, toBase = (path) => path } = paths;
  let last: [DirectAccess, wrapped: DirectAccess] | undefined;
  return {
    direct(near) {
      const direct = directOf(base, toBase(near));
      if (direct && direct !== last?.[0]) last = [direct, wrappedDirect(direct, wrapping, paths)];
      return direct && last?.[1];
    },
    forCopy(end) {
      const view = copyViewOf(base, { ...end, path: toBase(end.path) });
      const inner: Wrapping = { methods: wrapping.methods, keepsInfos: true };
      return view && withStoreCalls(defineWrapper(view, inner), view, guard(view, false));
    },
  };
}

/**
 * `defineFS` for a wrapper, which has its base's abilities and facts. No type can follow that, so the conformance
 * tests hold it to `F`, and not the compiler.
 */
export function defineWrapper<F = AnyFS>(base: WithSync, wrapping: Wrapping): F {
  const { methods, facts = (same) => same, paths } = wrapping;
  const blocking = base.sync && methods(base.sync, true, () => fs.sync as AnyFS);
  const fs: WithSync = defineAnyFS(methods(base, false, () => fs) as AnyFS, blocking);
  for (const [outer, inner] of [[fs, base] as const, [fs.sync, base.sync] as const]) {
    if (!outer || !inner) continue;
    if (!wrapping.hasFallbacks) passBypassesOn(inner, outer);
    if (!(paths || wrapping.keepsInfos) || !listsOwnInfos(inner)) disownListedInfos(outer);
    stateFacts(outer, facts(factsOf(inner), inner), paths && passedOn(inner, wrapping, paths));
  }
  return fs as F;
}
