import { appendFile, diff, memoryFS, move, readOnly, readText, sub, toTree, writeFile, writeFileAtomic } from "everyfs";
import { crashStates } from "everyfs/testing";
import { expect, test } from "vitest";
import { dice, draw } from "../differential/calls.js";
import { ownCalls } from "../differential/own-calls.js";
import { compare, newTally } from "../differential/play.js";
import { all, bytes, codeOf } from "../support/index.js";

const base = memoryFS({ "d/f": "old text" });

async function contentsAfter(work, isWanted = () => true) {
  const states = (await all(crashStates(base, work))).filter(isWanted);
  expect(states.every(({ exhaustive }) => exhaustive)).toBe(true);
  return [...new Set(await Promise.all(states.map(({ fs }) => readText(fs, "d/f", { encoding: "utf-8" }))))].sort();
}

async function fsync(fs, path) {
  await using file = await fs.openFile(path, "r");
  await file.fsync();
}

test("a plain overwrite can leave an empty or a torn file", async () => {
  const contents = await contentsAfter(
    (fs) => writeFile(fs, "d/f", "NEW DATA"),
    ({ finished }) => finished,
  );
  expect(contents).toEqual(expect.arrayContaining(["", "NEW ", "NEW text", "\0".repeat(8), "old text", "NEW DATA"]));
});

test("so can a write and rename without fsync", async () => {
  const work = async (fs) => {
    await writeFile(fs, "d/tmp", "NEW DATA");
    await fs.rename("d/tmp", "d/f");
    await fsync(fs, "d");
  };
  expect(await contentsAfter(work, ({ finished }) => finished)).toEqual([
    "",
    "\0\0\0\0\0\0\0\0",
    "\0\0\0\0DATA",
    "NEW ",
    "NEW DATA",
  ]);
});

test("without the directory's fsync the old name may come back", async () => {
  const work = async (fs) => {
    await writeFile(fs, "d/tmp", "NEW DATA");
    await fsync(fs, "d/tmp");
    await fs.rename("d/tmp", "d/f");
  };
  expect(await contentsAfter(work, ({ finished }) => finished)).toEqual(["NEW DATA", "old text"]);
});

test("writeFileAtomic leaves the old or the new, and only the new once it has returned", async () => {
  const work = (fs) => writeFileAtomic(fs, "d/f", "NEW DATA");
  expect(await contentsAfter(work)).toEqual(["NEW DATA", "old text"]);
  expect(await contentsAfter(work, ({ finished }) => finished)).toEqual(["NEW DATA"]);
  expect(await toTree(base)).toEqual({ "d/f": "old text" });
});

test("a later write may survive an earlier one, unless it writes through", async () => {
  const appends = (flags) => async (fs) => {
    for (const letter of "ab") await fs.writeFile("d/f", bytes(letter), { flags });
  };
  expect(await contentsAfter(appends("a"))).toContain("old text\0b");
  expect(await contentsAfter(appends("as"), ({ finished }) => finished)).toEqual(["old textab"]);
});

test("the steps on one name stay in order, so rotating a log loses no old data", async () => {
  const rotate = async (fs) => {
    await fs.rename("d/f", "d/f.1");
    await writeFile(fs, "d/f", "");
  };
  for await (const { fs, description } of crashStates(base, rotate))
    expect(Object.values(await toTree(fs)), description).toContain("old text");
});

test("the description tells where the cut came and what was lost", async () => {
  const states = await all(crashStates(base, (fs) => writeFile(fs, "d/f", "NEW DATA")));
  expect(states.map(({ description }) => description)).toEqual(
    expect.arrayContaining([
      "power cut before the first step; nothing lost [exhaustive]",
      "power cut after step 1 of 2, truncate d/f to 0; lost: truncate d/f to 0 [exhaustive]",
      "power cut after the end; first half only: write d/f (8 bytes at 0) [exhaustive]",
    ]),
  );
});

test("a large run is a seeded sample under the limit, and says so", async () => {
  const work = async (fs) => {
    for (let count = 0; count < 50; count++) await appendFile(fs, "d/f", "line\n");
  };
  const sample = async (seed) =>
    (await all(crashStates(base, work, { limit: 40, seed }))).map(
      ({ description, exhaustive }) => `${exhaustive} ${description}`,
    );
  const states = await sample(7);
  expect(states).toHaveLength(40);
  expect(states[0]).toMatch(/^false power cut after the end; lost: .*\[a sample of at most 40, seed 7\]$/);
  expect(await sample(7)).toEqual(states);
  expect(await codeOf(all(crashStates(readOnly(base), work)))).toBe("EINVAL");
});

test("for any work, every state is a sound tree, and the one that lost nothing is the real outcome", async () => {
  for (let seed = 1; seed <= 60; seed++) {
    const calls = draw(ownCalls({ attributes: false }), dice(seed, ""), 40);
    const expected = memoryFS({ "a/b": "x" });
    let wholeStates = 0;
    for await (const { fs, description } of crashStates(
      expected.fork(),
      (fs) => compare(calls, fs, expected, newTally()),
      { limit: 30 },
    )) {
      const tree = await toTree(fs, ".", { metadata: true });
      const linked = Object.values(tree).map((entry) => entry["."].link);
      for (const [path, { ".": entry }] of Object.entries(tree)) {
        if (entry.contents !== undefined)
          expect((await fs.lstat(path)).nlink, description).toBe(1 + linked.filter((each) => each === path).length);
      }
      if (!description.includes("after the end; nothing lost")) continue;
      wholeStates++;
      expect(await diff(fs, expected)).toEqual([]);
    }
    expect(wholeStates).toBe(1);
  }
});

test("a move between file systems leaves the file whole in one of them", async () => {
  const work = (fs) => move(sub(fs, "x"), "d", sub(fs, "y"), "d");
  for await (const { fs, description } of crashStates(memoryFS({ "x/d/f": "text", y: {} }), work)) {
    const tree = await toTree(fs);
    expect([tree["x/d/f"], tree["y/d/f"]], description).toContain("text");
  }
});
