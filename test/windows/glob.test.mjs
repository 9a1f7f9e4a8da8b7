import assert from "node:assert/strict";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { after, test } from "node:test";
import { copyTreeSync, memoryFS } from "everyfs";
import { glob, globSync } from "everyfs/glob";
import { osFS } from "everyfs/os";

const TREE = { "a.txt": "hi", "src/b.ts": "", "src/deep/c.ts": "", "src/(x)/d.ts": "", "@scope/e.js": "" };
const dir = realpathSync.native(mkdtempSync(path.join(tmpdir(), "everyfs-")));
const slashed = dir.replaceAll("\\", "/");
copyTreeSync(memoryFS(TREE), ".", osFS(dir), ".");
after(() => rmSync(dir, { recursive: true }));

async function gives(fs, patterns, options, expected) {
  assert.deepEqual(await glob(fs, patterns, options), expected);
  assert.deepEqual(globSync(fs, patterns, options), expected);
}

for (const [name, fs] of Object.entries({ memory: memoryFS(TREE), "osFS(dir)": osFS(dir) })) {
  test(`glob on ${name} is as on Linux`, async () => {
    await gives(fs, "*.txt", {}, ["a.txt"]);
    await gives(fs, "src/b.ts", {}, ["src/b.ts"]);
    await gives(fs, "**/*.ts", { ignore: ["/src/deep/**"] }, ["src/(x)/d.ts", "src/b.ts"]);
    await gives(fs, "src/\\(x\\)/*", {}, ["src/(x)/d.ts"]);
    await gives(fs, ["*.ts", "../*.txt"], { cwd: "src", absolute: true }, ["/a.txt", "/src/b.ts"]);
  });
}

test("in memory a backslash and a drive are parts of a name", async () => {
  const fs = memoryFS({ "a\\b": "", "a/c": "", "C:/d": "" });
  await gives(fs, "*", {}, ["a\\b"]);
  await gives(fs, "a/*", {}, ["a/c"]);
  await gives(fs, "C:/*", { absolute: true }, ["/C:/d"]);
});

test("osFS() takes native paths", async () => {
  const fs = osFS();
  const cwd = path.join(dir, "src");
  await gives(fs, "*.ts", { cwd }, ["b.ts"]);
  await gives(fs, "*.ts", { cwd: path.toNamespacedPath(cwd) }, ["b.ts"]);
  await gives(fs, "*.ts", { cwd, absolute: true }, [`${slashed}/src/b.ts`]);
  await gives(fs, path.join("deep", "*.ts"), { cwd }, ["deep/c.ts"]);
  await gives(fs, path.join(dir, "*.txt"), { cwd }, ["../a.txt"]);
  await gives(fs, path.join(dir, "@scope", "{e,f}.js"), { absolute: true }, [`${slashed}/@scope/e.js`]);
  await gives(fs, `${slashed[0].toLowerCase()}${slashed.slice(1)}/src/*.ts`, { cwd }, ["b.ts"]);
  await gives(fs, `${slashed.slice(2)}/src/*.ts`, { cwd }, ["b.ts"]);
  await gives(fs, "\\(x\\)/*", { cwd }, ["(x)/d.ts"]);
  await gives(fs, "**", { cwd, ignore: [path.join(cwd, "*", "*.ts")] }, ["b.ts"]);
});
