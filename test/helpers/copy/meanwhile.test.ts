// What may happen while a copy runs.
import { copyTreeSync, memoryFS, toTree } from "everyfs";
import { wrap } from "everyfs/adapter";
import { describe, expect, test } from "vitest";
import { FULL } from "../../support/index.js";

describe.each(Object.entries(FULL))("in %s", (_, make) => {
  test("a copy that a hook runs does not lend its bytes to the one around it", async () => {
    const [tree, other] = [{ a: "first", "d/b": "second" }, make({ x: "XXXXXXXX" })];
    const target = make({});
    copyTreeSync(make(tree), ".", wrap(target, { before: () => copyTreeSync(other, ".", memoryFS(), ".") }), ".");
    expect(await toTree(target)).toEqual(tree);
  });
});
