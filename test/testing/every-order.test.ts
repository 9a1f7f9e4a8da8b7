import { promisify } from "node:util";
import { appendFile, exists, memoryFS, readText, toTree, writeFile } from "everyfs";
import { toNodeFs } from "everyfs/node";
import { everyOrder, withFaults } from "everyfs/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { all, bytes, failureOf, tick } from "../support/index.js";

const counter = () => memoryFS({ n: "0" });
const increment = async (fs) => writeFile(fs, "n", String(Number(await readText(fs, "n")) + 1));
const twice = (act) => (fs) => Promise.all([act(fs), act(fs)]);
const textsOf = (orders, path) => Promise.all(orders.map(({ fs }) => readText(fs, path)));
const distinct = (values) => [...new Set(values)].sort();

/** Each letter's caller appends it `times` times, so the log spells the order. */
const logging = (letters, times) => (fs) =>
  Promise.all(
    Array.from(letters, async (letter) => {
      for (let turn = 0; turn < times; turn++) await appendFile(fs, "log", letter);
    }),
  );

test("two updates of a counter give both 1 and 2, and leave the base alone", async () => {
  const base = counter();
  const orders = await all(everyOrder(base, twice(increment)));
  expect((await textsOf(orders, "n")).join("")).toBe("112112");
  expect(orders.every(({ exhaustive, outcome }) => exhaustive && outcome.status === "fulfilled")).toBe(true);
  expect(orders[0].description).toBe("order 0: A readFile n, B readFile n, A writeFile n, B writeFile n [exhaustive]");
  expect(await toTree(base)).toEqual({ n: "0" });
});

test.each([
  ["a", 3, 1],
  ["abc", 1, 6],
  ["ab", 4, 70],
  ["abc", 2, 90],
])("callers %s with %i calls each have %i orders, each run once", async (letters, times, count) => {
  const orders = await all(everyOrder(memoryFS(), logging(letters, times), { limit: count }));
  expect(distinct(await textsOf(orders, "log"))).toHaveLength(count);
  expect(orders.map(({ exhaustive }) => exhaustive)).toEqual(Array(count).fill(true));
});

test("past the limit, a seeded sample has each caller far ahead, and no order twice", async () => {
  const sample = async (seed) => {
    const orders = await all(everyOrder(memoryFS(), logging("ab", 30), { limit: 12, seed }));
    expect(orders.some(({ exhaustive }) => exhaustive)).toBe(false);
    return textsOf(orders, "log");
  };
  const logs = await sample(1);
  expect(distinct(logs)).toHaveLength(12);
  expect(logs).toContain("a".repeat(30) + "b".repeat(30));
  expect(logs).toContain("b".repeat(30) + "a".repeat(30));
  expect(await sample(1)).toEqual(logs);
  expect(await sample(2)).not.toEqual(logs);
});

test("a caller runs far ahead even when all its calls are alike", async () => {
  const orders = await all(everyOrder(memoryFS(), logging("ab", 200), { limit: 2 }));
  expect(await textsOf(orders, "log")).toEqual(["a".repeat(200) + "b".repeat(200), "b".repeat(200) + "a".repeat(200)]);
});

test("an order is replayed from its description or its code", async () => {
  const work = logging("abc", 5);
  for await (const { fs, description } of everyOrder(memoryFS(), work, { limit: 10 })) {
    for (const replay of [description, /^order (\S+):/.exec(description)[1]])
      expect(await textsOf(await all(everyOrder(memoryFS(), work, { replay })), "log")).toEqual([
        await readText(fs, "log"),
      ]);
  }
});

test("calls on open files overlap, and keep their order on one file", async () => {
  const orders = await all(
    everyOrder(memoryFS(), async (fs) => {
      const [one, two] = [await fs.openFile("log", "a"), await fs.openFile("log", "a")];
      await Promise.all([one.write(bytes("1")), one.write(bytes("2")), two.write(bytes("x"))]);
    }),
  );
  expect(distinct(await textsOf(orders, "log"))).toEqual(["12x", "1x2", "x12"]);
});

test("withFaults takes writeFile apart, so that a reader can meet the emptied file", async () => {
  const work = async (fs) => (await Promise.all([readText(fs, "n"), writeFile(withFaults(fs), "n", "1")]))[0];
  const orders = await all(everyOrder(counter(), work));
  expect(distinct(orders.map(({ outcome }) => outcome.value))).toEqual(["", "0", "1"]);
});

