import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import nodeFs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { test } from "node:test";
import {
  appendFile,
  memoryFS,
  mkdirAll,
  mount,
  overlay,
  readAll,
  readOnly,
  readText,
  realPath,
  removeAll,
  sub,
  toTree,
  writeFile,
} from "everyfs";
import { osFS } from "everyfs/os";
import { checkFS, withFaults } from "everyfs/testing";

function folder(t, files = {}) {
  const dir = nodeFs.realpathSync.native(nodeFs.mkdtempSync(path.join(tmpdir(), "everyfs-")));
  t.after(() => nodeFs.rmSync(dir, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) {
    nodeFs.mkdirSync(path.join(dir, path.dirname(name)), { recursive: true });
    nodeFs.writeFileSync(path.join(dir, name), text);
  }
  return dir;
}

const outcome = (work) =>
  work.then(
    (value) => value ?? "ok",
    (error) => error.code ?? error,
  );
const slashed = (native) => native.replaceAll("\\", "/");
/** `dir` as a path of the current drive. */
const rooted = (dir) => slashed(dir).slice(2);

test("an overlay and a mount of the disk pass checkFS", async (t) => {
  const files = { "a/b.txt": "hello" };
  await checkFS(overlay(osFS(folder(t, files))), { expected: ["a/b.txt"] });
  await checkFS(mount({ "/": memoryFS(), "/a": osFS(folder(t, { "b.txt": "hello" })) }), { expected: ["a/b.txt"] });
});

test("no wrapper lets a name lead out of a confined folder", async (t) => {
  const top = folder(t, { "mine.txt": "secret", "site/a/f": "f", "site/.env": "dot" });
  const dir = path.join(top, "site");
  const cwd = process.cwd();
  process.chdir(top);
  const views = {
    "overlay of osFS(dir)": overlay(osFS(dir)),
    "overlay of sub": overlay(sub(osFS(), dir)),
    "sub of an overlay of the host": sub(overlay(osFS()), dir),
    "sub of an overlay": sub(overlay(osFS(top)), "site"),
    "sub of a mount of the host": sub(mount({ "/host": osFS() }), `/host${rooted(dir)}`),
    "sub of a mount": sub(mount({ "/": memoryFS(), "/m": osFS(top) }), "m/site"),
    "mount of sub": mount({ "/": sub(withFaults(osFS()), dir) }),
  };
  try {
    for (const [name, fs] of Object.entries(views)) {
      assert.equal(await readText(fs, "a/f"), "f", name);
      await fs.mkdir(`new ${name}`);
      for (const bad of ["..\\mine.txt", "a\\..\\..\\mine.txt", "a/f::$DATA", "NUL", `new ${name}/..\\..\\mine.txt`]) {
        assert.equal(await outcome(readText(fs, bad)), "EACCES", `${name}: read ${bad}`);
        assert.equal(await outcome(writeFile(fs, bad, "lost")), "EACCES", `${name}: write ${bad}`);
      }
      await fs.commit?.();
    }
  } finally {
    process.chdir(cwd);
  }
  assert.equal(nodeFs.readFileSync(path.join(top, "mine.txt"), "utf8"), "secret");
});

test("a backslash does not get round a mount", async (t) => {
  const dir = folder(t, { "hidden/f": "beneath", "open/f": "f" });
  const cwd = process.cwd();
  process.chdir(dir);
  try {
    const fs = mount({ "/": osFS(), [`${rooted(dir)}/hidden`]: readOnly(memoryFS({ f: "above" })) });
    assert.equal(await readText(fs, `${rooted(dir)}/open/../hidden/f`), "above");
    assert.equal(await outcome(readText(fs, `${rooted(dir)}/open\\..\\hidden\\f`)), "EACCES");
  } finally {
    process.chdir(cwd);
  }
});

test("a name that a Windows disk would misread is not committed to it", async (t) => {
  const dir = folder(t, { "mine.txt": "secret", "in/f": "" });
  const fs = overlay(mount({ "/": memoryFS(), "/disk": osFS(dir) }), { user: { uid: 0, gid: 0 } });
  await mkdirAll(fs, "made/below");
  await writeFile(fs, "made/below/..\\..\\..\\mine.txt", "lost");
  await fs.rename("made", "disk/in/made");
  assert.equal(await outcome(fs.commit()), "EACCES");
  assert.deepEqual(await toTree(osFS(dir)), { "mine.txt": "secret", "in/f": "" });
});

test("a dry run ignores case as the disk does, and its commit loses nothing", async (t) => {
  const files = { "Docs/ReadMe.md": "text", "old.txt": "old", "locked.txt": "locked", "Gone/x": "x" };
  async function work(fs) {
    const answers = [];
    await appendFile(fs, "docs/README.MD", "!");
    await writeFile(fs, "new", "1");
    await writeFile(fs, "NEW", "2");
    // In two steps, since Wine takes a change of case alone for no change.
    for (const name of ["old.txt", "Docs"]) {
      await fs.rename(name, "between");
      await fs.rename("between", name.toUpperCase());
    }
    await removeAll(fs, "gone");
    await mkdirAll(fs, "GONE/a");
    answers.push(await outcome(fs.mkdir("gone/A")), await realPath(fs, "docs/readme.md"));
    answers.push(await outcome(writeFile(fs, "locked.txt", "lost")));
    return [answers, await toTree(fs)];
  }
  const [real, dry] = [folder(t, files), folder(t, files)];
  for (const dir of [real, dry]) nodeFs.chmodSync(path.join(dir, "locked.txt"), 0o444);
  const expected = await work(osFS(real));
  const fs = overlay(osFS(dry));
  assert.deepEqual(await work(fs), expected);
  assert.deepEqual(await toTree(osFS(dry)), files);
  await fs.commit();
  assert.deepEqual(await toTree(osFS(dry)), expected[1]);
  assert.deepEqual(await fs.changes(), []);
});

test("an overlay of the host takes native paths", async (t) => {
  const dir = folder(t, { "a/f": "f" });
  const fs = overlay(osFS());
  await mkdirAll(fs, path.join(dir, "p", "q"));
  await appendFile(fs, path.join(dir, "a", "f"), "!");
  await fs.rename(path.join(dir, "a", "f"), `${slashed(dir)}/p/q/f`);
  assert.equal(await readText(fs, path.toNamespacedPath(path.join(dir, "p", "q", "f"))), "f!");
  assert.equal(await realPath(fs, `${dir.toLowerCase()}\\p\\q\\..`), `${slashed(dir)}/p`);
  assert.equal((await fs.stat(path.join(dir, "p", "q", "f"))).name, "f");
  assert.equal(await readText(fs, "package.json"), nodeFs.readFileSync("package.json", "utf8"));
  const changed = (await fs.changes()).map((change) => path.resolve(change.path));
  assert.deepEqual(
    changed,
    ["a/f", "p", "p/q", "p/q/f"].map((name) => path.join(dir, name)),
  );
  await fs.commit();
  assert.deepEqual(await toTree(osFS(dir)), { a: {}, "p/q/f": "f!" });
});

test("a short name leads to its entry in an overlay of the host, and nowhere in a confined one", async (t) => {
  const dir = folder(t, { "long directory name/f": "f" });
  const listing = execFileSync("cmd", ["/c", "dir", "/x", dir], {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "ignore"],
  });
  const [short] = /\S+~\S+(?= +long directory name)/.exec(listing);
  const fs = overlay(osFS());
  await appendFile(fs, path.join(dir, short, "f"), "!");
  assert.equal(await readText(fs, path.join(dir, "long directory name", "f")), "f!");
  assert.equal(await outcome(readText(overlay(osFS(dir)), `${short}/f`)), "EACCES");
});

test("a commit replaces a file that the overlay has open, and sees a change to the disk", async (t) => {
  const dir = folder(t, { f: "old", g: "old" });
  const fs = overlay(osFS(dir));
  const file = await fs.open("f");
  await appendFile(fs, "f", "!");
  await fs.commit();
  assert.equal(Buffer.from(await readAll(file)).toString(), "old!");
  await file.close();
  await fs.remove("g");
  nodeFs.appendFileSync(path.join(dir, "g"), " and theirs");
  assert.equal(await outcome(fs.commit()), "ESTALE");
  assert.deepEqual(await toTree(osFS(dir)), { f: "old!", g: "old and theirs" });
});
