import { builtinFs } from "./builtin.js";

/** Where `everyfs/mock` keeps its state: on `node:fs` itself, which every copy of the package and every realm shares. */
export const SWITCHBOARD: unique symbol = Symbol.for("everyfs.mock");

interface Bypass {
  unmocked<T>(act: () => T): T;
}

/**
 * Runs `act`, and the callbacks that it starts, with `node:fs` and `process.cwd` real whatever is mocked. Keeping
 * the original functions would not do, since Node's call each other through the public module.
 */
export function onRealDisk<T>(act: () => T): T {
  const switchboard = (builtinFs as { [SWITCHBOARD]?: Bypass })[SWITCHBOARD];
  return switchboard ? switchboard.unmocked(act) : act();
}
