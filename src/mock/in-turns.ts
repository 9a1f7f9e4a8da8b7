import { ABILITIES, pathsOf, type WithSync } from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { factsOf, stateFacts, type TakeTurn } from "../core/facts.js";
import { isWithin, relative } from "../core/paths.js";
import { forward, type Intercept } from "../define/forward.js";

/**
 * The whole tree around an FS of `everyOrder`, which lies at `at`. Where it can be, a call is made one step with its
 * look-ups, which as steps of their own would multiply the orders.
 */
export function inTurns(whole: WithSync, at: string, takeTurn: TakeTurn, isOneStepEach = false): FS {
  const shown = (path: string): string => (isWithin(at, path) ? relative(at, path) || "." : path);
  const take: TakeTurn = (op, paths, act) => takeTurn(op, paths.map(shown), act);
  const asStep: Intercept = (name, args, next) => take(name, pathsOf(name, args), () => next(args));
  // A file of the `sync` view would take no turns.
  const names = isOneStepEach ? ABILITIES.filter((name) => !name.startsWith("open")) : [];
  const { sync, ...fs } = { ...whole, ...forward(whole.sync ?? whole, asStep, names) };
  return { ...stateFacts(fs, { ...factsOf(whole), takeTurn: take }), sync } as FS;
}
