import type { WatchEvent, WatchOptions } from "../core/abilities.js";
import { checkPath } from "../core/arguments.js";
import { Refusal, toPathError } from "../core/errors.js";
import { rejectFromCaller } from "../core/stacks.js";
import { sharedAcrossCopies } from "../runtime/shared.js";

const MAX_UNREAD = 65_536;

/** Counts the events of all watches, so that they can be put in order. One that restates `cause` takes its number. */
export function serialOf(event: WatchEvent, cause?: WatchEvent): number {
  const serials = sharedAcrossCopies("watch-serials", () => ({ next: 0, given: new WeakMap<WatchEvent, number>() }));
  const serial = serials.given.get(cause ?? event) ?? serials.next++;
  serials.given.set(event, serial);
  return serial;
}

/** Where an adapter puts what it sees. */
export interface EventSink {
  emit(event: WatchEvent, cause?: WatchEvent): void;
  /** Ends the watch. The error reaches the loop after the events before it. */
  fail(error: unknown): void;
}

/**
 * The iterator behind every `watch`. `subscribe` runs at once and returns how to stop. An event that repeats the
 * newest unread one is dropped, as inotify does. Too many unread ones end the watch, with `ENOBUFS`.
 */
export function watchEvents(
  path: string,
  options: WatchOptions | undefined,
  subscribe: (sink: EventSink) => () => void,
): AsyncIterableIterator<WatchEvent> {
  const signal = options?.signal;
  let unread: WatchEvent[] = [];
  let reading: WatchEvent[] = [];
  const sleepers: (() => void)[] = [];
  const errors: unknown[] = [];
  let ended = false;
  let unsubscribe: (() => void) | undefined;

  const wake = (): void => {
    for (const sleeper of sleepers.splice(0)) sleeper();
  };
  const end = (): void => {
    if (!ended) unsubscribe?.();
    ended = true;
    signal?.removeEventListener("abort", end);
    wake();
  };
  const sink: EventSink = {
    emit(event, cause) {
      serialOf(event, cause);
      const newest = unread.at(-1);
      if (ended || (newest?.path === event.path && newest.kind === event.kind)) return;
      if (unread.length + reading.length >= MAX_UNREAD)
        sink.fail(new Refusal("ENOBUFS", `over the limit of ${MAX_UNREAD} unread events`));
      else unread.push(event);
      wake();
    },
    fail(error) {
      if (!ended) errors.push(toPathError(error, "watch", path));
      end();
    },
  };

  try {
    checkPath(path);
    signal?.addEventListener("abort", end);
    if (signal?.aborted) end();
    else unsubscribe = subscribe(sink);
    if (ended) unsubscribe?.();
  } catch (error) {
    sink.fail(error);
  }

  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      for (;;) {
        if (reading.length === 0) [reading, unread] = [unread.reverse(), reading];
        const value = signal?.aborted ? undefined : reading.pop();
        if (value) return { done: false, value };
        if (errors.length > 0) return rejectFromCaller(errors.pop());
        if (ended) return { done: true, value };
        await new Promise<void>((resolve) => sleepers.push(resolve));
      }
    },
    async return() {
      unread.length = reading.length = 0;
      end();
      return { done: true, value: undefined };
    },
  };
}
