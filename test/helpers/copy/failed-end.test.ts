import { copyTree, memoryFS, move, PathError } from "everyfs";
import { mirror } from "everyfs/mirror";
import { withFaults } from "everyfs/testing";
import { expect, test } from "vitest";
import { failureOf, link } from "../../support/index.js";

const CALLS = {
  copyTree: (from, to) => copyTree(from, ".", to, "."),
  move: (from, to) => move(from, "d", to, "d/new"),
  mirror: (from, to) => mirror(from, ".", to, ".", { remove: true }),
  "mirror with onError": async (from, to) => {
    const errors = [];
    await mirror(from, ".", to, ".", { remove: true, onError: (error) => errors.push(error) });
    if (errors[0]) throw errors[0];
  },
};

const treesOf = () => ({
  source: memoryFS({ "d/changed": "new", "d/added": "added", "d/l": link("added"), "d/e/f": "f" }),
  target: memoryFS({ "d/changed": { ".": { contents: "old", mtimeMs: 1000 } }, "d/l": link("changed"), "d/x": "x" }),
});

for (const [name, run] of Object.entries(CALLS)) {
  test.each(["source", "target"])(`whichever call fails in the %s of ${name}, the error says so`, async (end) => {
    const outcomeWith = async (rules) => {
      const ends = treesOf();
      ends[end] = withFaults(ends[end], rules);
      return [
        await run(ends.source, ends.target).then(
          () => undefined,
          (error) => error,
        ),
        ends[end].calls,
      ];
    };
    const [, calls] = await outcomeWith([]);
    const seen = new Map();
    let failures = 0;
    for (const { op } of calls) {
      seen.set(op, (seen.get(op) ?? 0) + 1);
      const [error] = await outcomeWith([{ op, after: seen.get(op) - 1, times: 1, code: "EIO" }]);
      if (!error) continue;
      failures++;
      expect(error, `${op} ${seen.get(op)}`).toMatchObject({ code: "EIO", end });
      expect(error.message).toContain(`the ${end}`);
      expect(error.message).not.toMatch(/ \.[ :]/);
    }
    expect(failures).toBeGreaterThan(5);
  });
}

test("an end is never called a dot", async () => {
  const fs = memoryFS({ f: "f" });
  const message = "mirror the source -> the target: cannot copy onto or into itself";
  expect(await failureOf(() => mirror(fs, ".", fs, "."))).toMatchObject({ path: ".", dest: ".", end: "both", message });
});

test("what the caller's function throws comes back as it is", async () => {
  const error = new PathError("EIO", "read", "elsewhere");
  const fail = () => {
    throw error;
  };
  for (const copy of [copyTree, mirror])
    await expect(copy(memoryFS({ f: "f" }), ".", memoryFS(), ".", { skip: fail })).rejects.toBe(error);
});
