import fs, { readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { toTree } from "everyfs";
import { mockFs, withMockFs } from "everyfs/mock";
import mock from "mock-fs";
import { expect, test, vi } from "vitest";
import define from "./suite.cjs";

define(test);

test.concurrent.for(["1", "2", "3"])("named imports see this test's fake (%s)", (text) =>
  withMockFs({ a: text }, async () =>
    expect([await readFile("a", "utf8"), readFileSync("a", "utf8")]).toEqual([text, text]),
  ),
);

test("a call made by a spy or a matcher is the test's, not the runner's", async () => {
  using disk = mockFs({ a: "1" });
  using spy = vi.spyOn(fs, "writeFileSync");
  using _reading = vi.spyOn(fs, "readFileSync");
  fs.writeFileSync("spied", fs.readFileSync("a"));
  expect(fs.mkdirSync.bind(fs, "bound")).not.toThrow();
  expect(spy).toHaveBeenCalledOnce();
  expect(await toTree(disk.fs)).toEqual({ a: "1", bound: {}, spied: "1" });
});

test("a module loads past a spy, and an alias can stand for mock-fs", () => {
  using _ = vi.spyOn(fs, "readFileSync");
  mock({ a: mock.file({ content: "1" }) });
  const require = createRequire(import.meta.url);
  delete require.cache[require.resolve("./lazy.cjs")];
  expect(require("./lazy.cjs").double(readFileSync("a", "utf8"))).toBe(2);
  mock.restore();
});

test("transforms, source maps and snapshots go on, under a mock that is never restored", async () => {
  mockFs({ "package.json": "not JSON" });
  const { fail } = await import("./later.ts");
  expect(fail).toThrow(expect.objectContaining({ stack: expect.stringContaining("later.ts:3:") }));
  expect("written by the runner").toMatchSnapshot();
});
