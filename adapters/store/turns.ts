import { after, inOrder, isPromise, type Maybe } from "../../src/runtime/task.js";

/** Calls take effect in the order in which they were made. Reads overlap with each other, and a change runs alone. */
export class Turns {
  private readonly schedule = inOrder();
  private readonly reads = new Set<Promise<unknown>>();

  reading<T>(act: () => Maybe<T>): Maybe<T> {
    // In a box, so that the turn is over once the read has started.
    const started = this.schedule(() => {
      const result = act();
      if (isPromise(result)) {
        const forget = (): boolean => this.reads.delete(result);
        this.reads.add(result);
        result.then(forget, forget);
      }
      return { result };
    });
    return after(started, ({ result }) => result);
  }

  changing<T>(act: () => Maybe<T>): Maybe<T> {
    return this.schedule(() => (this.reads.size === 0 ? act() : Promise.allSettled(this.reads).then(act)));
  }
}
