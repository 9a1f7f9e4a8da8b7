import { memoryFS } from "everyfs";
import { glob, globSync } from "everyfs/glob";
import { fetchHandler, nodeHandler } from "everyfs/serve";
import { expect, test } from "vitest";
import { failureOf } from "../support/index.js";

test.each([
  ["public", "String"],
  [["*"], "Array"],
  [undefined, "Undefined"],
  [Promise.resolve(memoryFS()), "Promise"],
])("what is given in the place of an FS is named (%#)", async (given, kind) => {
  const calls = [() => fetchHandler(given), () => nodeHandler(given), () => globSync(given), glob(given)];
  for (const { code, message } of await Promise.all(calls.map((call) => failureOf(call)))) {
    expect(code).toBe("EINVAL");
    expect(message).toMatch(new RegExp(`a file system, such as osFS.*got ${kind}$`));
  }
});
