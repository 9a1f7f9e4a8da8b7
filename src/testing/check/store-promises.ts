// What `fsFromStore` takes a key-value store's word for. A store may refuse any of these writes, but not in silence.

import { has } from "../../core/any-fs.js";
import { equalBytes, toBytes } from "../../core/bytes.js";
import { codeOf, isErrnoName } from "../../core/errors.js";
import { factsOf } from "../../core/facts.js";
import { childPath } from "../../core/paths.js";
import { writesWhole } from "../../helpers/copy/overwrite.js";
import { exists } from "../../helpers/exists.js";
import { readDir } from "../../helpers/read-dir.js";
import { readFile } from "../../helpers/read-file.js";
import { readText } from "../../helpers/read-text.js";
import { isInKeyValueStore } from "../../helpers/support/probe.js";
import { randomName } from "../../helpers/support/temporary-names.js";
import { runAsync } from "../../runtime/task.js";
import { Mismatch, type Subject, same } from "./case.js";

const LONG = "k".repeat(200);
/** Names that some stores take for one: by case, Unicode form, white space, a query, a separator or their length. */
const ALIKE = ["a", "A", "\u00e9", "e\u0301", "e", "a ", "a?1", "a?2", "a:b", "a\\b", `${LONG}1`, `${LONG}2`];
/** By directory, how many files it gets. One has more than a usual page, and the others' names read as patterns. */
const LISTINGS = { plain: 1001, "[a]": 1, "a\\b": 1, "%_": 1, "(a+": 1 };

/** Names in `dir` that share a random start. They need no directory of their own, which the store might lose. */
class Scratch {
  readonly start = `check-${randomName()}-`;
  private readonly made: string[] = [];

  constructor(
    readonly fs: Subject,
    readonly dir: string,
  ) {}

  at(name: string): string {
    return childPath(this.dir, this.start + name);
  }

  /** A file, or without `bytes` a directory. False if the store refused it. */
  async make(name: string, bytes?: Uint8Array): Promise<boolean> {
    const path = this.at(name);
    try {
      await (bytes ? this.fs.replaceFile(path, bytes) : this.fs.mkdir(path));
      return this.made.push(path) > 0;
    } catch (error) {
      if (!isErrnoName(codeOf(error))) throw error;
      return false;
    }
  }

  async clear(): Promise<void> {
    for (const path of this.made.splice(0).reverse()) await this.fs.remove(path).catch(() => {});
  }
}

async function throwsOnFailure(scratch: Scratch): Promise<void> {
  for (const size of [1, 0, 256, 2_000_000]) {
    const [path, bytes] = [scratch.at(`${size}`), new Uint8Array(size).map((_, at) => ~at)];
    if (!(await scratch.make(`${size}`, bytes))) continue;
    const back = await readFile(scratch.fs, path).catch(() => undefined);
    if (!back || !equalBytes(back, bytes)) throw new Mismatch(`it took ${size} bytes, and does not give them back`);
    await scratch.fs.remove(path);
    same("a file that was removed is still there", await exists(scratch.fs, path), false);
  }
}

async function keepsKeys(scratch: Scratch): Promise<void> {
  const { fs, dir, start } = scratch;
  const taken: string[] = [];
  for (const name of ALIKE) if (await scratch.make(name, toBytes(name))) taken.push(name);
  for (const name of taken) {
    const held = await readText(fs, scratch.at(name)).catch(() => name);
    if (held !== name && taken.includes(held))
      throw new Mismatch(`it takes ${JSON.stringify(name)} and ${JSON.stringify(held)} for one key`);
  }
  for (const { name } of await readDir(fs, dir)) {
    const isRespelt = name.includes(start) && !ALIKE.some((each) => name === start + each);
    if (isRespelt) throw new Mismatch(`it lists ${JSON.stringify(name)}, which it was not given`);
  }
}

async function listsAll(scratch: Scratch): Promise<void> {
  const { fs } = scratch;
  for (const [dir, count] of Object.entries(LISTINGS)) {
    if (!(await scratch.make(dir))) continue;
    // They sort after every letter, where a range of keys may end too soon.
    const names = Array.from({ length: count }, (_, at) => `\u{1f600}${at}`);
    for (const name of names) await scratch.make(`${dir}/${name}`, toBytes("x"));
    const listed = new Set((await readDir(fs, scratch.at(dir)).catch(() => [])).map(({ name }) => name));
    for (const name of names) {
      const path = scratch.at(`${dir}/${name}`);
      if (!listed.has(name) && (await exists(fs, path))) throw new Mismatch(`it holds ${path}, and does not list it`);
    }
  }
}

const PROMISES = {
  "a store throws on failure": throwsOnFailure,
  "a store keeps keys as given": keepsKeys,
  "a store lists what it holds": listsAll,
};

/** A bucket, where each write is billed, is left alone. */
async function isKeyValueStore(scratch: Scratch): Promise<boolean> {
  const { fs } = scratch;
  if (!writesWhole(fs) || has(fs, "rename")) return false;
  if (!factsOf(fs).kind) await scratch.make("time", toBytes("x")).catch(() => {});
  return runAsync(isInKeyValueStore(fs, scratch.at("time"))).catch(() => true);
}

/** Gives `check` each promise by name, if `fs` lies on a key-value store. */
export async function checkStorePromises(
  fs: Subject,
  dir: string,
  check: (name: string, run: () => Promise<void>) => Promise<void>,
): Promise<void> {
  const probe = new Scratch(fs, dir);
  if (!(await isKeyValueStore(probe).finally(() => probe.clear()))) return;
  for (const [name, run] of Object.entries(PROMISES)) {
    const scratch = new Scratch(fs, dir);
    await check(name, () => run(scratch).finally(() => scratch.clear()));
  }
}
