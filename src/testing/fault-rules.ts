import { checkCount } from "../core/arguments.js";
import { isErrnoName, PathError } from "../core/errors.js";
import { relative } from "../core/paths.js";

const OPS = [
  "open",
  "read",
  "write",
  "seek",
  "truncate",
  "fsync",
  "close",
  "stat",
  "readDir",
  "mkdir",
  "remove",
  "rename",
  "symlink",
  "readlink",
  "realPath",
  "link",
  "chmod",
  "chown",
  "utimes",
  "access",
  "statfs",
  "watch",
] as const;

/** A call by what it does: `open` covers `openFile`, `read` covers `readAt`, `stat` covers `lstat`, and so on. */
export type FaultOp = (typeof OPS)[number];

/** One call, as `withFaults` records it. */
export interface Call {
  op: FaultOp;
  /**
   * As the caller wrote it. For a file's methods, the path that it was opened by. Under `mockFs` or `toNodeFs` it
   * starts at the root of the FS, as in `/a.txt`.
   */
  path: string;
  dest?: string;
  /** The error code, if the call failed, by a rule or by itself. */
  code?: string;
}

/** Which calls `withFaults` disturbs, and how. */
export interface FaultRule {
  /** Default: every call. */
  op?: FaultOp | undefined;
  /**
   * Either path of the call, taken from the root of the FS, with no leading slash and its links unresolved. Under
   * `mockFs`, that root is `at` and not the real one. Default: every path.
   */
  path?: string | RegExp | ((path: string) => boolean) | undefined;
  /** How many matching calls to let through first. Default: 0. */
  after?: number | undefined;
  /** How many to fire on after that. Default: all. */
  times?: number | undefined;
  /** Default: `"EIO"`, unless the rule only delays or shortens a read. */
  code?: string | undefined;
  /** Waits this long first. A sync call blocks, and so do the descriptors of `toNodeFs`. */
  delayMs?: number | undefined;
  /** A read gives at most this many bytes. A write stores this many, then fails. */
  bytes?: number | undefined;
}

/** What the rules do to one call. */
export type Verdict = Pick<FaultRule, "code" | "delayMs" | "bytes">;

function refuse(reason: string): never {
  throw new PathError("EINVAL", "withFaults", "", { reason });
}

function check(rule: FaultRule): void {
  for (const key of Object.keys(rule)) {
    if (!["op", "path", "after", "times", "code", "delayMs", "bytes"].includes(key))
      refuse(`unknown rule key "${key}"`);
  }
  if (rule.op !== undefined && !OPS.includes(rule.op)) refuse(`unknown op "${rule.op}"; use one of ${OPS.join(", ")}`);
  if (rule.code !== undefined && !isErrnoName(rule.code)) refuse(`"${rule.code}" is no errno name`);
  if (rule.bytes !== undefined && rule.op !== "read" && rule.op !== "write") refuse('bytes needs op "read" or "write"');
  for (const key of ["after", "times", "delayMs"] as const) checkCount("withFaults", key, rule[key] ?? 0);
  // A read of 0 bytes would mean the end of the file.
  checkCount("withFaults", "bytes", rule.bytes ?? 1, rule.op === "read" ? 1 : 0);
}

function matches({ op, path }: FaultRule, call: Call): boolean {
  if (op !== undefined && op !== call.op) return false;
  return [call.path, call.dest ?? call.path].some((each) => {
    const clean = relative("/", each);
    if (typeof path === "string") return relative("/", path) === clean;
    return path === undefined || (typeof path === "function" ? path(clean) : clean.search(path) >= 0);
  });
}

export class Rules {
  private readonly states: { rule: FaultRule; seen: number; fired: number }[];

  constructor(rules: readonly FaultRule[]) {
    if (!Array.isArray(rules)) refuse("the rules must be an array");
    rules.forEach(check);
    this.states = rules.map((rule) => ({ rule, seen: 0, fired: 0 }));
  }

  /** Every rule counts the call. Delays add up, and the first rule that fails the call names the code. */
  judge(call: Call): Verdict {
    const verdict: Verdict = {};
    for (const state of this.states) {
      const { op, after = 0, times = Infinity, delayMs, bytes } = state.rule;
      if (!matches(state.rule, call) || state.seen++ < after || state.fired >= times || verdict.code) continue;
      state.fired++;
      const onlySlows = bytes === undefined ? delayMs !== undefined : op === "read";
      verdict.code = state.rule.code ?? (onlySlows ? undefined : "EIO");
      verdict.bytes ??= bytes;
      verdict.delayMs = (verdict.delayMs ?? 0) + (delayMs ?? 0);
    }
    return verdict;
  }

  unfired(): FaultRule[] {
    return this.states.filter(({ fired }) => fired === 0).map(({ rule }) => rule);
  }
}
