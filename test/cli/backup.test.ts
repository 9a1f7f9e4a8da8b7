// What keeps a slip from costing a backup, in a script. test/interop/terminal.test.ts has the question.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { toTree } from "everyfs";
import { osFS } from "everyfs/os";
import { expect, test } from "vitest";
import { folder } from "../support/index.js";
import { mirrorIn, recipe } from "./support.js";

const treeOf = (cwd, dir) => toTree(osFS(cwd), dir);

test("the recipe for a backup follows the source, but not to an empty mount point", async () => {
  const kept = { ".backupignore": "raw/*\n!raw/best\n", "raw/best": "" };
  const photos = Object.fromEntries(Array.from({ length: 101 }, (_, at) => [`2026/${at}.jpg`, `${at}`]));
  const cwd = folder({ photos: { ...kept, ...photos, "raw/other": "", "2026/a.tmp": "", gone: "" } });
  const backUp = () => recipe("Back up a folder", "/mnt/backup", "backup", { cwd });
  expect(await backUp()).toMatchObject({ code: 0, stderr: "" });
  rmSync(`${cwd}/photos/gone`);
  expect((await backUp()).stdout).toContain("1 removed");
  renameSync(`${cwd}/photos/2026`, `${cwd}/elsewhere`);
  expect(await backUp()).toMatchObject({ code: 1, stderr: expect.stringContaining("would remove 102 entries") });
  expect(await treeOf(cwd, "backup/photos")).toEqual({ ...kept, ...photos });
});

test("--max-delete counts what goes with a change of type, and a dry run still lists it", async () => {
  const old = { "d/a": "", "d/b": "", x: "", "kept.log": "" };
  const cwd = folder({ from: { d: "file", new: "" }, to: old });
  const limited = (...more) => mirrorIn(cwd, "from", "to", "--delete", "--exclude=*.log", "--max-delete", ...more);
  const refusal = { code: 1, stderr: expect.stringContaining("would remove 3 entries, and --max-delete allows 2") };
  expect(await limited("2")).toEqual({ ...refusal, stdout: "" });
  expect(await limited("2", "-n")).toEqual({ ...refusal, stdout: expect.stringContaining("removed d/b") });
  expect(await treeOf(cwd, "to")).toEqual(old);
  expect([(await limited("3")).code, await treeOf(cwd, "to")]).toEqual([0, { d: "file", new: "", "kept.log": "" }]);
});

test.each(["all.zip", "all.tgz"])("--max-delete counts the entries that a new %s would lack", async (to) => {
  const cwd = folder({ from: { a: "", "d/b": "" } });
  await mirrorIn(cwd, "from", to);
  const before = readFileSync(`${cwd}/${to}`);
  mkdirSync(`${cwd}/empty`);
  expect((await mirrorIn(cwd, "empty", to, "--delete", "--max-delete=2")).stderr).toContain("would remove 3 entries");
  expect(readFileSync(`${cwd}/${to}`)).toEqual(before);
  expect((await mirrorIn(cwd, "from", to, "--delete", "--max-delete=0")).code).toBe(0);
  writeFileSync(`${cwd}/${to}`, "damaged");
  expect((await mirrorIn(cwd, "from", to, "--delete", "--max-delete=9")).stderr).toContain("cannot count");
  expect(readFileSync(`${cwd}/${to}`, "utf8")).toBe("damaged");
});
