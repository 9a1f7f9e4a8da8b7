import type { SignalOptions } from "../core/contracts.js";

/** fast-glob's options of the same names. Only `cwd` and `followSymbolicLinks` have other defaults. */
export interface GlobOptions extends SignalOptions {
  /** Where patterns start. Default: the FS's root, which for `osFS()` is the working directory. */
  cwd?: string;
  /** Default: false. A link that closes a cycle is listed and not entered. */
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
