// What a mirror must not remove.
import { memoryFS, toTree } from "everyfs";
import { matcher } from "everyfs/glob";
import { describe, expect, test } from "vitest";
import { statingNothing } from "../support/index.js";
import { mirrored } from "./support.js";

const ignoringCase = (tree) => memoryFS(tree, { caseInsensitive: true });
const at = (wanted) => (entry) => entry.path === wanted;

describe.each([
  ["says so", ignoringCase],
  ["does not say so", (tree) => statingNothing(ignoringCase(tree))],
])("a target that ignores case and %s", (_, make) => {
  test.each([
    ["Uploads/a", ({ name }) => name === "uploads", {}],
    ["uploads/a", at("Uploads"), {}],
    ["readme.md", at("README.md"), {}],
    ["NOTES.TMP", ({ name }) => name.endsWith(".tmp"), {}],
    ["Cache/Keep/1", at("cache/keep"), {}],
    ["Cache/1", at("cache/1"), {}],
    ["Cafe\u0301/a", at("caf\u00e9"), {}],
    ["mydata/a", at("MyData"), { "MyData/b": "b" }],
    ["mydata/a", matcher("MyData"), {}],
    ["a/B/c.Log", matcher("A/b/*.lOG"), {}],
  ])("keeps %s, which is skipped in another spelling", async (path, skip, source) => {
    const target = make({ [path]: "precious", extra: "" });
    expect(await mirrored(memoryFS(source), target, { remove: true, skip })).toEqual(["-extra"]);
    expect(await toTree(target)).toEqual({ [path]: "precious" });
  });

  test("keeps what is skipped by the path that it lists, below a directory that the source spells otherwise", async () => {
    const target = make({ "Static/uploads/a": "precious" });
    await mirrored(memoryFS({ static: {} }), target, { remove: true, skip: at("Static/uploads") });
    expect(await toTree(target)).toEqual({ "static/uploads/a": "precious" });
  });

  test("loses what a skip that lets few things through does let through", async () => {
    const skip = ({ path, type }) => !path.startsWith("src") || (type === "file" && !path.endsWith(".js"));
    const target = make({ "src/old.js": "", "src/lib/old.js": "", "src/notes": "" });
    const changes = await mirrored(memoryFS({ src: {} }), target, { remove: true, skip });
    expect(changes).toEqual(["-src/lib", "-src/lib/old.js", "-src/old.js"]);
  });
});

test("where case counts, another spelling is another name", async () => {
  for (const skip of [at("uploads"), matcher("uploads")]) {
    const target = statingNothing(memoryFS({ "Uploads/a": "" }));
    expect(await mirrored(memoryFS({ "uploads/b": "" }), target, { remove: true, skip })).toEqual([
      "-Uploads",
      "-Uploads/a",
    ]);
  }
});