test("a failure is an outcome, and calls that outlive it still take effect", async () => {
  const orders = await all(everyOrder(memoryFS(), (fs) => Promise.all([writeFile(fs, "d/f", ""), fs.mkdir("d")])));
  expect(orders.map(({ outcome }) => outcome.reason?.code)).toEqual(["ENOENT", undefined]);
  for (const { fs } of orders) expect(await exists(fs, "d")).toBe(true);
});

test.each([
  ["spins", () => {}],
  ["sleeps", () => tick(1)],
])("a caller that %s until it has a lock ends, and loses no update", async (_, pause) => {
  const locked = async (fs) => {
    while (await fs.mkdir("lock").catch(() => true)) await pause();
    await increment(fs);
    await fs.remove("lock");
  };
  expect(distinct(await textsOf(await all(everyOrder(counter(), twice(locked), { limit: 15 })), "n"))).toEqual(["2"]);
});

test("it finds the race in callback code, and under fake timers", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const update = async (fs) => {
    const node = toNodeFs(fs, { cwd: "/" });
    await promisify(node.writeFile)("n", String(Number(await promisify(node.readFile)("n", "utf8")) + 1));
  };
  expect(distinct(await textsOf(await all(everyOrder(counter(), twice(update))), "n"))).toEqual(["1", "2"]);
});

/** The second caller to arrive waits, but the first wakes it only if it has arrived by then. */
const lostWakeUp = (wait) => async (fs) => {
  let wakeUp = () => {};
  const writer = writeFile(fs, "ready", "").then(() => wakeUp());
  const reader = exists(fs, "other").then(() => wait(fs, (wake) => (wakeUp = wake)));
  await Promise.all([writer, reader]);
};

test.each([
  ["waits for ever", (_, listen) => new Promise(listen)],
  ...[
    ["spins", () => {}],
    ["sleeps between polls", () => tick(5)],
  ].map(([name, pause]) => [
    name,
    async (fs, listen) => {
      let isWoken = false;
      listen(() => (isWoken = true));
      while (!isWoken) await exists(fs, "other").then(pause);
    },
  ]),
])("an order in which work %s is reported, and can be replayed", async (_, wait) => {
  const failureIn = (options) =>
    failureOf(all(everyOrder(memoryFS(), lostWakeUp(wait), { timeoutMs: 200, ...options })));
  const { code, message } = await failureIn({});
  expect([code, message]).toEqual([
    "ETIMEDOUT",
    expect.stringMatching(/never ends.* order 0: A writeFile ready, B stat other/),
  ]);
  expect((await failureIn({ replay: "0" })).code).toBe("ETIMEDOUT");
  expect(await all(everyOrder(memoryFS(), lostWakeUp(wait), { replay: "1" }))).toHaveLength(1);
});

test("work that never ends is reported under fake timers too", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  expect((await failureOf(all(everyOrder(memoryFS(), () => tick(1), { timeoutMs: 20 })))).message).toContain(
    "no calls",
  );
});

test.each([0, 1, 3, 20])(
  "the race of a caller that waits %i ms is found, or the search is not called exhaustive",
  async (ms) => {
    for (const others of [0, 30]) {
      const busy = async (fs) => {
        await increment(fs);
        for (let at = 0; at < others; at++) await exists(fs, `f${at}`);
      };
      const orders = await all(
        everyOrder(counter(), (fs) => Promise.all([busy(fs), tick(ms).then(() => increment(fs))]), { limit: 20 }),
      );
      const isFound = (await textsOf(orders, "n")).includes("1");
      expect(isFound || orders.every(({ exhaustive }) => !exhaustive)).toBe(true);
    }
  },
);

test("a wait before the first call, or after the last, leaves the search exhaustive", async () => {
  const orders = await all(
    everyOrder(counter(), (fs) =>
      tick(5)
        .then(() => twice(increment)(fs))
        .then(() => tick(5)),
    ),
  );
  expect(orders.map(({ exhaustive }) => exhaustive)).toEqual(Array(6).fill(true));
});

test.each([
  [counter(), increment, { timeoutMs: 0 }, "timeoutMs"],
  [{}, increment, {}, "must be a memoryFS"],
  [counter(), undefined, {}, "must be a function"],
  [counter(), increment, { limit: 0 }, "limit"],
  [counter(), increment, { replay: "first" }, "replay must be"],
  [counter(), increment, { replay: "0.1" }, "has no order 0.1"],
])("bad arguments are refused (%#)", async (base, work, options, message) => {
  expect((await failureOf(all(everyOrder(base, work, options)))).message).toContain(message);
});
