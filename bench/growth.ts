import assert from "node:assert";
import { appendFileSync, memoryFS, mkdirAllSync, removeAllSync, statSync, walkSync, writeFileSync } from "everyfs";
import { type Rows, race, show, verdict } from "./measure.js";

const LINE = new Uint8Array(16);

/** Each returns true if the work came out right. */
function wide(count: number): boolean {
  const fs = memoryFS({ d: {} });
  for (let at = 0; at < count; at++) writeFileSync(fs, `d/file${at}`, LINE);
  const listed = [...walkSync(fs, "d")].length;
  removeAllSync(fs, "d");
  return listed === count;
}

function appends(count: number): boolean {
  const fs = memoryFS();
  for (let at = 0; at < count; at++) appendFileSync(fs, "log", LINE);
  return statSync(fs, "log").size === count * LINE.length;
}

function deep(depth: number): boolean {
  const fs = memoryFS();
  mkdirAllSync(fs, "d/".repeat(depth));
  const listed = [...walkSync(fs)].length;
  removeAllSync(fs, "d");
  return listed === depth;
}

function forksOfForks(count: number): boolean {
  let fs = memoryFS({ f: "" });
  for (let at = 0; at < count; at++) {
    fs = fs.fork();
    writeFileSync(fs, `f${at % 100}`, LINE);
  }
  return statSync(fs, "f0").size === LINE.length;
}

/** `work` is how many times more there is to do at ten times the size. Twice that leaves room for caches and sorting. */
function growth(title: string, run: (size: number) => boolean, size: number, work = 10): () => Promise<void> {
  const checked = (each: number) => (): true => run(each) || assert.fail("wrong result");
  return async () => {
    const ms = await race({ "a tenth of that": checked(size / 10), all: checked(size) }, 7);
    show(`${title}, ${size}`, "ms", ms);
    verdict(`time for ${work} times the work`, ms.all / ms["a tenth of that"], "at most", 2 * work);
  };
}

export const rows: Rows = {
  "growth-wide": growth("Entries in one directory: write, walk and remove", wide, 100_000),
  "growth-appends": growth("Small appends to one file", appends, 100_000),
  // Ten times the calls, on paths ten times as long.
  "growth-deep": growth("Levels of one tree: make, walk and remove", deep, 1000, 100),
  "growth-forks": growth("Forks of forks, with a write to each", forksOfForks, 10_000),
};
