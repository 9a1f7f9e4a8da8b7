import type { SyncFS } from "../../core/abilities.js";
import { type AnyFS, syncOf } from "../../core/any-fs.js";
import { checkPath } from "../../core/arguments.js";
import { checked, type End, PathError } from "../../core/errors.js";
import type { CopyView } from "../../core/fast-paths.js";

/** The two ends of a copy or a move. */
export interface Ends {
  fromFs: CopyView;
  from: string;
  toFs: CopyView;
  to: string;
}

/** Reads `(fs, from, to, options?)` or `(fromFs, from, toFs, to, options?)`. */
export function endsOf<O>(op: string, args: unknown[], form: "async" | "sync"): [Ends, O | undefined] {
  const full = typeof args[2] === "string" ? [args[0], args[1], args[0], args[2], args[3]] : args;
  const [fromFs, from, toFs, to, options] = full as [AnyFS & SyncFS, string, AnyFS & SyncFS, string, O | undefined];
  for (const path of [from, to]) checked(op, path, () => checkPath(path));
  if (form === "async") return [{ fromFs, from, toFs, to }, options];
  return [{ fromFs: syncOf(fromFs, op, from), from, toFs: syncOf(toFs, op, to), to }, options];
}

/** `EINVAL` is for ends that clash. Any other refusal is the target's, unless `end` says otherwise. */
export function refuseBetween(code: string, op: string, { from, to }: Ends, reason?: string, end?: End): never {
  throw new PathError(code, op, from, { dest: to, reason, end: end ?? (code === "EINVAL" ? "both" : undefined) });
}
