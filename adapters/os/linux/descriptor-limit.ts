// A confined call holds a descriptor or two where Node's own holds none, so only so many may run at once.
import type { Maybe } from "../../../src/core/any-fs.js";
import { codeOf } from "../../../src/core/errors.js";
import { Lock } from "../../../src/runtime/lock.js";
import { readProc } from "./proc.js";

/** More would only wait for a thread, and take descriptors from the rest of the program. */
const MOST_AT_ONCE = 16;

const CALLS_IN_PROCESS = /* @__PURE__ */ new Lock(MOST_AT_ONCE);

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
      calls.capacity = Math.min(calls.capacity + 1, MOST_AT_ONCE);
      return result;
    } catch (error) {
      if (isAlone || (codeOf(error) !== "EMFILE" && codeOf(error) !== "ENFILE")) throw error;
      calls.capacity = Math.min(calls.capacity, Math.ceil(room / 2));
    } finally {
      calls.leave();
    }
  }
}

let isLimitLow: boolean | undefined;

/** Under a low `ulimit -n`, an async job makes no blocking calls: those could not wait for a descriptor. */
export function hasFewDescriptors(): boolean {
  try {
    isLimitLow ??= Number(/^Max open files +(\d+)/m.exec(readProc("limits"))?.[1]) < 128;
    return isLimitLow;
  } catch {
    return true;
  }
}
