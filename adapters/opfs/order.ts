// Two handles cannot be compared without waiting, so the whole origin has one order, not each file.
import { translated } from "./errors.js";
import { browser } from "./handles.js";

let last: Promise<unknown> = Promise.resolve();

function inTurn<T>(mode: "shared" | "exclusive", act: () => Promise<T>): Promise<T> {
  const locks = browser()?.locks;
  if (locks) return translated(() => locks.request("everyfs/opfs", { mode }, act));
  const result = last.then(() => translated(act));
  last = result.catch(() => {});
  return result;
}

/** Runs after the changes that were asked for before it, in any tab or worker. */
export function reading<T>(act: () => Promise<T>): Promise<T> {
  return inTurn("shared", act);
}

/** Runs alone, after every call that was made before it. */
export function changing<T>(act: () => Promise<T>): Promise<T> {
  return inTurn("exclusive", act);
}
