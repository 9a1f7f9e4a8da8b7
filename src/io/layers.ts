// What a reader that we made reads from. Through it a caller's stream is reached, which the caller no longer can.
import type { Maybe } from "../core/any-fs.js";
import { start, type Task, wait } from "../runtime/task.js";

interface Layer {
  inner: readonly object[];
  release?(): Task<void>;
}

const layers = /* @__PURE__ */ new WeakMap<object, Layer>();

/** Notes that `outer` reads from `inner`. `letGo` stops at `outer`, which is the caller's to close. */
export function standsOver<T extends object>(outer: T, inner: object): T {
  layers.set(outer, { inner: [inner] });
  return outer;
}

/** Notes that `reader` stands for `inner`, so that `letGo` reaches them. `releaseOwn` frees what it holds itself. */
export function madeFrom<R extends object>(reader: R, inner: readonly object[], releaseOwn?: () => unknown): R {
  function* release(): Task<void> {
    yield* wait(releaseOwn?.());
    for (const each of inner) yield* wait(letGo(each));
  }
  layers.set(reader, { inner, release });
  return reader;
}

/** `source` and all that it reads from, outermost first. */
export function layersOf(source: object): object[] {
  return [source, ...(layers.get(source)?.inner.flatMap(layersOf) ?? [])];
}

/** Cancels the streams that `reader` was made from. A caller's own reader stays open. */
export function letGo(reader: object): Maybe<void> {
  const releasing = layers.get(reader)?.release?.();
  return releasing && start(releasing);
}
