// Chromium keeps the writes to `a` beside it, in `a.crswap` or else `a.1.crswap` and so on. A crash leaves them there.
import type { DirEntry } from "../../src/entries/index.js";
import type { Directory } from "./handles.js";

export const SWAP = ".crswap";

/** One whose file is not there stays, since it may be somebody's own. */
export function withoutSwapFiles(entries: DirEntry[]): DirEntry[] {
  const names = new Set(entries.map(({ name }) => name));
  const isSwap = (name: string): boolean =>
    name.endsWith(SWAP) &&
    [name.slice(0, -SWAP.length), name.replace(/\.\d+\.crswap$/, "")].some((of) => of !== name && names.has(of));
  return entries.filter(({ name }) => !isSwap(name));
}

/** For a file that has lost its name. A number is skipped where the draft before it was still being removed. */
export async function removeSwapFiles(dir: Directory, name: string): Promise<void> {
  for (let [number, misses] = [0, 0]; misses < 2; number++) {
    misses = await dir.removeEntry(number === 0 ? name + SWAP : `${name}.${number}${SWAP}`).then(
      () => 0,
      () => misses + 1,
    );
  }
}
