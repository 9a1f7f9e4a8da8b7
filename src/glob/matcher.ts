import micromatch from "micromatch";
import { automatonFor, type Meter } from "./automaton.js";
import { encodeLiterals } from "./literals.js";
import { parseRegex, type Syntax } from "./regex-syntax.js";

export type Matcher = (path: string) => boolean;

/** The most ways of splitting a path that the engine, which backtracks, is trusted with. */
const MOST_SPLITS = 500_000;
/** The engine refuses to compile a much longer expression. */
const LONGEST_SOURCE = 10_000;

/** A match can take `branches` routes, each through up to `loops` repeats that may end anywhere. */
interface Ways {
  branches: number;
  loops: number;
}

const ONE_WAY: Ways = { branches: 1, loops: 0 };

function waysOf(node: Syntax): Ways {
  if (node.kind === "atom") return ONE_WAY;
  if (node.kind === "sequence" || node.kind === "choice") {
    let [branches, loops] = [node.kind === "sequence" ? 1 : 0, 0];
    for (const part of node.parts) {
      const ways = waysOf(part);
      branches = node.kind === "sequence" ? branches * ways.branches : branches + ways.branches;
      loops = node.kind === "sequence" ? loops + ways.loops : Math.max(loops, ways.loops);
    }
    return { branches, loops };
  }
  const { branches, loops } = node.body ? waysOf(node.body) : ONE_WAY;
  // Nothing backtracks into a look-around, so a small one costs a constant.
  if (node.kind !== "repeat") return loops === 0 && branches <= 16 ? ONE_WAY : { branches, loops };
  if (node.most <= 2) return { branches: (branches + 1) ** node.most, loops: loops * node.most };
  return { branches: branches === 1 && loops === 0 ? 1 : Infinity, loops: 1 };
}

/** The longest text, to within a factor of two, whose splits among the loops stay under the bound. */
function safeLength({ branches, loops }: Ways): number {
  for (let length = 1 << 16; length >= 1; length >>= 1) {
    let splits = branches;
    for (let loop = 1; loop <= loops && splits <= MOST_SPLITS; loop++) splits *= (length + loop) / loop;
    if (splits <= MOST_SPLITS) return length;
  }
  return -1;
}

function compile(pattern: string, options: micromatch.Options, meter: Meter): Matcher {
  const { source } = micromatch.makeRe(encodeLiterals(pattern), options);
  // Without `s`, a `**` would stop at a line break in a name.
  const flags = options.nocase ? "is" : "s";
  const regex = new RegExp(source, flags);
  const syntax = parseRegex(source);
  const longest = source.length > LONGEST_SOURCE ? -1 : safeLength(waysOf(syntax));
  let steady: Matcher | undefined;
  return (path) => {
    meter.work += path.length;
    if (path.length <= longest) return regex.test(path);
    steady ??= automatonFor(syntax, flags, meter);
    return steady(path);
  };
}

/** Tests whole paths against a pattern, in bounded time. It is compiled on first use. */
export function matcherFor(pattern: string, options: micromatch.Options, meter: Meter): Matcher {
  let compiled: Matcher | undefined;
  return (path) => {
    compiled ??= compile(pattern, options, meter);
    return compiled(path);
  };
}
