import realFs from "node:fs";
import { memoryFS } from "everyfs";
import { toNodeFs } from "everyfs/node";
import { expect, test } from "vitest";
import { seededRandom } from "../../src/testing/random.js";
import { all, codeOf, folder, link } from "../support/index.js";
import { viaCallback } from "./agreed.js";

const TREE = {
  "a.ts": "",
  ".env": "",
  "src/b.ts": "",
  "src/c.js": "",
  "src/deep/d.ts": "",
  "src/deep/src/e.ts": "",
  "src/.hidden/f.ts": "",
  "lib/g.js": "",
  "lib/up": link("../src/deep"),
};
const fs = toNodeFs(memoryFS({ app: TREE }), { cwd: "/app" });

test.each([
  ["*.ts", {}, ["a.ts"]],
  ["src/**/*.ts", {}, ["src/b.ts", "src/deep/d.ts", "src/deep/src/e.ts"]],
  ["{lib/*.js,src/[b-c].*}", {}, ["lib/g.js", "src/b.ts", "src/c.js"]],
  [["/app/.*", "lib/up/d.*"], {}, ["/app/.env", "lib/up/d.ts"]],
  ["*.!(js)", { cwd: "src" }, ["b.ts"]],
  ["**/*.ts", { exclude: ["src/deep", "a.*"] }, ["src/b.ts"]],
  ["**/*.ts", { exclude: (name) => name === "src" }, ["a.ts"]],
  ["lib/**/*.ts", { followSymlinks: true }, ["lib/up/d.ts", "lib/up/src/e.ts"]],
  ["missing/*", {}, []],
  ["**/*.ts", { maxDepth: 2 }, ["a.ts", "src/b.ts"]],
  [["**", "src/b.ts"], { maxDepth: 0 }, ["."]],
  ["/*/src/**", { cwd: "src", maxDepth: 1 }, ["/app/src", "/app/src/b.ts", "/app/src/c.js", "/app/src/deep"]],
])("glob of %j with %o, in each form", async (pattern, options, expected) => {
  const [, called] = await viaCallback((done) => fs.glob(pattern, options, done));
  for (const found of [fs.globSync(pattern, options), called, await all(fs.promises.glob(pattern, options))])
    expect(found.sort()).toEqual(expected);
});

test("glob gives Dirents, ends at a cycle, and refuses what is no pattern or too many", async () => {
  const [entry] = fs.globSync("src/d*", { withFileTypes: true });
  expect([entry.parentPath, entry.name, entry.isDirectory()]).toEqual(["/app/src", "deep", true]);
  const looped = toNodeFs(memoryFS({ "a/back": link(".."), "a/f": "" }), { cwd: "/" });
  expect(looped.globSync("**/f", { followSymlinks: true })).toEqual(["a/f"]);
  expect(await codeOf(() => fs.globSync(["*", 5]))).toBe("ERR_INVALID_ARG_TYPE");
  expect(await codeOf(() => fs.globSync("{a,b}".repeat(30)))).toBe("ERR_OUT_OF_RANGE");
  expect(await codeOf(() => fs.globSync("*", { maxDepth: -1 }))).toBe("ERR_OUT_OF_RANGE");
});

test.runIf(realFs.globSync)("random patterns find what Node's glob does", () => {
  const cwd = folder(TREE);
  const ours = toNodeFs(memoryFS({ [cwd]: TREE }));
  const random = seededRandom(1);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const segments = [
    "*",
    "*",
    "**",
    "**",
    "src",
    "lib",
    "deep",
    "up",
    "*.ts",
    ".*",
    "{src,lib}",
    "?.+(js|ts)",
    "[a-d]*",
  ];
  const depths = realFs.globSync("*", { cwd, maxDepth: 0 }).length === 0 ? [1, 2, 3] : [];
  let found = 0;
  for (let count = 0; count < 500; count++) {
    const body = Array.from({ length: pick([1, 2, 2, 3, 3, 4]) }, () => pick(segments)).join("/");
    const pattern = pick(["", "", "./", `${cwd}/`]) + body + pick(["", "", "", "/"]);
    const options = { cwd, exclude: pick([undefined, undefined, ["**/deep"], ["*/*.ts"]]) };
    options.maxDepth = pick([undefined, undefined, ...depths]);
    const expected = realFs.globSync(pattern, options).sort();
    expect.soft(ours.globSync(pattern, options).sort(), `${pattern} ${JSON.stringify(options)}`).toEqual(expected);
    found += expected.length;
  }
  expect(found).toBeGreaterThan(300);
});
