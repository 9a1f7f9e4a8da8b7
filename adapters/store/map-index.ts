import { type BlockingStore, NOTHING } from "./store.js";

/** Every directory above `key`, the root included. */
function prefixesOf(key: string): string[] {
  const prefixes = [""];
  for (let at = key.indexOf("/"); at >= 0; at = key.indexOf("/", at + 1)) prefixes.push(key.slice(0, at + 1));
  return prefixes;
}

/** A `Map` whose `keys` goes by the prefix, so that no call looks at every key. Its owner may still change it. */
export class MapIndex implements BlockingStore {
  private readonly below = new Map<string, Set<string>>();
  /** Stands after the last key that was indexed. An iterator goes on to keys added later, unless it has once ended. */
  private unseen: Iterator<unknown>;

  constructor(private readonly map: Map<unknown, Uint8Array>) {
    this.unseen = map.keys();
  }

  get(key: string): Uint8Array | undefined {
    return this.map.get(key);
  }

  set(key: string, bytes: Uint8Array): void {
    this.map.set(key, bytes);
  }

  delete(key: string): void {
    this.map.delete(key);
    for (const prefix of prefixesOf(key)) {
      const keys = this.below.get(prefix);
      if (keys?.delete(key) && keys.size === 0) this.below.delete(prefix);
    }
  }

  keys(prefix: string): Iterable<string> {
    this.catchUp();
    if ((this.below.get("")?.size ?? 0) !== this.map.size) {
      // The owner has deleted some.
      this.below.clear();
      this.unseen = this.map.keys();
      this.catchUp();
    }
    return this.below.get(prefix) ?? [];
  }

  private catchUp(): void {
    // A key that is there only during this loop stops the iterator short of its end.
    const stop = {};
    this.map.set(stop, NOTHING);
    for (let key = this.unseen.next().value; key !== stop; key = this.unseen.next().value) {
      const name = String(key);
      for (const prefix of prefixesOf(name)) this.below.set(prefix, (this.below.get(prefix) ?? new Set()).add(name));
    }
    this.map.delete(stop);
  }
}
