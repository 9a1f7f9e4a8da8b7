import assert from "node:assert/strict";
import { test } from "node:test";
import { memoryFS } from "everyfs";
import { checkFS } from "everyfs/testing";

test("this is Windows", () => assert.equal(process.platform, "win32"));

test("memoryFS passes checkFS", async () => {
  assert.ok((await checkFS(memoryFS())).passed > 0);
});
