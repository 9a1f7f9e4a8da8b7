import { memoryFS, mount, overlay, readAll, readText, toTree, writeFile } from "everyfs";
import { expect, test } from "vitest";
import { failureOf, text } from "../../support/index.js";
import { fresh, KEEPS_DIRECTORIES, KEEPS_NAMES } from "./server.js";

/** Its directories are only implied by their keys. */
async function bucketOf(tree) {
  const store = fresh();
  for (const [key, body] of Object.entries(tree)) await store.put(key, body);
  return store;
}

test.skipIf(KEEPS_NAMES || KEEPS_DIRECTORIES)(
  "a commit moves objects by the server's copy, and keeps the directories that it empties",
  async () => {
    const { fs: base, direct, requests } = await bucketOf({ "a/x": "X", "a/deep/y": "Y", b: "B", "c/only": "C" });
    const fs = overlay(base);
    const file = await fs.open("a/x");
    await fs.rename("a", "spare");
    await fs.rename("b", "a");
    await fs.rename("spare", "b");
    await fs.remove("c/only");
    requests.length = 0;
    await fs.commit();
    // For the open file.
    expect(requests.filter((name) => name === "GetObject")).toHaveLength(1);
    expect(await toTree(direct)).toEqual({ a: "B", "b/x": "X", "b/deep/y": "Y", c: {} });
    expect([text(await readAll(file)), await readText(fs, "b/deep/y"), await fs.changes()]).toEqual(["X", "Y", []]);
    await file.close();
    await writeFile(fs, "c/next", "N");
    await writeFile(fs, "a", "again");
    await fs.commit();
    expect(await toTree(direct)).toEqual(await toTree(fs));
  },
);

test("an object that was saved again, at the same size, is not overwritten", async () => {
  const { fs: base, direct, put } = await bucketOf({ f: "1" });
  const fs = overlay(base);
  await writeFile(fs, "f", "2");
  await put("f", "3");
  expect(await failureOf(fs.commit())).toMatchObject({ code: "ESTALE", path: "f" });
  expect(await toTree(direct)).toEqual({ f: "3" });
});

test("a directory moves between a bucket and another mount", async () => {
  const { fs: bucket } = await bucketOf({ "down/f": "F" });
  const base = mount({ "/": memoryFS({ "up/g": "G" }), "/s3": bucket });
  const fs = overlay(base);
  await fs.rename("s3/down", "down");
  await fs.rename("up", "s3/up");
  await fs.commit();
  expect(await toTree(base)).toEqual({ "down/f": "F", "s3/up/g": "G" });
  expect(await fs.changes()).toEqual([]);
});
