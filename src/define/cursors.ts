import type { AnyFile, Maybe } from "../core/any-fs.js";
import type { DirEntry } from "../core/contracts.js";
import { fail } from "../core/errors.js";
import { after } from "../runtime/task.js";

export type Whence = "start" | "current" | "end";

/** Where a `seek` lands. `size` is asked only when it matters. */
export function seekTarget(
  offset: number,
  from: Whence | undefined,
  position: number,
  size: () => Maybe<number>,
): Maybe<number> {
  return after(from === "end" ? size() : from === "current" ? position : 0, (origin) =>
    origin + offset < 0 ? fail("EINVAL", "the position would be before the start") : origin + offset,
  );
}

/** An open directory's `readDir`, over a listing that is taken at the first call. */
export function listingCursor(list: () => Maybe<readonly DirEntry[]>): (limit?: number) => Maybe<DirEntry[]> {
  let listing: readonly DirEntry[] | undefined;
  let at = 0;
  return (limit = Infinity) =>
    after(listing ?? list(), (entries) => {
      listing = entries;
      const batch = entries.slice(at, at + limit);
      at += batch.length;
      return batch;
    });
}

/** `read`, `readAt` and `seek` over `size` bytes. `readAt` is only ever asked for bytes within them. */
export function positioned(
  readAt: (into: Uint8Array, offset: number) => Maybe<number>,
  size: number,
): Required<Pick<AnyFile, "read" | "readAt" | "seek">> {
  let position = 0;
  const within = (into: Uint8Array, offset: number): Maybe<number> =>
    offset < size && into.length > 0 ? readAt(into.subarray(0, Math.min(into.length, size - offset)), offset) : 0;
  return {
    readAt: within,
    read: (into) =>
      after(within(into, position), (count) => {
        position += count;
        return count;
      }),
    seek(offset, from) {
      position = seekTarget(offset, from, position, () => size) as number;
      return position;
    },
  };
}
