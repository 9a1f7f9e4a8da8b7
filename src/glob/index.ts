import fastGlob from "fast-glob";
import type { SyncFS } from "../abilities.js";
import type { FS, SignalOptions } from "../contracts.js";
import { PathError } from "../errors.js";
import { realPathTask } from "../helpers/real-path.js";
import { statTask, unlessMissing } from "../helpers/stat.js";
import { type Face, syncOf } from "../kit/face.js";
import { type Maybe, runAsync, runSync, type Task, wait } from "../kit/task.js";
import { childPath, relative } from "../paths.js";
import { bridge } from "./bridge.js";
import { preparePatterns } from "./patterns.js";
import { hideBackslashes, hideBreaks, reveal } from "./stand-ins.js";

/** fast-glob's options of the same names. Only `cwd` and `followSymbolicLinks` have other defaults. */
export interface GlobOptions extends SignalOptions {
  /** Default: the FS's root. */
  cwd?: string;
  /** Default: false. A link that closes a cycle is listed and not entered. */
  followSymbolicLinks?: boolean;
  ignore?: string[];
  dot?: boolean;
  deep?: number;
  onlyFiles?: boolean;
  onlyDirectories?: boolean;
  markDirectories?: boolean;
  absolute?: boolean;
  baseNameMatch?: boolean;
  braceExpansion?: boolean;
  caseSensitiveMatch?: boolean;
  extglob?: boolean;
  globstar?: boolean;
  suppressErrors?: boolean;
  concurrency?: number;
}

type Patterns = string | readonly string[];
type Search = (patterns: string[], options: fastGlob.Options) => Maybe<string[]>;

function* globTask(fs: Face, given: Patterns, search: Search, options: GlobOptions = {}): Task<string[]> {
  const { signal, followSymbolicLinks = false, concurrency = 32, absolute, ...rest } = options;
  signal?.throwIfAborted();
  if (![given].flat().every((pattern) => typeof pattern === "string" && pattern !== "")) {
    throw new PathError("EINVAL", "glob", "", { reason: "each pattern must be a string that is not empty" });
  }
  // Absolute, or fast-glob would resolve it against the process's directory.
  const cwd = yield* unlessMissing(realPathTask(fs, options.cwd ?? "."));
  if (cwd === undefined) return [];
  const settings = {
    ...rest,
    cwd: hideBackslashes(cwd),
    ignore: [options.ignore ?? []].flat().map(hideBreaks),
    followSymbolicLinks,
    concurrency,
    objectMode: false,
    stats: false,
    fs: bridge(fs, signal, followSymbolicLinks),
  };
  const patterns = preparePatterns([given].flat().map(hideBreaks), settings);
  const matches = yield* wait(search(patterns, settings));
  signal?.throwIfAborted();

  const results = new Set<string>();
  const asksForDirectory = patterns.some((pattern) => /\/[,}]|\/$/.test(pattern));
  for (const match of matches.map(reveal)) {
    const slash = match.endsWith("/") ? "/" : "";
    const whole = match[0] === "/" ? match : childPath(cwd, match);
    if (slash && asksForDirectory && (yield* unlessMissing(statTask(fs, whole)))?.type !== "directory") continue;
    if (absolute) results.add(`/${relative("/", whole)}${slash}`);
    else results.add(match[0] === "/" || match.startsWith("./") ? relative(cwd, whole) + slash : match);
  }
  return [...results].sort();
}

/** The paths that match, sorted and relative to `cwd`. Patterns are fast-glob's. */
export function glob(fs: FS, patterns: Patterns, options?: GlobOptions): Promise<string[]> {
  return runAsync(globTask(fs, patterns, fastGlob.async, options));
}

export function globSync(fs: SyncFS, patterns: Patterns, options?: GlobOptions): string[] {
  return runSync(globTask(syncOf(fs, "glob", options?.cwd ?? "."), patterns, fastGlob.sync, options));
}
