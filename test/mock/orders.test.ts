import fs from "node:fs";
import { open, readFile, rename, writeFile } from "node:fs/promises";
import { promisify } from "node:util";
import { memoryFS, readText } from "everyfs";
import { wrap } from "everyfs/adapter";
import { withMockFs } from "everyfs/mock";
import { toNodeFs } from "everyfs/node";
import { everyOrder, withFaults } from "everyfs/testing";
import { expect, test } from "vitest";
import { all, statingNothing } from "../support/index.js";

const twice = (act) => Promise.all([act(), act()]);
const ordersOf = (work) => all(everyOrder(memoryFS({ n: "0" }), work));
const countsIn = async (orders) => [...new Set(await Promise.all(orders.map((each) => readText(each.fs, "n"))))].sort();

async function byHandle(opener = open) {
  const handle = await opener("n", "r+");
  await handle.write(String(Number(await handle.readFile("utf8")) + 1), 0);
  await handle.close();
}

async function byCallbacks() {
  const fd = await promisify(fs.open)("n", "r+");
  const count = Number(await promisify(fs.readFile)(fd, "utf8"));
  await promisify(fs.write)(fd, String(count + 1), 0);
  fs.closeSync(fd);
}

test.each([
  ["handles", (base) => withMockFs(base, () => twice(byHandle)), 70],
  ["descriptors, closed by a sync call", (base) => withMockFs(base, () => twice(byCallbacks)), 20],
  ["handles behind withFaults", (base) => withMockFs(withFaults(base), () => twice(byHandle)), 70],
  ["handles of toNodeFs", (base) => twice(() => byHandle(toNodeFs(base, { cwd: "/" }).promises.open)), 70],
])("everyOrder finds the race between %s", async (_, work, count) => {
  const orders = await ordersOf(work);
  expect([await countsIn(orders), orders.length]).toEqual([["1", "2"], count]);
  expect(orders.every(({ exhaustive, outcome }) => exhaustive && outcome.status === "fulfilled")).toBe(true);
});

test("descriptors that it cannot order are not called exhaustive", async () => {
  const [order] = await ordersOf((base) => withMockFs(statingNothing(base), () => twice(byHandle)));
  expect([order.exhaustive, order.description]).toEqual([false, expect.stringContaining("sync view")]);
  const count = async (over) => (await ordersOf((base) => withMockFs(over(base), () => twice(byHandle)))).length;
  expect(await count((base) => wrap(base, {}))).toBe(await count((base) => base));
});

test("the mock adds no steps of its own", async () => {
  const increment = async () => writeFile("n", String(Number(await readFile("n", "utf8")) + 1));
  const orders = await ordersOf((base) => withMockFs(base, () => twice(increment).then(() => rename("n", "m"))));
  expect(orders).toHaveLength(6);
  expect(orders[0].description).toBe(
    "order 0: A readFile n, B readFile n, A writeFile n, B writeFile n, B rename n -> m [exhaustive]",
  );
});
