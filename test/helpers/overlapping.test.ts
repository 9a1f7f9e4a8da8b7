// Helpers beside other calls, and beside the event loop.
import {
  appendFile,
  copyFile,
  copyTree,
  diff,
  formatTree,
  memoryFS,
  mkdirAll,
  move,
  readJson,
  readText,
  removeAll,
  toTree,
  walk,
  writeFile,
  writeFileAtomic,
  writeFileAtomicSync,
  writeFileSync,
  writeJson,
} from "everyfs";
import { everyFailure, everyOrder, withFaults } from "everyfs/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { all, barelyWritable, codeOf, FULL, failureOf, link, tick } from "../support/index.js";

const FROZEN = { clock: () => 1000 };
let now = 1e9;
const ORDERS = { limit: 40, seed: 1 };

describe("a source that is saved again during a move", () => {
  test.each([
    ["a file", "d/f", (fs) => fs],
    ["a tree", "d", (fs) => fs],
    ["a tree that cannot be renamed", "d", (fs) => ({ ...fs, rename: undefined })],
  ])("stays, in %s, though its size and times are the same", async (_, path, wrap) => {
    const [from, to] = [memoryFS({ "d/f": "old", "d/g": "g" }, FROZEN), memoryFS()];
    const onProgress = (progress) => progress.path === "d/f" && writeFileSync(from, "d/f", "new");
    expect(await failureOf(move(wrap(from), path, to, "t", { onProgress }))).toMatchObject({
      code: "ESTALE",
      path: "d/f",
    });
    expect(await toTree(from)).toEqual(path === "d" ? { "d/f": "new" } : { "d/f": "new", "d/g": "g" });
  });

  test("stays if it is large, a link, or now a file in place of a directory", async () => {
    const big = "x".repeat(2 << 20);
    for (const [source, change] of [
      [big, (fs) => fs.writeFile("d/x", new Uint8Array(big.length))],
      [link("a"), (fs) => [fs.remove("d/x"), fs.symlink("b", "d/x")]],
      [{}, (fs) => [fs.remove("d/x"), fs.writeFile("d/x", new Uint8Array(1))]],
    ]) {
      const from = memoryFS({ "d/x": source, "d/z": link("last") }, { clock: () => now++ });
      const onProgress = ({ path }) => path === "d/z" && change(from.sync);
      expect(await codeOf(move(from, "d", memoryFS(), "d", { onProgress }))).toBe("ESTALE");
      expect(Object.keys(await toTree(from))).toContain("d/x");
    }
  });

  test.each([
    ["d/f", writeFile],
    ["d", writeFile],
    ["d/f", writeFileAtomic],
    ["d", writeFileAtomic],
  ])("is on one side or the other, in every order of a move of %s and %o", async (path, save) => {
    const work = async (fs) => {
      const to = memoryFS({ d: {} });
      const [, saved] = await Promise.allSettled([move(fs, path, to, path), save(fs, "d/f", "new")]);
      return [saved.status, await toTree(to)];
    };
    const places = new Set();
    for await (const { fs, outcome, description } of everyOrder(memoryFS({ "d/f": "old" }, FROZEN), work, ORDERS)) {
      const [status, target] = outcome.value;
      const source = await toTree(fs);
      expect([source["d/f"], target["d/f"]], description).toContain(status === "fulfilled" ? "new" : "old");
      expect(
        Object.keys(source).filter((key) => key.startsWith(".tmp")),
        description,
      ).toEqual([]);
      places.add(source["d/f"] === "new");
    }
    expect(places).toEqual(new Set([true, false]));
  });
});

test("whichever call on the source fails, a move loses nothing and hides nothing", async () => {
  const tree = { "d/e/f": "f", "d/g": "g", "d/l": link("g") };
  let to = memoryFS();
  const work = (fs) => {
    to = memoryFS();
    return move(fs, "d", to, "d");
  };
  let runs = 0;
  for await (const { fs, call } of everyFailure(memoryFS(tree), work)) {
    const { d, "d/e": e, ...both } = { ...(await toTree(fs)), ...(await toTree(to)) };
    expect(both, JSON.stringify(call)).toEqual(tree);
    runs++;
  }
  expect(runs).toBeGreaterThan(20);
});

