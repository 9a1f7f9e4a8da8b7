import { PathError } from "../core/errors.js";

/** Fails a call of the mock's own, which has no path. */
export function refuse(op: string, reason: string, code = "EINVAL"): never {
  throw new PathError(code, op, "", { reason });
}
