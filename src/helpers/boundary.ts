// An absolute link in a confined FS is written in the terms of the FS beneath, which a wrapper cannot see. The rule
// for such links travels as the cause of the refusal to leave, so it passes through any wrapper that passes errors.

import type { AnyFS } from "../core/any-fs.js";
import { codeOf, PathError } from "../core/errors.js";
import type { Task } from "../runtime/task.js";
import { realPathTask } from "./real-path.js";

/** The path from the root that an absolute link target stands for. Undefined if it lies outside. */
export type Boundary = (target: string) => string | undefined;

/** Only the refusal of `realPath` for this spelling carries the boundary. Others must say nothing of the outside. */
export const BOUNDARY_PROBE = "/./..";

const BOUNDARY = /* @__PURE__ */ Symbol.for("everyfs.boundary");

/** Refuses a path that leaves the root. */
export function leave(boundary?: Boundary): never {
  const cause = boundary && Object.create({ [BOUNDARY]: boundary });
  throw new PathError("EACCES", "", "", { reason: "the path leaves the root of this file system", cause });
}

/** Undefined if `fs` is not confined. One that does not tell its boundary is taken to start targets at its root. */
export function* boundaryOf(fs: AnyFS): Task<Boundary | undefined> {
  try {
    yield* realPathTask(fs, BOUNDARY_PROBE);
    return undefined;
  } catch (error) {
    if (codeOf(error) !== "EACCES") throw error;
    return Object(Object(error).cause)[BOUNDARY] ?? ((target) => target);
  }
}

/** Where a confined FS lies. It serves only to tell where a link ends, and no caller can get at it. */
export interface Outside {
  /** It blocks, if the confined FS has a view that does. */
  readonly fs: AnyFS;
  readonly root: { readonly path: string };
}

export const outsides = /* @__PURE__ */ new WeakMap<Boundary, Outside>();
