import assert from "node:assert/strict";
import fs from "node:fs";
import { createRequire } from "node:module";
import { devNull, homedir, tmpdir } from "node:os";
import path from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { memoryFS, overlay, readText, toTree } from "everyfs";
import { mockFs, protectDisk, withMockFs } from "everyfs/mock";
import mock from "everyfs/mock-fs";
import { osFS, tempFS } from "everyfs/os";
import { assertTree } from "everyfs/testing";

const require = createRequire(import.meta.url);
const here = process.cwd();
const read = (file) => fs.readFileSync(file, "utf8");

test("every native spelling of a path finds the file, and paths come back native", () =>
  withMockFs({ "src/config.json": "{}" }, async (disk) => {
    const file = path.join(here, "src", "config.json");
    const lowerDrive = file[0].toLowerCase() + file.slice(1);
    for (const each of [
      file,
      "src\\config.json",
      "src/config.json",
      pathToFileURL(file),
      `\\\\?\\${file}`,
      lowerDrive,
      file.slice(2),
    ])
      assert.equal(read(each), "{}");
    assert.equal(fs.realpathSync("src/config.json"), file);
    assert.deepEqual(fs.readdirSync(".", { recursive: true }), ["src", "src\\config.json"]);
    fs.mkdirSync(path.join("a", "b"), { recursive: true });
    await fs.promises.writeFile(path.join("a", "b", "c"), "1");
    assert.deepEqual(await toTree(disk), { "a/b/c": "1", "src/config.json": "{}" });
  }));

test("a literal's keys may be native: relative, on a drive or on a share", async () => {
  const keys = [path.join("a", "b"), path.join(here, "c"), "D:\\data\\d", "\\\\host\\share\\e", "/etc/f"];
  const disk = mockFs({ ...Object.fromEntries(keys.map((key) => [key, key])), [here]: { [path.join("g", "h")]: "" } });
  try {
    assert.deepEqual(keys.map(read), keys);
    assert.deepEqual(Object.keys(await toTree(disk.fs)), ["a/b", "c", "g/h"]);
  } finally {
    disk.restore();
  }
});

test("at takes another drive, and chdir goes there", () =>
  withMockFs(
    memoryFS({ "d/f": "1" }),
    () => {
      process.chdir("E:\\project\\d");
      assert.deepEqual([process.cwd(), path.resolve("f"), read("f")], ["E:\\project\\d", "E:\\project\\d\\f", "1"]);
      assert.equal(
        withMockFs({ g: "2" }, () => read("E:\\project\\d\\g")),
        "2",
      );
    },
    { at: "E:\\project" },
  ));

test("the temporary and home directories and the null device are there", () =>
  withMockFs({}, async (disk) => {
    const draft = path.join(fs.mkdtempSync(path.join(tmpdir(), "x")), "draft");
    fs.writeFileSync(draft, "1");
    fs.renameSync(draft, "final");
    fs.writeFileSync(path.join(homedir(), ".toolrc"), "");
    for (const name of [devNull, "NUL"]) fs.writeFileSync(name, "lost");
    assert.equal(read(devNull), "");
    assert.deepEqual(await toTree(disk), { final: "1" });
  }));

test("real modules load, fs-extra is mocked, and osFS and chosen paths are real", () =>
  withMockFs(
    { a: "1" },
    async (disk) => {
      await require("fs-extra").copy("a", path.join("out", "b"));
      assert.deepEqual(await toTree(disk), { a: "1", "out/b": "1" });
      assert.equal(read("package.json"), await readText(osFS("."), "package.json"));
      assert.ok(fs.readdirSync("public").includes("index.html"));
    },
    { real: ["package.json", path.join(here, "public")] },
  ));

test("a module that is only in the fake loads", () =>
  withMockFs({ "a.cjs": "module.exports = 1", "b.mjs": "export default 2" }, async () => {
    assert.equal(require(path.resolve("a.cjs")), 1);
    assert.equal((await import(pathToFileURL("b.mjs"))).default, 2);
  }));

test("the drop-in for mock-fs takes slashes and drives, and loads real files", (t) => {
  t.after(mock.restore);
  const manifest = read("package.json");
  for (const lazy of [true, false]) {
    mock({ "a/b": "1", "D:/c": "2", site: mock.load("public", { lazy }), one: mock.load("package.json", { lazy }) });
    fs.appendFileSync("site\\index.html", "!");
    assert.deepEqual(["A\\b", "D:\\c", "one"].map(read), ["1", "2", manifest]);
    assert.equal(read("site/index.html"), `${mock.bypass(() => read("public/index.html"))}!`);
  }
});

test("a dry run leaves the disk alone", async () => {
  const dir = fs.mkdtempSync(path.join(tmpdir(), "everyfs-"));
  fs.writeFileSync(path.join(dir, "a"), "1");
  const dryRun = overlay(osFS(dir));
  await withMockFs(dryRun, () => fs.promises.rename(path.join(dir, "a"), path.join(dir, "b")), { at: dir });
  assert.deepEqual([await toTree(dryRun), fs.readdirSync(dir)], [{ b: "1" }, ["a"]]);
  fs.rmSync(dir, { recursive: true });
  assert.deepEqual(["final", "out"].filter(fs.existsSync), []);
});

test("changes outside at have native paths, and at the root the usual directories are the FS's", async () => {
  const file = path.join(here, "a");
  for (const [at, expected] of [
    ["project", file],
    ["/", file.slice(3).replaceAll("\\", "/")],
  ]) {
    const disk = mockFs({}, { at });
    fs.writeFileSync(file, "");
    disk.restore();
    assert.deepEqual(await disk.changes(), [{ path: expected, kind: "added" }]);
  }
});

test("tempFS has a native root, removes a read-only file, and refuses a key that would leave it", async () => {
  const tree = { "d/a": "1", locked: { ".": { contents: "2", mode: 0o444 } } };
  const temp = tempFS(tree);
  assert.equal(temp.root, fs.realpathSync.native(temp.root));
  await assertTree(temp, tree);
  await assertTree(osFS(), { a: "1" }, { dir: path.join(temp.root, "d") });
  temp.close();
  assert.equal(fs.existsSync(temp.root), false);
  for (const key of ["..\\out", path.join(here, "out")]) assert.throws(() => tempFS({ [key]: "" }), { code: "EACCES" });
});

test("protectDisk knows a path by any spelling", (t) => {
  const [project, other] = [tempFS({ a: "1" }), tempFS()];
  process.chdir(project.root);
  const protection = protectDisk({ allow: ["OUT"] });
  t.after(() => [protection.restore(), process.chdir(here), project.close(), other.close()]);
  const file = path.join(project.root, "a");
  for (const each of [
    "A",
    file.toUpperCase(),
    `\\\\?\\${file}`,
    file.slice(2),
    `${other.root}/x/../../${path.basename(project.root)}`,
  ])
    assert.throws(() => fs.rmSync(each, { recursive: true }), { code: "EROFS" }, each);
  for (const each of ["out", devNull, path.join(other.root.toLowerCase(), "b")]) fs.writeFileSync(each, "");
  assert.deepEqual(fs.readdirSync("."), ["a", "out"]);
});
