// A download that nobody is reading holds one of the client's few sockets, and its reader may be waiting for another.
// So it gives its socket up as soon as a request needs one.
import type { Agent } from "node:http";

const TICK_MS = 10;
/** How many ticks a download may idle first: where the pool shows its queue, and where we can only guess. */
const PATIENCE = { seen: 2, guessed: 25 };

export interface Holder {
  /** The pool that the socket is from, if the client's handler has one that we know. */
  readonly agent: Agent | undefined;
  giveUp(): void;
}

/** With the ticks that each has idled for. */
const idle = new Map<Holder, number>();
let unanswered = 0;
let timer: NodeJS.Timeout | undefined;

function isWanted({ agent }: Holder, ticks: number): boolean {
  if (!agent) return ticks >= PATIENCE.guessed && unanswered > 0;
  return ticks >= PATIENCE.seen && Object.values(agent.requests).some((queue) => queue?.length);
}

function tick(): void {
  for (const [holder, ticks] of idle) {
    if (!isWanted(holder, ticks + 1)) idle.set(holder, ticks + 1);
    else if (idle.delete(holder)) holder.giveUp();
  }
  if (idle.size > 0) return;
  clearInterval(timer);
  timer = undefined;
}

/** An open file does not keep the process alive, but a request that waits for its socket must. */
function holdProcess(): void {
  if (unanswered > 0) timer?.ref?.();
  else timer?.unref?.();
}

export function markIdle(holder: Holder): void {
  idle.set(holder, 0);
  timer ??= setInterval(tick, TICK_MS);
  holdProcess();
}

export function markBusy(holder: Holder): void {
  idle.delete(holder);
}

/** Every request goes through here. */
export async function needingSocket<T>(request: Promise<T>): Promise<T> {
  unanswered++;
  holdProcess();
  try {
    return await request;
  } finally {
    unanswered--;
    holdProcess();
  }
}
