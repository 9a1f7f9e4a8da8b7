import { expect, test } from "vitest";
import { folder, succeeds } from "../support/index.js";

test.each([
  ["long query strings", "queries"],
  ["long runs of slashes", "slashes"],
  ["long names", "names"],
  ["large stored headers", "headers"],
  ["many tiny files", "tiny"],
])("the cache stays within 32 MiB with %s", async (_, way) => {
  const args = ["--expose-gc", "test/serve/cache-size.mjs", way, folder()];
  const mebibytes = Number(await succeeds(process.execPath, args));
  expect(mebibytes).toBeGreaterThan(4);
  expect(mebibytes).toBeLessThan(32);
});