describe("of overlapping saves the later wins", () => {
  test.each(["d/f", "./d//f", "/l/f", "m"])("in every order, with the earlier to %s", async (path) => {
    const base = memoryFS({ "d/f": "old", l: link("d"), m: link("d/f") });
    const work = (fs) => Promise.all([writeFileAtomic(fs, path, "1"), writeJson(fs, "d/f", 2)]);
    for await (const { fs, outcome, description } of everyOrder(base, work, ORDERS))
      expect([outcome.status, await toTree(fs, "d")], description).toEqual(["fulfilled", { f: "2\n" }]);
  });

  test("where writeJson cannot be atomic", async () => {
    const work = (fs) => {
      const plain = { ...barelyWritable(fs), rename: undefined };
      return Promise.all([writeJson(plain, "f", "a long first text"), writeJson(plain, "f", 2)]);
    };
    for await (const { fs, description } of everyOrder(memoryFS(), work, ORDERS))
      expect(await readJson(fs, "f"), description).toBe(2);
  });

  test("on disk, though the earlier are larger", async () => {
    const fs = FULL.disk({});
    await Promise.all([1 << 22, 1 << 20, 1 << 10, 1].map((size) => writeFileAtomic(fs, "f", "x".repeat(size))));
    expect(await toTree(fs)).toEqual({ f: "x" });
  });

  test.each(["write", "rename"])("when it blocks, and comes while the earlier waits to %s", async (op) => {
    const fs = withFaults(memoryFS(), [{ op, times: 1, delayMs: 20 }]);
    const earlier = writeFileAtomic(fs, "f", "1");
    while (!fs.calls.some((call) => call.op === op)) await null;
    writeFileAtomicSync(fs, "f", "2");
    await earlier;
    expect(await toTree(fs)).toEqual({ f: "2" });
  });

  test("unless it fails", async () => {
    const fs = withFaults(memoryFS(), [
      { op: "write", times: 1, delayMs: 10 },
      { op: "rename", times: 1, code: "EIO" },
    ]);
    const outcomes = await Promise.allSettled(["1", "2"].map((text) => writeFileAtomic(fs, "f", text)));
    expect([outcomes.map(({ status }) => status), await toTree(fs)]).toEqual([["fulfilled", "rejected"], { f: "1" }]);
  });
});

test("writeFileAtomic by a member of the group keeps the group", async () => {
  const tree = { ".": { mode: 0o777 }, f: { ".": { contents: "old", mode: 0o6660 } } };
  const user = { uid: 2002, gid: 2002, groups: [3000] };
  const fs = memoryFS(tree, { user: { uid: 2001, gid: 3000 } }).fork({ user });
  await writeFileAtomic(fs, "f", "new");
  expect([await fs.stat("f"), await readText(fs, "f")]).toMatchObject([{ uid: 2002, gid: 3000, mode: 0o2660 }, "new"]);
});

test.each([
  ["mkdirAll", (fs) => [mkdirAll(fs, "a/b/c"), mkdirAll(fs, "a/b/d")], { "a/b/c": {}, "a/b/d": {}, "s/d/f": "f" }],
  ["removeAll", (fs) => [removeAll(fs, "s"), removeAll(fs, "s")], {}],
  ["copyTree", (fs) => [copyTree(fs, "s", "t"), copyTree(fs, "s", "t")], { "s/d/f": "f", "t/d/f": "f" }],
])("two calls of %s succeed in every order", async (_, calls, expected) => {
  const work = (fs) => Promise.all(calls({ ...fs, removeAll: undefined }));
  for await (const { fs, outcome, description } of everyOrder(memoryFS({ "s/d/f": "f" }), work, ORDERS))
    expect([outcome.reason, await toTree(fs)], description).toEqual([undefined, expected]);
});

describe.each([
  ["walk", (fs, options) => all(walk(fs, ".", options))],
  ["copyTree", (fs, options) => copyTree(fs, ".", memoryFS(), ".", options)],
  ["move", (fs, options) => move(fs, "d", memoryFS(), "d", options)],
  ["removeAll", (fs, options) => removeAll({ ...fs, removeAll: undefined }, "d", options)],
  ["toTree", (fs, options) => toTree(fs, ".", options)],
  ["diff", (fs, options) => diff(fs, memoryFS(), options)],
  ["formatTree", (fs) => formatTree(fs)],
])("%s", (name, act) => {
  const large = memoryFS(Object.fromEntries(Array.from({ length: 200 }, (_, at) => [`d/${at >> 1}/${at}`, ""])));

  test("lets the event loop turn once its slice is used up, even under fake timers", async () => {
    const realImmediate = setImmediate;
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    // Each look at the clock takes a millisecond.
    vi.spyOn(performance, "now").mockImplementation(() => now++);
    let [turns, isDone] = [0, false];
    const count = () => isDone || realImmediate(() => count(turns++));
    count();
    await act(large.fork());
    isDone = true;
    expect(turns).toBeGreaterThan(2);
  });

  test.skipIf(name === "formatTree")("ends at its signal, though the adapter never answers", async () => {
    const stop = new AbortController();
    const silent = { ...large.fork(), readDir: () => new Promise(() => stop.abort("stop")) };
    expect(await failureOf(act(silent, { signal: stop.signal }))).toBe("stop");
  });
});

test("a signal ends a call on one file though the adapter never answers, and a late file is closed unwritten", async () => {
  const fs = withFaults(memoryFS({ f: "1" }));
  let answer = () => {};
  const late = new Promise((resolve) => {
    answer = resolve;
  });
  const slow = {
    ...barelyWritable(fs),
    open: (path) => late.then(() => fs.open(path)),
    openFile: (...args) => late.then(() => fs.openFile(...args)),
  };
  const stop = new AbortController();
  const options = { signal: stop.signal };
  const calls = [
    readText(slow, "f", options),
    readJson(slow, "f", options),
    appendFile(slow, "f", "2", options),
    writeJson(slow, "f", 2, options),
    copyFile(slow, "f", "g", options),
  ].map(failureOf);
  stop.abort("stop");
  expect(await Promise.all(calls)).toEqual(Array(5).fill("stop"));
  answer();
  await tick();
  expect([fs.openFiles(), await toTree(fs)]).toEqual([[], { f: "1" }]);
});
