import { isPromise, type Maybe } from "../../src/runtime/task.js";

interface Waiter {
  isAlone: boolean;
  begin(): void;
}

/** One order for an overlay's async calls. Most overlap freely. One that runs alone follows all before it. */
export class Turns {
  private readonly waiting = new Set<Waiter>();
  private running = 0;
  private isAlone = false;

  /** Starts `act` at once if it can. The signal ends only the wait. */
  take<T>(isAlone: boolean, act: () => Maybe<T>, signal?: AbortSignal): Maybe<T> {
    if (this.waiting.size === 0 && this.hasRoom(isAlone)) return this.run(isAlone, act);
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.waiting.delete(waiter);
        reject(signal?.reason);
        this.admit();
      };
      const begin = (): void => {
        signal?.removeEventListener("abort", giveUp);
        resolve((async () => this.run(isAlone, act))());
      };
      const waiter = { isAlone, begin };
      this.waiting.add(waiter);
      signal?.addEventListener("abort", giveUp);
    });
  }

  private hasRoom(isAlone: boolean): boolean {
    return this.running === 0 || !(isAlone || this.isAlone);
  }

  /** It counts as running from the start, since the base may call back into the overlay. */
  private run<T>(isAlone: boolean, act: () => Maybe<T>): Maybe<T> {
    this.running++;
    this.isAlone = isAlone;
    let result: Maybe<T> | undefined;
    try {
      result = act();
      return isPromise(result) ? result.finally(() => this.leave()) : result;
    } finally {
      if (!isPromise(result)) this.leave();
    }
  }

  private leave(): void {
    // Not at once, or a long queue of calls that do not wait would nest.
    if (--this.running === 0 && this.waiting.size > 0) Promise.resolve().then(() => this.admit());
  }

  private admit(): void {
    for (const waiter of this.waiting) {
      if (!this.hasRoom(waiter.isAlone)) return;
      this.waiting.delete(waiter);
      waiter.begin();
    }
  }
}
