import type { MemoryFS } from "../../adapters/memory/index.js";
import type { Wrapped } from "../../adapters/sub/index.js";
import { type AnyFile, FILE_WRITING, type Maybe, pathsOf, WRITING } from "../core/any-fs.js";
import { factsOf, stateFacts, type TakeTurn } from "../core/facts.js";
import { platform } from "../core/platform.js";
import { defineAnyFS } from "../define/define-fs.js";
import { forward, forwardFile } from "../define/forward.js";
import { printedAs } from "../define/printing.js";
import { isUnobserved } from "../runtime/unobserved.js";

/** A call that was made, and is held until its turn. */
export interface HeldCall {
  label: string;
  /** The first call after another's answer has that one's caller. Any further call has a new one. */
  caller: number;
  release(): void;
}

/** Gives the index of the call to go next. They are listed oldest first, and there are at least two. */
export type Choose = (held: readonly HeldCall[]) => number;

export interface Run<T> {
  fs: MemoryFS;
  /** Undefined if `work` did not end. */
  outcome: PromiseSettledResult<T> | undefined;
  /** As they took effect. */
  calls: HeldCall[];
  choices: { taken: number; of: number }[];
  /** A caller that seemed to poll was made to wait. */
  wasSteered: boolean;
  /** A file was opened on the `sync` view outside any step. Async code may have used it, unseen. */
  openedUnseen: boolean;
  /** A call came after steps had been taken without it, from a caller that had waited for a timer or the like. */
  cameLate: boolean;
}

export interface Timing {
  /** How long `work` may go on with no call, or only with calls that it has made since the last change. */
  timeoutMs: number;
  /** Pauses before each of the first steps, so that a caller who waits for a timer shows as late. */
  isSlow?: boolean;
}

const SLOW = { steps: 100, pauseMs: 1 };
export const MAX_CALLS = 1_000_000;
/** How often the oldest call may be passed over. Without a bound, a loop that polls for a lock would never end. */
const PATIENCE = 10_000;
/** A call that is repeated while nothing changes is likely such a loop, and counts for this many. */
const POLL_WEIGHT = 200;
const CHANGING = new RegExp(`^f?(${[...WRITING, ...FILE_WRITING].join("|")}) `);
/** Turns of the event loop without a new call, after which all callers count as waiting. */
const QUIET_TURNS = 3;

// Taken now, before a test's fake timers can replace them.
const { setTimeout, clearTimeout } = globalThis;
const defer: (act: () => void) => unknown = platform("setImmediate") ?? setTimeout;
const nextTurn = (): Promise<void> => new Promise((resolve) => defer(resolve));

/** The time for which a run has got no further. */
class Stall {
  isTooLong = false;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly limitMs: number,
    private readonly onTooLong: () => void,
  ) {}

  goOn(): void {
    // A longer timer would fire at once.
    if (this.limitMs >= 2 ** 31) return;
    this.timer ??= setTimeout(() => {
      this.isTooLong = true;
      this.onTooLong();
    }, this.limitMs);
  }

  end(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }
}

type Hold = <T>(label: string, act: () => Maybe<T>) => Promise<T>;

/** `fs`, with every async call passed through `hold`. `onSyncOpen` hears of the files that get round it. */
function holding(fs: MemoryFS, hold: Hold, onSyncOpen: () => void): Wrapped<MemoryFS> {
  const take: TakeTurn = (op, paths, act) => hold(`${op} ${paths.join(" -> ")}`, act);
  const held = forward(fs, async (ability, args, next) => {
    const paths = pathsOf(ability, args).map(String);
    const result = await take(ability, paths, () => next(args));
    if (!ability.startsWith("open")) return result;
    return forwardFile(result as AnyFile, (name, given, act) => hold(`${name} ${paths[0]}`, () => act(given)));
  });
  const sync = forward(fs.sync, (ability, args, next) => {
    if (ability.startsWith("open")) onSyncOpen();
    return next(args);
  });
  const whole = defineAnyFS({ ...held, watch: fs.watch }, sync) as Wrapped<MemoryFS>;
  stateFacts(whole, { ...factsOf(fs), takeTurn: take }, { isOneStepEach: true });
  return printedAs(whole, "everyOrder(memoryFS)");
}

/** Runs `work` on `fs`, and lets its calls take effect one at a time, in the order that `choose` gives. */
export async function runInOrder<T>(
  fs: MemoryFS,
  work: (fs: Wrapped<MemoryFS>) => T | Promise<T>,
  choose: Choose,
  { timeoutMs, isSlow }: Timing,
): Promise<Run<T>> {
  const held: HeldCall[] = [];
  const calls: HeldCall[] = [];
  const choices: Run<T>["choices"] = [];
  const sinceChange = new Set<string>();
  let passedOver = 0;
  let callers = 0;
  let answered: number | undefined;
  let outcome: PromiseSettledResult<T> | undefined;
  let isOver = false;
  let wasSteered = false;
  let isInStep = false;
  let openedUnseen = false;
  let cameLate = false;
  let wake = (): void => {};
  const stall = new Stall(timeoutMs, () => wake());

  const asStep = <R>(act: () => R): R => {
    isInStep = true;
    try {
      return act();
    } finally {
      isInStep = false;
    }
  };
  const onSyncOpen = (): void => {
    openedUnseen ||= !isInStep && !isUnobserved();
  };
  const hold: Hold = async (label, act) => {
    if (isOver) return act();
    const caller = answered ?? callers++;
    answered = undefined;
    await new Promise<void>((release) => {
      held.push({ label, caller, release });
      wake();
    });
    const result = await asStep(act);
    if (CHANGING.test(label)) sinceChange.clear();
    return result;
  };
  const nextIndex = (): number => {
    if (held.length === 1) return 0;
    const wanted = choose(held);
    const { label } = held[wanted] as HeldCall;
    passedOver += sinceChange.has(label) ? POLL_WEIGHT : 1;
    const taken = passedOver > PATIENCE ? 0 : wanted;
    wasSteered ||= taken !== wanted;
    if (taken === 0) passedOver = 0;
    choices.push({ taken, of: held.length });
    return taken;
  };

  Promise.allSettled([(async () => work(holding(fs, hold, onSyncOpen)))()]).then(([settled]) => {
    outcome = settled;
    wake();
  });
  /** Waits for a call that the quiet turns have not brought. */
  const waitOn = async (wait: (end: () => void) => unknown): Promise<void> => {
    const before = held.length;
    await new Promise<void>(wait);
    cameLate ||= held.length > before && calls.length > 0;
  };
  while (calls.length < MAX_CALLS && !stall.isTooLong) {
    for (let quiet = 0; quiet < QUIET_TURNS; ) {
      const before = held.length;
      await nextTurn();
      quiet = held.length === before ? quiet + 1 : 0;
    }
    if (held.length > 0) {
      if (isSlow && calls.length < SLOW.steps) await waitOn((end) => setTimeout(end, SLOW.pauseMs));
      const [call] = held.splice(nextIndex(), 1) as [HeldCall];
      if (!sinceChange.has(call.label)) stall.end();
      // Reading a long file looks like polling, and is not.
      else if (!call.label.startsWith("read ")) stall.goOn();
      sinceChange.add(call.label);
      calls.push(call);
      answered = call.caller;
      call.release();
    } else if (outcome) {
      isOver = true;
      break;
    } else if (!stall.isTooLong) {
      stall.goOn();
      await waitOn((end) => {
        wake = end;
      });
    }
  }
  stall.end();
  return { fs, outcome: isOver ? outcome : undefined, calls, choices, wasSteered, openedUnseen, cameLate };
}
