import type { MemoryFS } from "../../adapters/memory/index.js";
import type { Wrapped } from "../../adapters/sub.js";
import { PathError } from "../errors.js";
import { checkCount } from "../kit/arguments.js";
import { type Choose, type Run, runInOrder } from "./order-run.js";
import { seededRandom } from "./random.js";

/** The options of `everyOrder`. */
export interface EveryOrderOptions {
  /** The most orders to yield. If there are more, they are sampled. Default: 1,000. */
  limit?: number | undefined;
  /** For the sample. Default: 1. */
  seed?: number | undefined;
  /** Runs one order alone. Give its description, or the code at the start of that, such as `"0.1.1"`. */
  replay?: string | undefined;
}

/** One run of `everyOrder`. */
export interface Order<T> {
  /** The fork as `work` left it. */
  fs: MemoryFS;
  /** How `work` ended. */
  outcome: PromiseSettledResult<T>;
  /** The order's code, and the calls as they took effect, each with a letter for its caller. */
  description: string;
  /** False if the orders are a sample, or if a file was opened on the `sync` view, whose calls are no steps. */
  exhaustive: boolean;
}

type Play<T> = (choose: Choose) => Promise<Run<T>>;

const NAMED_CALLS = 40;
const PARTIAL = "not exhaustive: a file was opened on the sync view";

function refuse(reason: string): never {
  throw new PathError("EINVAL", "everyOrder", "", { reason });
}

/** Makes these choices, and after them lets the oldest call go. */
function following(choices: readonly number[]): Choose {
  let at = 0;
  return (held) => Math.min(choices[at++] ?? 0, held.length - 1);
}

/** The choices of a run. `1x3` stands for `1.1.1`, and zeros at the end are left out. */
function codeOf({ choices }: Run<unknown>): string {
  const spans: { taken: number; count: number }[] = [];
  for (const { taken } of choices) {
    const last = spans.at(-1);
    if (last?.taken === taken) last.count++;
    else spans.push({ taken, count: 1 });
  }
  if (spans.at(-1)?.taken === 0) spans.pop();
  return (
    spans.map(({ taken, count }) => (count > 2 ? `${taken}x${count}` : Array(count).fill(taken).join("."))).join(".") ||
    "0"
  );
}

async function replayed<T>(play: Play<T>, given: string): Promise<Run<T>> {
  const code =
    /^(?:order )?(\d+(?:x\d{1,6})?(?:\.\d+(?:x\d{1,6})?)*)(?::|$)/.exec(given)?.[1] ??
    refuse(`replay must be an order's description or its code, got ${JSON.stringify(given)}`);
  const choices = code.split(".").flatMap((span) => {
    const [taken, count = 1] = span.split("x").map(Number);
    return Array<number>(count).fill(taken as number);
  });
  const run = await play(following(choices));
  const fits = choices.every((taken, at) => taken === (run.choices[at]?.taken ?? 0));
  return fits ? run : refuse(`work has no order ${code}: its calls have changed`);
}

/** Every run, or undefined as soon as it shows that there are more than `limit`, or that `work` does not repeat. */
async function allRuns<T>(play: Play<T>, limit: number): Promise<Run<T>[] | undefined> {
  const runs: Run<T>[] = [];
  let planned: Run<T>["choices"] = [];
  for (;;) {
    const run = await play(following(planned.map(({ taken }) => taken)));
    const { choices } = run;
    runs.push(run);
    const untried = choices.reduce((sum, { taken, of }) => sum + of - 1 - taken, 0);
    const strayed = run.wasSteered || planned.some(({ of }, at) => choices[at]?.of !== of);
    if (strayed || runs.length + untried > limit) return undefined;
    const turn = choices.findLastIndex(({ taken, of }) => taken < of - 1);
    if (turn < 0) return runs;
    planned = choices.slice(0, turn + 1).map(({ taken, of }, at) => ({ taken: at === turn ? taken + 1 : taken, of }));
  }
}

/** Lets the caller of the highest rank run on. Whenever `upset` says so, that one drops to the bottom. */
function ranked(rankOf: (caller: number) => number, upset: () => boolean = () => false): Choose {
  const ranks: number[] = [];
  let bottom = -Number.MAX_SAFE_INTEGER / 2;
  return (held) => {
    for (const { caller } of held) ranks[caller] ??= rankOf(caller);
    const rankAt = (at: number): number => ranks[held[at]?.caller as number] as number;
    const best = held.reduce((top, _, at) => (rankAt(at) > rankAt(top) ? at : top), 0);
    if (upset()) ranks[held[best]?.caller as number] = bottom--;
    return best;
  };
}

/** The first caller far ahead, the last one far ahead, and all in step. Then orders with few switches and with many. */
async function* sampledRuns<T>(play: Play<T>, attempts: number, seed: number): AsyncIterable<Run<T>> {
  const random = seededRandom(seed);
  yield await play(ranked((caller) => -caller));
  yield await play(ranked((caller) => caller));
  const inStep = await play(following([]));
  yield inStep;
  for (let attempt = 0; attempt < attempts; attempt++) {
    const chance = (2 * inStep.choices.length + 1) ** -random();
    yield await play(
      attempt % 3 === 2 ? (held) => Math.floor(random() * held.length) : ranked(random, () => random() < chance),
    );
  }
}

function toOrder<T>(run: Run<T>, method: string): Order<T> {
  const letterOf = (caller: number): string =>
    String.fromCharCode(65 + (caller % 26)) + (Math.floor(caller / 26) || "");
  const named = run.calls.slice(0, NAMED_CALLS).map(({ caller, label }) => `${letterOf(caller)} ${label}`);
  if (run.calls.length > NAMED_CALLS) named.push(`and ${run.calls.length - NAMED_CALLS} more`);
  const description = `order ${codeOf(run)}: ${named.join(", ") || "no calls"} [${method}]`;
  return { fs: run.fs, outcome: run.outcome, description, exhaustive: method === "exhaustive" };
}

/**
 * Runs `work` on a fresh fork of `base` for each order in which its overlapping calls can take effect. Each call is
 * one step, and a sync call takes effect at once. Runs may be made ahead of the loop, so `work` should keep no state.
 */
export async function* everyOrder<T>(
  base: MemoryFS,
  work: (fs: Wrapped<MemoryFS>) => T | Promise<T>,
  { limit = 1000, seed = 1, replay }: EveryOrderOptions = {},
): AsyncIterableIterator<Order<T>> {
  checkCount("everyOrder", "limit", limit, 1);
  checkCount("everyOrder", "seed", seed, -Infinity);
  if (!base?.fork) refuse("the base must be a memoryFS");
  if (typeof work !== "function") refuse("work must be a function");
  const start = base.fork();
  const play: Play<T> = (choose) => runInOrder(start.fork(), work, choose);
  const known = replay === undefined ? await allRuns(play, limit) : [await replayed(play, replay)];
  if (known) {
    const reach = known.some(({ openedUnseen }) => openedUnseen) ? PARTIAL : "exhaustive";
    for (const run of known) yield toOrder(run, replay === undefined ? reach : "replayed");
    return;
  }
  const size = limit === Infinity ? 1000 : limit;
  const seen = new Set<string>();
  for await (const run of sampledRuns(play, size * 4, seed)) {
    if (seen.has(codeOf(run))) continue;
    seen.add(codeOf(run));
    yield toOrder(run, `a sample of at most ${size}, seed ${seed}`);
    if (seen.size === size) return;
  }
}
