import assert from "node:assert";
import {
  appendFileSync,
  memoryFS,
  mkdirAllSync,
  mount,
  overlay,
  readOnly,
  removeAllSync,
  statSync,
  walkSync,
  writeFileSync,
} from "everyfs";
import { portable } from "everyfs/testing";
import { type Rows, race, show, verdict } from "./measure.js";

const LINE = new Uint8Array(16);

/** Each returns true if the work came out right. */
function wide(count: number, fs = memoryFS({ d: {} })): boolean {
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

/** Every file of a base becomes a directory. */
async function commits(count: number): Promise<boolean> {
  const names = Array.from({ length: count }, (_, at) => `f${at}`);
  const base = memoryFS(Object.fromEntries(names.map((name) => [name, ""])));
  const fs = overlay(base);
  for (const name of names) {
    fs.sync.remove(name);
    fs.sync.mkdir(name);
  }
  await fs.commit();
  return base.sync.readDir(".").filter(({ type }) => type === "directory").length === count;
}

/** The FS is wrapped, so that `mount` has only its methods to go by. */
function mountedLookUps(depth: number): boolean {
  const path = `${"d/".repeat(depth)}f`;
  const fs = mount({ "/m": readOnly(memoryFS({ [path]: "x" })) });
  return Array.from({ length: 200 }, () => statSync(fs, `m/${path}`).size).every((size) => size === 1);
}

/** At ten times the size there is ten times the work. Twice that leaves room for caches and sorting. */
function growth(title: string, run: (size: number) => boolean | Promise<boolean>, size: number): () => Promise<void> {
  const checked = (each: number) => async (): Promise<true> => (await run(each)) || assert.fail("wrong result");
  return async () => {
    const ms = await race({ "a tenth of that": checked(size / 10), all: checked(size) }, 7);
    show(`${title}, ${size}`, "ms", ms);
    verdict("time for ten times the work", ms.all / ms["a tenth of that"], "at most", 20);
  };
}

/** An overlay that has looked at `looks` of 20,000 files, and a function that commits one file of it 100 times. */
function committing(looks: number): () => Promise<number> {
  const names = Array.from({ length: 20_000 }, (_, at) => `f${at}`);
  const base = memoryFS(Object.fromEntries(names.map((name) => [name, ""])));
  const fs = overlay(base);
  for (const name of names.slice(0, looks)) fs.sync.stat(name);
  return async () => {
    for (let count = 0; count < 100; count++) {
      appendFileSync(fs, "f0", LINE);
      await fs.commit();
    }
    return statSync(fs, "f0").size - statSync(base, "f0").size;
  };
}

async function commitsAfterLooks(): Promise<void> {
  const ms = await race({ "after 1 stat": committing(1), "after 20,000": committing(20_000) });
  show("100 commits of one file", "ms", ms);
  verdict("time after 20,000 looks", ms["after 20,000"] / ms["after 1 stat"], "at most", 2);
}

export const rows: Rows = {
  "growth-wide": growth("Entries in one directory: write, walk and remove", wide, 100_000),
  "growth-portable": growth(
    "Files in one directory, through portable",
    (count) => wide(count, portable(memoryFS({ d: {} }))),
    20_000,
  ),
  "growth-appends": growth("Small appends to one file", appends, 100_000),
  "growth-deep": growth("Levels of one tree: make, walk and remove", deep, 1000),
  "growth-mount": growth("Levels above a file that is looked up through mount", mountedLookUps, 1000),
  "growth-commit": growth("Files that become directories in an overlay, and its commit", commits, 20_000),
  "growth-commit-looks": commitsAfterLooks,
  "growth-forks": growth("Forks of forks, with a write to each", forksOfForks, 10_000),
};
