import assert from "node:assert/strict";
import nodeFs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { test } from "node:test";
import {
  appendFile,
  copyFile,
  copyTree,
  copyTreeSync,
  diff,
  exists,
  formatTree,
  memoryFS,
  mkdirAll,
  mkdirAllSync,
  move,
  readJson,
  readOnly,
  readText,
  removeAll,
  sub,
  tempDir,
  tempFile,
  toTree,
  walk,
  walkSync,
  writeFile,
  writeFileAtomic,
  writeJson,
} from "everyfs";
import { osFS } from "everyfs/os";
import { withFaults } from "everyfs/testing";

const host = osFS();
const TREE = { "a/b/c.txt": "c", "a/d.txt": "d", empty: {} };

function folder(t, tree = {}) {
  const dir = nodeFs.mkdtempSync(path.join(tmpdir(), "everyfs-"));
  t.after(() => removeAll(host, dir));
  copyTreeSync(memoryFS(tree), ".", host, dir);
  return dir;
}

/** The ways in which Windows programs write one path. */
const spellings = (native) => [native, native.replaceAll("\\", "/"), path.toNamespacedPath(native)];

test("mkdirAll takes native paths, relative ones and a drive's root too", async (t) => {
  const dir = folder(t);
  for (const [at, each] of spellings(path.join(dir, "N", "q", "r")).entries()) {
    await mkdirAll(host, each.replace(/N(?=.q.r$)/, at));
    assert.ok(nodeFs.statSync(path.join(dir, `${at}`, "q", "r")).isDirectory());
  }
  const before = process.cwd();
  process.chdir(dir);
  try {
    mkdirAllSync(withFaults(host), path.join("p", "q", "r"));
  } finally {
    process.chdir(before);
  }
  assert.ok(nodeFs.existsSync(path.join(dir, "p", "q", "r")));
  await mkdirAll(host, path.parse(dir).root);
});

test("a walk keeps the separator that it was given", async (t) => {
  const dir = folder(t, TREE);
  const below = ["a", "a/b", "a/b/c.txt", "a/d.txt", "empty"];
  for (const top of spellings(dir)) {
    const expected = below.map((each) => (top.includes("/") ? `${top}/${each}` : path.join(top, each)));
    const [found, asked] = [[], []];
    for await (const entry of walk(readOnly(host), top, { skip: (each) => void asked.push(each.path) }))
      found.push(entry.path);
    assert.deepEqual([found, asked.sort()], [expected, expected]);
    assert.deepEqual(await toTree(host, top), TREE);
  }
  const mixed = Array.from(walkSync(host, `${dir}/a`), (entry) => entry.path);
  assert.ok(mixed.length === 3 && mixed.every((each) => !each.includes("\\")));
  assert.equal(await formatTree(host, path.join(dir, "a", "b")), `${path.join(dir, "a", "b")}\n└── c.txt`);
  const missing = path.join(dir, "missing");
  await assert.rejects(walk(host, missing).next(), { code: "ENOENT", path: missing });
});

test("a backslash stays a letter in memory", async () => {
  const fs = memoryFS();
  await mkdirAll(fs, "p\\q");
  await writeFileAtomic(fs, "p\\q/r\\s", "text");
  await copyTree(fs, "p\\q", "C:");
  await removeAll(fs, "p\\q");
  assert.deepEqual(await toTree(fs), { "C:/r\\s": "text" });
  await removeAll(fs, "C:");
});

test("copyTree, copyFile and move take native paths, and keep times", async (t) => {
  const dir = folder(t, { from: TREE });
  const at = (...names) => path.join(dir, ...names);
  nodeFs.utimesSync(at("from", "a", "d.txt"), 1_600_000_000, 1_600_000_000);
  const reported = new Set();
  await copyTree(host, at("from"), at("x", "y", "copy"), { onProgress: (progress) => reported.add(progress.path) });
  assert.deepEqual(reported, new Set([at("from", "a", "b", "c.txt"), at("from", "a", "d.txt")]));
  await move(host, at("x", "y", "copy"), at("renamed"));
  await move(host, at("renamed"), osFS(), at("x", "moved"));
  await copyFile(host, at("from", "a", "d.txt"), at("x", "d.txt"));
  assert.deepEqual(await diff(osFS(at("from")), sub(host, at("x", "moved"))), []);
  assert.equal(nodeFs.statSync(at("x", "moved", "a", "d.txt")).mtimeMs, 1_600_000_000_000);
  assert.deepEqual(
    [nodeFs.readdirSync(dir), nodeFs.readdirSync(at("x"))],
    [
      ["from", "x"],
      ["d.txt", "moved", "y"],
    ],
  );
  await assert.rejects(copyTree(host, at("from"), at("FROM", "a", "in")), { code: "EINVAL", path: at("from") });
  await assert.rejects(copyFile(host, at("x", "d.txt"), at("x", "D.TXT")), { code: "EINVAL" });
});

test("a move that changes only the case of a name keeps the file", async (t) => {
  const dir = folder(t, { "a.txt": "a", "b.txt": "b" });
  const fs = osFS(dir);
  await move(fs, "a.txt", "A.txt");
  await move(fs, "b.txt", osFS(dir), "B.txt");
  // Wine does not change the spelling, even for node:fs.
  assert.deepEqual(Object.values(await toTree(fs)), ["a", "b"]);
});

