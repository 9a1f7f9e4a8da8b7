import type { Directory, FileHandle } from "./handles.js";

/** What this page has open, found by any handle of the same file or of a directory above it. */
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

  async within(handle: Directory | FileHandle): Promise<T[]> {
    const found: T[] = [];
    for (const items of handle.kind === "file" ? [this.byName.get(handle.name.toLowerCase())] : this.byName.values()) {
      for (const item of items ?? []) {
        // A handle whose file has gone may refuse to answer.
        const asking = handle.kind === "file" ? item.handle.isSameEntry(handle) : handle.resolve(item.handle);
        if (await asking.catch(() => false)) found.push(item);
      }
    }
    return found;
  }
}
