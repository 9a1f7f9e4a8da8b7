// `toNodeFs` as Vitest's module mock of node:fs. It gives one FS for the whole test file, with no temporary folder.
// It reaches only the `import`s in files that Vitest transforms. Any `require` gets the real module, so fs-extra and
// other CommonJS packages write to the real disk, even when they are inlined. `mockFs` has no such gap.
import { readFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { expect, test, vi } from "vitest";

const fake = await vi.hoisted(async () => {
  const { memoryFS } = await import("everyfs");
  const { toNodeFs } = await import("everyfs/node");
  return toNodeFs(memoryFS({ [process.cwd()]: { "config.json": "{}" } }));
});
vi.mock("node:fs", () => ({ ...fake, default: fake }));
vi.mock("node:fs/promises", () => ({ ...fake.promises, default: fake.promises }));

test("files are in memory", async () => {
  await writeFile("out.txt", readFileSync("config.json"));
  expect(fake.readdirSync(".")).toEqual(["config.json", "out.txt"]);
});
