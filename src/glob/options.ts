import type { SignalOptions } from "../core/contracts.js";
import { fail } from "../core/errors.js";

/**
 * fast-glob's options of the same names. Only `cwd` and `followSymbolicLinks` have other defaults. Its `objectMode`,
 * `stats`, `unique`, `throwErrorOnBrokenSymbolicLink` and `fs` fail with `ENOTSUP` unless they have their default
 * values.
 */
export interface GlobOptions extends SignalOptions {
  /** Where patterns start. Default: the FS's root, which for `osFS()` is the working directory. */
  cwd?: string;
  /**
   * Default: false, so a link counts as neither a file nor a directory. A link that closes a cycle is listed and not
   * entered.
   */
  followSymbolicLinks?: boolean;
  /** Patterns to leave out. */
  ignore?: string[];
  /** Lets wildcards match a leading dot. */
  dot?: boolean;
  /** The most levels to list below a pattern's fixed start. */
  deep?: number;
  /** Default: true. */
  onlyFiles?: boolean;
  onlyDirectories?: boolean;
  /** Ends each directory with a slash. */
  markDirectories?: boolean;
  /** Gives paths from the root. */
  absolute?: boolean;
  /** A pattern with no slash matches at any depth. */
  baseNameMatch?: boolean;
  /** Default: true. */
  braceExpansion?: boolean;
  /** Default: true. */
  caseSensitiveMatch?: boolean;
  /** Default: true. */
  extglob?: boolean;
  /** Default: true. */
  globstar?: boolean;
  /** Passes over what cannot be read. */
  suppressErrors?: boolean;
  /** Listings in flight. Default: 32. */
  concurrency?: number;
}

/** The rest of fast-glob's options, each with the one value that says what `glob` does anyway. */
const NOT_HONOURED = {
  objectMode: false,
  stats: false,
  unique: true,
  throwErrorOnBrokenSymbolicLink: false,
  fs: undefined,
};

export function checkHonoured(options: GlobOptions): void {
  for (const [name, usual] of Object.entries(NOT_HONOURED)) {
    if ((Reflect.get(options, name) ?? usual) !== usual) fail("ENOTSUP", `fast-glob's option ${name} is not supported`);
  }
}
