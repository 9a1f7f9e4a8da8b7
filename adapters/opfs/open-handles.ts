import type { FileHandle } from "./handles.js";

/** What this page has open, found by any handle of the same file. */
export class OpenHandles<T extends { readonly handle: FileHandle }> {
  private readonly byName = new Map<string, Set<T>>();

  /** Returns how to take it out again. */
  add(item: T): () => void {
    // A picked folder may ignore case.
    const name = item.handle.name.toLowerCase();
    const items = this.byName.get(name) ?? new Set();
    this.byName.set(name, items.add(item));
    return () => {
      if (items.delete(item) && items.size === 0) this.byName.delete(name);
    };
  }

  async of(handle: FileHandle): Promise<T[]> {
    const found: T[] = [];
    for (const item of this.byName.get(handle.name.toLowerCase()) ?? []) {
      if (await item.handle.isSameEntry(handle)) found.push(item);
    }
    return found;
  }
}
