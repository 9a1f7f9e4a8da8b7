import type { SyncFS } from "../../core/abilities.js";
import { type Face, syncOf } from "../../core/any-fs.js";
import { checked, checkPath } from "../../core/arguments.js";
import { PathError } from "../../core/errors.js";

/** The two ends of a copy or a move. */
export interface Route {
  fromFs: Face;
  from: string;
  toFs: Face;
  to: string;
}

/** Reads `(fs, from, to, options?)` or `(fromFs, from, toFs, to, options?)`. */
export function routeOf<O>(op: string, args: unknown[], face: "async" | "sync"): [Route, O | undefined] {
  const full = typeof args[2] === "string" ? [args[0], args[1], args[0], args[2], args[3]] : args;
  const [fromFs, from, toFs, to, options] = full as [Face & SyncFS, string, Face & SyncFS, string, O | undefined];
  for (const path of [from, to]) checked(op, path, () => checkPath(path));
  if (face === "async") return [{ fromFs, from, toFs, to }, options];
  return [{ fromFs: syncOf(fromFs, op, from), from, toFs: syncOf(toFs, op, to), to }, options];
}

export function refuseRoute(code: string, op: string, { from, to }: Route, reason?: string): never {
  throw new PathError(code, op, from, { dest: to, reason });
}
