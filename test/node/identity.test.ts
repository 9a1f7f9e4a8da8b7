import { memoryFS, toTree } from "everyfs";
import { toNodeFs } from "everyfs/node";
import { expect, test } from "vitest";
import { ODDITIES, withOddity } from "../matrix/bases.js";
import { codeOf, link } from "../support/index.js";

test.each([
  ["d/f", "./d/f"],
  ["d/f", "l/f"],
  ["d/f", "D/F"],
  ["d", "l/inside"],
])("where the adapter has no identities, cp of %s onto %s is refused and loses nothing", async (from, to) => {
  const tree = { "d/f": "only copy", l: link("d") };
  const fs = memoryFS(tree, { caseInsensitive: true });
  const { promises } = toNodeFs(withOddity(fs, ODDITIES["without identities"]), { cwd: "/" });
  expect([await codeOf(promises.cp(from, to, { recursive: true })), await toTree(fs)]).toEqual([
    "ERR_FS_CP_EINVAL",
    tree,
  ]);
});
