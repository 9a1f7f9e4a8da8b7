import { expect, test } from "vitest";
import { inOrder, Lock } from "../../src/runtime/lock.js";
import { tick } from "../support/index.js";

/** Work that notes when it starts and ends. */
const noting = (log, name) => async () => {
  log.push(`+${name}`);
  await tick();
  log.push(`-${name}`);
};

test("a free lock runs a call at once, and is free again after one that throws", () => {
  const lock = new Lock();
  expect(() => lock.exclusive(() => JSON.parse("{"))).toThrow(SyntaxError);
  expect(lock.exclusive(() => 1)).toBe(1);
});

test("sharers run together, an exclusive call alone, and none overtakes", async () => {
  const [lock, log] = [new Lock(), []];
  await Promise.all([..."abXcY"].map((name) => lock[/[a-z]/.test(name) ? "shared" : "exclusive"](noting(log, name))));
  expect(log.join("")).toBe("+a+b-a-b+X-X+c-c+Y-Y");
});

test("a capacity limits the sharers, and a long queue does not overflow the stack", async () => {
  const [lock, log] = [new Lock(2), []];
  const slow = [..."abc"].map((name) => lock.shared(noting(log, name)));
  const quick = Array.from({ length: 50_000 }, () => lock.shared(() => 1));
  expect(await Promise.all([...slow, ...quick])).toHaveLength(50_003);
  expect(log.slice(0, 4).join("")).toBe("+a+b-a+c");
});

test("a share that was entered counts until it is left", async () => {
  const [lock, log] = [new Lock(1), []];
  expect(lock.enter()).toBeUndefined();
  const second = lock.enter().then(() => log.push("entered"));
  await tick();
  log.push("left");
  lock.leave();
  await second;
  expect([log, lock.enter() instanceof Promise]).toEqual([["left", "entered"], true]);
});

test("a signal ends the wait, and those behind move up", async () => {
  const [lock, log, controller] = [new Lock(), [], new AbortController()];
  const calls = [
    lock.shared(noting(log, "a")),
    lock.exclusive(noting(log, "X"), controller.signal),
    lock.shared(noting(log, "b")),
  ];
  controller.abort("enough");
  expect((await Promise.allSettled(calls))[1].reason).toBe("enough");
  expect(log.join("")).toBe("+a+b-a-b");
});

test("calls in order go on after one that fails", async () => {
  const [schedule, log] = [inOrder(), []];
  await Promise.allSettled([noting(log, "a"), () => Promise.reject(), noting(log, "b")].map(schedule));
  expect(log.join("")).toBe("+a-a+b-b");
});
