import { type AnyFS, abilitiesOf, type Method, pathPositions } from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { isWithin, relative } from "../core/paths.js";
import { type TakeTurn, type Turns, turnsOf } from "../kit/turns.js";

/**
 * The whole tree around an FS of `everyOrder`, which lies at `at`. Where it can be, a call is made one step with its
 * look-ups, which as steps of their own would multiply the orders.
 */
export function inTurns(whole: AnyFS & { sync?: AnyFS }, at: string, turns: Turns): FS {
  const shown = (path: string): string => (isWithin(at, path) ? relative(at, path) || "." : path);
  const take: TakeTurn = (op, paths, act) => turns.take(op, paths.map(shown), act);
  const sync: AnyFS = whole.sync ?? whole;
  const steps: Record<string, Method> = {};
  // A file of the `sync` view would take no turns.
  for (const name of turns.isBare ? abilitiesOf(sync).filter((each) => !each.startsWith("open")) : []) {
    steps[name] = (...args) => {
      const paths = pathPositions(name).map((position) => args[position as number] as string);
      return take(name, paths, () => (sync[name] as Method)(...args));
    };
  }
  const fs = { ...whole, ...steps };
  turnsOf.set(fs, { take, isBare: false });
  return fs as FS;
}
