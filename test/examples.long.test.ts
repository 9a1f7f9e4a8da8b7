import { toTree } from "everyfs";
import { osFS } from "everyfs/os";
import { expect, test } from "vitest";
import { folder, link, succeeds, tsx } from "./support/index.js";

test("npm start gives the same report from disk, memory and a read-only view", async () => {
  const dir = folder({ "a/one": "same", "a/other": "diff", "b/two": "same", top: "12", loop: link(".") });
  expect((await succeeds("npm", ["start", "--silent", "--", dir])).split("\n").map((line) => line.trim())).toEqual([
    "Bytes by folder",
    "8  a/",
    "4  b/",
    "2  ./",
    "Bytes in duplicates (groups: 1)",
    "4  2 copies of a/one",
    "",
    "The same report from a copy in memory.",
    "The same report from a read-only view.",
    "",
  ]);
});

test("download and csv stream their input", async () => {
  expect(await tsx(["examples/download.ts"])).toBe("hello from loopback\n");
  expect(await tsx(["examples/csv.ts"])).toBe("Oslo: 8\nLima, Peru: 4\n");
});

test("the codemod changes nothing in a dry run", async () => {
  const tree = { "a.ts": "old(older)", "b.ts": "other" };
  const dir = folder(tree);
  expect([await tsx(["examples/codemod.ts", dir, "old", "fresh", "--dry-run"]), await toTree(osFS(dir))]).toEqual([
    "changed a.ts\n",
    tree,
  ]);
  await tsx(["examples/codemod.ts", dir, "old", "fresh"]);
  expect(await toTree(osFS(dir))).toEqual({ ...tree, "a.ts": "fresh(older)" });
});
