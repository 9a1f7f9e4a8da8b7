import type { Maybe } from "../runtime/task.js";

/** Runs `act`, which may use a `sync` view, as one step when its turn comes. `op` and `paths` name the step. */
export type TakeTurn = <T>(op: string, paths: string[], act: () => Maybe<T>) => Promise<T>;

/** How an FS of `everyOrder` lets async work that is done on its `sync` view be ordered too. */
export interface Turns {
  take: TakeTurn;
  /** Each async call of the FS is one step, and otherwise the same as the sync one. */
  isBare: boolean;
}

/** By the identity of an FS. */
export const turnsOf: WeakMap<object, Turns> = /* @__PURE__ */ new WeakMap();
