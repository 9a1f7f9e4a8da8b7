import { cutAfter, getAt, type Owner, type SparseArray, setAt } from "./sparse-array.js";

const PAGE_SIZE = 16384;
/** A larger one is quicker to fill, but a single small file keeps the whole of it alive. */
const SLAB_SIZE = 65536;
const SLAB_LIMIT = PAGE_SIZE / 4;

/** ext4's limit. */
export const MAX_FILE_SIZE = 2 ** 44 - 4096;

/** Part of a file: `store` from `start`, for `capacity` bytes. The rest of the page, and a missing page, is zeros. */
interface Page {
  readonly owner: Owner;
  readonly store: Uint8Array;
  readonly start: number;
  readonly capacity: number;
}

export type Pages = SparseArray<Page>;

// Small pages are cut from a shared slab: a typed array of their own would cost more than their bytes.
let slab: Uint8Array | undefined;
let slabUsed = 0;

function allocate(capacity: number, owner: Owner): Page {
  if (capacity > SLAB_LIMIT) return { owner, store: new Uint8Array(capacity), start: 0, capacity };
  if (!slab || slabUsed + capacity > SLAB_SIZE) {
    slab = new Uint8Array(SLAB_SIZE);
    slabUsed = 0;
  }
  slabUsed += capacity;
  return { owner, store: slab, start: slabUsed - capacity, capacity };
}

/** Copies `length` bytes at `offset` to the start of `into`. */
export function readPages(pages: Pages, offset: number, into: Uint8Array, length: number): void {
  for (let done = 0; done < length; ) {
    const within = (offset + done) % PAGE_SIZE;
    const count = Math.min(length - done, PAGE_SIZE - within);
    const page = getAt(pages, (offset + done - within) / PAGE_SIZE);
    const stored = page ? Math.max(0, Math.min(count, page.capacity - within)) : 0;
    if (page && stored) into.set(page.store.subarray(page.start + within, page.start + within + stored), done);
    if (stored < count) into.fill(0, done + stored, done + count);
    done += count;
  }
}

/** The first `size` bytes, in a buffer of their own. */
export function copyPages(pages: Pages, size: number): Uint8Array {
  const first = getAt(pages, 0);
  if (first && size <= first.capacity) return first.store.slice(first.start, first.start + size);
  const bytes = new Uint8Array(size);
  readPages(pages, 0, bytes, size);
  return bytes;
}

export function writePages(pages: Pages, offset: number, bytes: Uint8Array, owner: Owner): Pages {
  let result = pages;
  for (let done = 0; done < bytes.length; ) {
    const within = (offset + done) % PAGE_SIZE;
    const index = (offset + done - within) / PAGE_SIZE;
    const count = Math.min(bytes.length - done, PAGE_SIZE - within);
    const old = getAt(result, index);
    let page = old;
    if (page?.owner !== owner || page.capacity < within + count) {
      // Doubling keeps a run of small appends linear.
      const kept = old?.capacity ?? 0;
      page = allocate(kept >= within + count ? kept : Math.min(PAGE_SIZE, Math.max(within + count, kept * 2)), owner);
      if (old) page.store.set(old.store.subarray(old.start, old.start + kept), page.start);
      result = setAt(result, index, page, owner);
    }
    page.store.set(count === bytes.length ? bytes : bytes.subarray(done, done + count), page.start + within);
    done += count;
  }
  return result;
}

/** Forgets the bytes from `size` on, so that they read as zeros if the file grows again. */
export function cutPages(pages: Pages, size: number, owner: Owner): Pages {
  if (size === 0) return undefined;
  const index = Math.ceil(size / PAGE_SIZE) - 1;
  const capacity = size - index * PAGE_SIZE;
  const result = cutAfter(pages, index, owner);
  const last = getAt(result, index);
  return last && last.capacity > capacity ? setAt(result, index, { ...last, capacity }, owner) : result;
}
