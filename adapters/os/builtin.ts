import type * as NodeFs from "node:fs";
import { createRequire } from "node:module";

/**
 * The real `node:fs`, for its constants, its classes and the standard descriptors. It is not imported, since an
 * import would lead back to us when a test runner has mocked `node:fs` with `toNodeFs`.
 */
export const builtinFs: typeof NodeFs =
  process.getBuiltinModule?.("node:fs") ?? createRequire(process.execPath)("node:fs");

export const { constants } = builtinFs;
