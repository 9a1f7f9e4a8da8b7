import type { Choice } from "./choice.js";
import type { Form } from "./form.js";

const MOST_BYTES = 32 << 20;
/** What a form's facts and its place in the map are taken to cost. */
const OVERHEAD = 1024;

export interface Kept {
  readonly form: Form;
  /** What was found when the form was chosen. */
  readonly choice: Choice;
  readonly isOnDisk: boolean;
  /** On disk: how many requests had come when the choice was last seen to hold. */
  checkedAfter: number;
  /** Elsewhere: until this time only the form's source is checked, and the rest of the choice is taken on trust. */
  trustedUntil: number;
}

interface CacheEntry {
  kept: Kept;
  cost: number;
  wasUsed: boolean;
}

/** The forms served lately, within a bound. The oldest goes first, unless it was used since it last had its turn. */
export class FormCache {
  private readonly slots = new Map<string, CacheEntry>();
  private size = 0;

  get(key: string): Kept | undefined {
    const slot = this.slots.get(key);
    if (slot) slot.wasUsed = true;
    return slot?.kept;
  }

  delete(key: string): void {
    this.size -= this.slots.get(key)?.cost ?? 0;
    this.slots.delete(key);
  }

  set(key: string, kept: Kept): void {
    this.delete(key);
    const cost = (kept.form.bytes?.length ?? 0) + key.length + OVERHEAD;
    if (cost > MOST_BYTES / 8) return;
    this.size += cost;
    for (const [oldKey, slot] of this.slots) {
      if (this.size <= MOST_BYTES) break;
      this.slots.delete(oldKey);
      if (slot.wasUsed) this.slots.set(oldKey, { ...slot, wasUsed: false });
      else this.size -= slot.cost;
    }
    this.slots.set(key, { kept, cost, wasUsed: false });
  }
}
