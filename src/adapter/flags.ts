import { checked } from "../core/errors.js";
import { type Access, type OpenFlags, parseFlags as parse } from "../core/flags.js";

/** What a flag string of `node:fs` means. Any other string fails with `EINVAL`. */
export function parseFlags(flags: OpenFlags): Access {
  return { ...checked("parseFlags", "", () => parse(flags)) };
}