test("read-only files are copied over, saved over, moved and removed", async (t) => {
  const source = (contents) => memoryFS({ "d/f": { ".": { contents, mode: 0o444 } } });
  const fs = osFS(folder(t));
  await copyTree(source("one"), ".", fs, ".");
  await copyTree(source("two"), ".", fs, ".");
  assert.equal(await readText(fs, "d/f"), "two");
  await writeFileAtomic(fs, "d/f", "three");
  await move(source("four"), "d", fs, "e");
  const memory = memoryFS();
  await move(fs, "d", memory, "d");
  assert.deepEqual([await toTree(memory), await toTree(fs)], [{ "d/f": "three" }, { "e/f": "four" }]);
  assert.equal((await fs.stat("e/f")).mode & 0o222, 0);
});

test("saves land beside their file, and the later wins", async (t) => {
  const dir = folder(t);
  const file = path.join(dir, "state.json");
  const watched = withFaults(host);
  await Promise.all(spellings(file).map((each, at) => writeJson(watched, each, at)));
  await appendFile(host, file, " ");
  assert.deepEqual([await readJson(host, file), nodeFs.readdirSync(dir)], [2, ["state.json"]]);
  const renames = watched.calls.filter(({ op }) => op === "rename");
  assert.ok(renames.length > 0 && renames.every((call) => path.dirname(call.path) === path.dirname(call.dest)));
  const missing = path.join(dir, "missing", "f");
  await assert.rejects(writeFileAtomic(host, missing, ""), { code: "ENOENT", path: missing });
});

test("a save and a move do without fsync on a directory, and flush a file while it is writable", async (t) => {
  const dir = folder(t, { d: {} });
  const fs = withFaults(osFS(dir), [{ op: "fsync", path: (each) => each === "d", code: "EPERM" }]);
  await writeFileAtomic(fs, "d/saved", "saved");
  await move(memoryFS({ f: "moved" }), "f", fs, "d/moved");
  assert.deepEqual(await toTree(fs), { "d/moved": "moved", "d/saved": "saved" });
  const ops = fs.calls.map(({ op }) => op);
  assert.equal(ops[ops.lastIndexOf("write") + 1], "fsync");
  assert.deepEqual(fs.unfiredRules(), []);
});

test("temporary files and directories come from native patterns", async (t) => {
  const dir = folder(t);
  const [file, inner] = [await tempFile(host, path.join(dir, "a-*.log")), await tempDir(host, path.join(dir, "b-"))];
  assert.deepEqual([path.dirname(file.path), path.dirname(inner.path)], [dir, dir]);
  await writeFile(host, path.join(inner.path, "f"), "");
  for (const each of [file, inner]) await each[Symbol.asyncDispose]();
  assert.deepEqual(nodeFs.readdirSync(dir), []);
});

test("removeAll takes a native path, but no dots and no whole drive", async (t) => {
  const dir = folder(t, TREE);
  // Should the refusal fail, the rule stops the removal.
  const guarded = withFaults(host, [{ op: "remove", code: "EROFS" }]);
  for (const each of [`${dir}\\a\\..`, `${dir}\\.`, "Q:\\", "Q:", "Q:/", "\\\\?\\Q:\\"])
    await assert.rejects(removeAll(guarded, each), { code: "EINVAL", path: each });
  await removeAll(host, `${path.join(dir, "a")}\\`);
  assert.deepEqual(await toTree(host, dir), { empty: {} });
});

test("a name that Windows would misread is refused before anything is copied", async (t) => {
  const dir = folder(t, { out: {} });
  const out = path.join(dir, "out");
  for (const name of ["..\\evil", "sub\\f", "f:stream", "C:evil", "NUL", "con.txt", "dot.", "space "]) {
    const source = memoryFS({ "d/a": "a", [`d/z/${name}`]: "x" });
    for (const [fs, to] of [
      [host, out],
      [osFS(out), "new"],
      [sub(host, out), "."],
    ])
      await assert.rejects(copyTree(source, "d", fs, to), { code: "EACCES", path: `d/z/${name}` });
    await assert.rejects(move(source, "d", host, path.join(out, "moved")), { code: "EACCES" });
    assert.ok(await exists(source, `d/z/${name}`));
  }
  assert.deepEqual(await toTree(host, dir), { out: {} });
  // Wine, unlike Windows, would let two calls at once make both.
  await assert.rejects(copyTree(memoryFS({ a: "1", A: "2" }), ".", host, out, { concurrency: 1 }), { code: "EEXIST" });
});

test("without the right to make links, copyTree copies what they lead to, and move refuses", async (t) => {
  const fs = withFaults(osFS(folder(t)), [{ op: "symlink", code: "EPERM" }]);
  const source = memoryFS({ "d/f": "f", "d/l": { ".": { symlink: "f" } } });
  await copyTree(source, "d", fs, "copy");
  await assert.rejects(move(source, "d", fs, "moved"), { code: "EPERM" });
  assert.deepEqual([await toTree(fs), await source.readlink("d/l")], [{ "copy/f": "f", "copy/l": "f" }, "f"]);
});

test("parents are made for a native path, and a stream replaces a file", async (t) => {
  const dir = folder(t, { old: "old" });
  const parents = { parents: true };
  await writeFile(host, path.join(dir, "a", "b", "f"), "1", parents);
  await writeFileAtomic(host, path.join(dir, "c", "d", "f"), new Blob(["2"]).stream(), parents);
  await copyFile(host, path.join(dir, "old"), path.join(dir, "e", "f"), parents);
  await move(host, path.join(dir, "e", "f"), path.join(dir, "e", "g", "f"), parents);
  await writeFileAtomic(osFS(dir), "old", nodeFs.createReadStream(path.join(dir, "a", "b", "f")));
  assert.deepEqual(await toTree(osFS(dir)), { "a/b/f": "1", "c/d/f": "2", "e/g/f": "old", old: "1" });
});
