// A confined call holds a descriptor or two where Node's own holds none, so only so many may run at once.
import type { Maybe } from "../../../src/core/any-fs.js";
import { codeOf } from "../../../src/core/errors.js";
import { Lock } from "../../../src/runtime/lock.js";
import { readProc } from "./proc.js";

/** It starts small, and grows with each call that succeeds. */
const CALLS_IN_PROCESS = /* @__PURE__ */ new Lock(8);

let knownLimit: number | undefined;

/** This process's `ulimit -n`, or 0 while it cannot be read. */
function descriptorLimit(): number {
  try {
    knownLimit ??= Number(/^Max open files +(\d+)/m.exec(readProc("limits"))?.[1] ?? Infinity);
  } catch (error) {
    if (!isShortage(error)) knownLimit = Infinity;
  }
  return knownLimit ?? 0;
}

function isShortage(error: unknown): boolean {
  return codeOf(error) === "EMFILE" || codeOf(error) === "ENFILE";
}

/** Leaves most descriptors to the rest of the program. Over 128 calls would only wait for a thread. */
function mostAtOnce(): number {
  return Math.min(Math.ceil(descriptorLimit() / 8) || 1, 128);
}

/** Then an async job makes no blocking calls, since those could not wait for a descriptor. */
export function hasFewDescriptors(): boolean {
  return descriptorLimit() < 128;
}

/**
 * Runs `act` when there is room. If descriptors run out, the room is halved and it is tried again, which is safe since
 * a call opens all that it needs before it changes anything. Only a call that ran alone fails for that.
 */
export async function withinDescriptorLimit<T>(act: () => Maybe<T>): Promise<T> {
  const calls = CALLS_IN_PROCESS;
  for (;;) {
    const waiting = calls.enter();
    if (waiting) await waiting;
    const room = calls.capacity;
    const isAlone = room === 1 && calls.holders === 1;
    try {
      const result = await act();
      calls.capacity = Math.min(calls.capacity + 1, mostAtOnce());
      return result;
    } catch (error) {
      if (isAlone || !isShortage(error)) throw error;
      calls.capacity = Math.min(calls.capacity, Math.ceil(room / 2));
    } finally {
      calls.leave();
    }
  }
}
