import type { Choice } from "./choice.js";
import type { Form } from "./form.js";

const MOST_BYTES = 32 << 20;
/** More than a form's objects and its place in the map take in V8, apart from their text. */
const OVERHEAD = 2048;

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

/** A character takes up to two bytes. */
function costOf(key: string, { form, choice }: Kept): number {
  const texts = [form.source, choice.original, choice.sibling].flatMap((file) =>
    file ? [file.path, file.info.name, file.info.etag, JSON.stringify(file.info.headers)] : [],
  );
  return OVERHEAD + (form.bytes?.length ?? 0) + 2 * [key, form.validators.etag, ...texts].join("").length;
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
    const cost = costOf(key, kept);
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
