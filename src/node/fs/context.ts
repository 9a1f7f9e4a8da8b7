import { fail } from "../../errors.js";
import type { Face } from "../../kit/face.js";
import type { Task } from "../../kit/task.js";
import { childPath } from "../../paths.js";
import type { Descriptors } from "./descriptors.js";

/** One form of the module, blocking or waiting, as its calls see it. */
export class Context {
  constructor(
    private readonly face: Face | undefined,
    readonly blocks: boolean,
    /** Descriptors are opened on the `sync` view if there is one, so that every form can use them. */
    readonly descriptors: Descriptors,
    readonly cwd: () => string,
  ) {}

  get fs(): Face {
    return this.face ?? refuseToBlock();
  }

  /** The caller's path as the adapter takes it. It is not cleaned: `x/..` must look at `x`. */
  locate(path: string): string {
    if (path === "") fail("ENOENT");
    return path[0] === "/" ? path : childPath(this.cwd(), path);
  }
}

export function refuseToBlock(): never {
  return fail("ENOTSUP", "this file system has no sync view; use the callback or promise form");
}

/**
 * One `node:fs` call, for all three forms. It checks its arguments at once, since the callback form throws those
 * errors, and does the rest in the task.
 */
export type Operation = (context: Context, ...args: unknown[]) => Task<unknown>;
