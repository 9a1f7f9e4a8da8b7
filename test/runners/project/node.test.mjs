import assert from "node:assert";
import { readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { test } from "node:test";
import { withMockFs } from "everyfs/mock";
import define from "./suite.cjs";

define(test);

test("named imports see the fake", () =>
  withMockFs({ a: "1" }, async () => assert.equal(readFileSync("a", "utf8") + (await readFile("a", "utf8")), "11")));

test("a failed assertion still quotes its source", () =>
  withMockFs({}, () => assert.throws(() => assert.ok(1 > 2), /assert\.ok\(1 > 2\)/)));
