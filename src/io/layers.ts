// What a reader that we made reads from. Through it a caller's stream is reached, which the caller no longer can.
import type { Maybe } from "../core/any-fs.js";
import { start, type Task, wait } from "../runtime/task.js";

interface Layer {
  inner: readonly object[];
  release: (() => unknown) | undefined;
}

const layers = /* @__PURE__ */ new WeakMap<object, Layer>();

/** Notes that `reader` reads from `inner`, and how it lets go of a stream that it holds itself. */
export function madeFrom<R extends object>(reader: R, inner: readonly object[], release?: () => unknown): R {
  layers.set(reader, { inner, release });
  return reader;
}

/** `source` and all that it reads from, outermost first. */
export function layersOf(source: object): object[] {
  return [source, ...(layers.get(source)?.inner.flatMap(layersOf) ?? [])];
}

function* releaseAll(reader: object): Task<void> {
  for (const layer of layersOf(reader)) yield* wait(layers.get(layer)?.release?.());
}

/** Cancels the streams that `reader` was made from. A caller's own reader stays open. */
export function letGo(reader: object): Maybe<void> {
  return start(releaseAll(reader));
}
