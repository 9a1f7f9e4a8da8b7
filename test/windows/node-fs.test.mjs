// Written as on Linux, with `path.join`.
import assert from "node:assert/strict";
import realFs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { text } from "node:stream/consumers";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { memoryFS, toTree } from "everyfs";
import { toNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";

const TREE = { "config.json": "{}", "src/a.ts": "a", "src/deep/b.ts": "b" };
const dir = realFs.realpathSync.native(realFs.mkdtempSync(path.join(tmpdir(), "everyfs-")));
after(() => realFs.rmSync(dir, { recursive: true }));

test("a tree under process.cwd() is found by every spelling", async () => {
  const memory = memoryFS({ [process.cwd()]: TREE });
  const fs = toNodeFs(memory);
  const file = path.join(process.cwd(), "config.json");
  const spellings = [file, "config.json", path.join("src", "..", "config.json"), file.replaceAll("\\", "/")];
  for (const each of [...spellings, path.toNamespacedPath(file), pathToFileURL(file), Buffer.from(file)]) {
    assert.equal(fs.readFileSync(each, "utf8"), "{}");
    assert.equal(await text(fs.createReadStream(each)), "{}");
  }
  assert.deepEqual(fs.readdirSync(path.dirname(process.cwd())), [path.basename(process.cwd())]);
  await fs.promises.writeFile(path.join(process.cwd(), "src", "new.ts"), "new");
  assert.deepEqual(await toTree(memory, process.cwd()), { ...TREE, "src/new.ts": "new" });
});

test("a path from the root is the same file as path.resolve makes of it", () => {
  const fs = toNodeFs(memoryFS({ app: TREE }), { cwd: "/app" });
  for (const each of ["/app/src/a.ts", path.resolve("/app", "src", "a.ts"), path.join("src", "a.ts")])
    assert.equal(fs.realpathSync(each), path.resolve("/app/src/a.ts"));
});

test("keys may be joined paths, on any drive or share", () => {
  const keys = [path.join("src", "a.ts"), path.join(tmpdir(), "b.ts"), "Q:\\c.ts", "\\\\host\\share\\d.ts"];
  const fs = toNodeFs(memoryFS(Object.fromEntries(keys.map((key) => [key, key]))), { cwd: "/" });
  for (const key of keys) assert.equal(fs.readFileSync(key, "utf8"), key);
  assert.equal(fs.readFileSync(new URL("file://host/share/d.ts"), "utf8"), keys[3]);
});

/** Paths that calls give back, in a folder that is empty at first. */
async function pathsFrom(fs, top) {
  const at = (...names) => path.join(top, ...names);
  fs.mkdirSync(at("src", "deep"), { recursive: true });
  fs.writeFileSync(at("src", "deep", "b.ts"), "b");
  await fs.promises.cp(at("src"), at("copy"), { recursive: true });
  fs.renameSync(at("copy"), at("lib"));
  fs.rmSync(at("src"), { recursive: true });
  const temporary = fs.mkdtempSync(at("tmp-"));
  fs.rmdirSync(temporary);
  const found = [
    temporary.slice(0, -6),
    fs.readdirSync(top, { recursive: true }),
    fs
      .readdirSync(top, { recursive: true, withFileTypes: true })
      .map((entry) => path.join(entry.parentPath, entry.name)),
    fs.realpathSync(`${top}/lib/deep/..`),
    fs.realpathSync.native(at("lib")),
    await fs.promises.readFile(at("missing")).catch(({ code, errno, message, path }) => [code, errno, message, path]),
    fs.globSync?.("**/*.ts", { cwd: top }) ?? [path.join("lib", "deep", "b.ts")],
  ];
  fs.rmSync(at("lib"), { recursive: true });
  return found;
}

for (const [name, make] of Object.entries({ memoryFS: () => memoryFS({ [dir]: {} }), "osFS()": osFS })) {
  test(`over ${name}, paths come back as from node:fs`, async () => {
    assert.deepEqual(await pathsFrom(toNodeFs(make()), dir), await pathsFrom(realFs, dir));
  });
}

test("over osFS(dir), the folder is the root", () => {
  const fs = toNodeFs(osFS(dir), { cwd: "/" });
  fs.mkdirSync(path.join("p", "q"), { recursive: true });
  fs.writeFileSync(path.join("..", "p", "q", "f"), "inside");
  assert.equal(realFs.readFileSync(path.join(dir, "p", "q", "f"), "utf8"), "inside");
  fs.rmSync("p", { recursive: true });
});

test("links work in memory, and their targets are native", () => {
  const fs = toNodeFs(memoryFS({ [process.cwd()]: TREE }));
  for (const [at, target] of [path.join("src", "deep"), path.resolve("src", "deep")].entries()) {
    fs.symlinkSync(target, `link${at}`, "dir");
    assert.equal(fs.readlinkSync(`link${at}`), target);
    assert.equal(fs.realpathSync.native(path.join(`link${at}`, "b.ts")), path.resolve("src", "deep", "b.ts"));
  }
});

test("Windows's flag bits open a file, and the standard output is real", () => {
  const fs = toNodeFs(memoryFS(), { cwd: "/" });
  const { O_CREAT, O_EXCL, O_RDWR } = fs.constants;
  fs.writeSync(fs.openSync("f", O_CREAT | O_EXCL | O_RDWR), "x");
  assert.throws(() => fs.openSync("f", O_CREAT | O_EXCL | O_RDWR), { code: "EEXIST" });
  assert.deepEqual([fs.statSync("f").isFile(), fs.writeSync(1, "\n")], [true, 1]);
});
