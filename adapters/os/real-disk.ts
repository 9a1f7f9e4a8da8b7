import type * as NodeFs from "node:fs";
import { createRequire } from "node:module";
import type { Method } from "../../src/core/any-fs.js";

/**
 * The real `node:fs`, for its constants, its classes and the standard descriptors. It is not imported, since an
 * import would lead back to us when a test runner has mocked `node:fs` with `toNodeFs`.
 */
export const builtinFs: typeof NodeFs =
  process.getBuiltinModule?.("node:fs") ?? createRequire(process.execPath)("node:fs");

export const { constants } = builtinFs;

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

/** Calls a function of `node:fs` on the real disk. A mock leaves real descriptors alone anyway. */
export function applyUnmocked(method: Method, module: object, args: unknown[]): unknown {
  const mayBeMocked = SWITCHBOARD in builtinFs && typeof args[0] !== "number";
  return mayBeMocked ? onRealDisk(() => method.apply(module, args)) : method.apply(module, args);
}
