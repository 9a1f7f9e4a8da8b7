import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import nodeFs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { isDeepStrictEqual } from "node:util";
import {
  copyFile,
  copyTree,
  memoryFS,
  readDir,
  readOnly,
  readText,
  realPath,
  removeAll,
  sameFile,
  sub,
  toTree,
  writeFile,
  writeFileAtomic,
} from "everyfs";
import { fromNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { withFaults } from "everyfs/testing";

function folder(t, files = {}) {
  const dir = nodeFs.mkdtempSync(path.join(tmpdir(), "everyfs-"));
  t.after(() => nodeFs.rmSync(dir, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) {
    nodeFs.mkdirSync(path.join(dir, text === null ? name : path.dirname(name)), { recursive: true });
    if (text !== null) nodeFs.writeFileSync(path.join(dir, name), text);
  }
  return dir;
}

async function outcome(act) {
  try {
    await act();
    return "ok";
  } catch (error) {
    return error.code ?? error;
  }
}

const SITE = { "mine.txt": "secret", "root/assets/a.txt": "a", "root/.environment": "hidden" };
const VIEWS = {
  "osFS(dir)": (top) => osFS(path.join(top, "root")),
  "osFS(url)": (top) => osFS(pathToFileURL(path.join(top, "root"))),
  "sub of the host": (top) => sub(osFS(), path.join(top, "root")),
  "sub of osFS(dir)": (top) => sub(osFS(top), "root"),
  "sub of readOnly": (top) => sub(readOnly(osFS()), path.join(top, "root")),
  "sub of withFaults": (top) => sub(withFaults(osFS()), path.join(top, "root")),
  "sub of fromNodeFs": (top) => sub(fromNodeFs(nodeFs), path.join(top, "root")),
  "sub of a bare open": (top) => sub({ open: (each) => osFS().open(each) }, path.join(top, "root")),
  "sub of an open with a prefix": (top) => sub({ open: (each) => osFS().open(path.join(top, each)) }, "root"),
};

for (const [name, make] of Object.entries(VIEWS)) {
  test(`${name} takes no name for a path, a stream or a device`, async (t) => {
    const top = folder(t, SITE);
    const fs = make(top);
    assert.equal(await readText(fs, "assets/a.txt"), "a");
    assert.equal(await readText(fs, "ASSETS/../assets/A.TXT"), "a");
    assert.equal(await realPath(fs, "assets/a.txt"), "/assets/a.txt");
    const outside = path.join(top, "mine.txt");
    for (const each of [
      ...["..\\mine.txt", "assets\\..\\..\\mine.txt", "assets/..\\..\\mine.txt", "../mine.txt", "..\\missing"],
      ...[outside, outside.replaceAll("\\", "/"), `\\\\?\\${outside}`, "C:mine.txt", "assets/a.txt::$DATA"],
      ...["NUL", "assets/con.txt", "COM1", "assets/a.txt.", "assets/a.txt ", "assets./a.txt", ".. /mine.txt", "a*"],
    ]) {
      assert.equal(await outcome(() => readText(fs, each)), "EACCES", each);
      if (fs.writeFile && name !== "sub of readOnly") {
        assert.equal(await outcome(() => writeFile(fs, each, "x")), "EACCES", each);
        assert.equal(await outcome(() => fs.sync.rename("assets/a.txt", each)), "EACCES", each);
      }
    }
    assert.deepEqual(await toTree(osFS(top)), SITE);
  });
}

test("a wrapper that hides the disk from the probe still lets nothing out", async (t) => {
  const top = folder(t, SITE);
  const open = (each) => osFS().open(each.endsWith("\\") ? path.join(top, "missing") : path.join(top, each));
  assert.equal(await outcome(() => readText(sub({ open }, "root"), "..\\mine.txt")), "EACCES");
});

test("a short name leads nowhere, and a name that only looks like one works", async (t) => {
  const top = folder(t, SITE);
  const listing = execFileSync("cmd", ["/c", "dir", "/x", "/a", path.join(top, "root")], { encoding: "latin1" });
  const [short] = /\S*~\S+(?= +\.environment)/.exec(listing);
  assert.equal(nodeFs.readFileSync(path.join(top, "root", short), "utf8"), "hidden");
  for (const make of Object.values(VIEWS)) assert.equal(await outcome(() => readText(make(top), short)), "EACCES");
  await writeFile(osFS(top), "copy~1.txt", "mine");
  assert.equal(await readText(osFS(top), "COPY~1.txt"), "mine");
});

test("a memoryFS keeps such names", async () => {
  const files = { "a\\b": "1", "..\\x": "2", "c:d": "3", NUL: "4", "dot.": "5", "ENV~1": "6" };
  const fs = sub(memoryFS({ root: {}, x: "outside" }), "root");
  for (const [name, text] of Object.entries(files)) await writeFile(fs, name, text);
  assert.deepEqual(await toTree(fs), files);
  assert.equal((await fs.stat("a\\b")).name, "a\\b");
});

test("osFS() names a file by the last name of a native path", async (t) => {
  const file = path.join(folder(t, SITE), "mine.txt");
  for (const fs of [osFS(), readOnly(osFS())]) {
    assert.equal((await fs.stat(file)).name, "mine.txt");
    assert.equal(fs.sync.lstat(`\\\\?\\${file}`).name, "mine.txt");
    const opened = await fs.open(file);
    assert.equal((await opened.stat()).name, "mine.txt");
    assert.ok(sameFile(await opened.stat(), await fs.stat(file)));
    await opened.close();
  }
});

test("a fixture from disk can be read in memory", async (t) => {
  const memory = memoryFS();
  await copyTree(osFS(folder(t, SITE)), ".", memory, "copy");
  assert.deepEqual(await toTree(memory, "copy"), SITE);
  assert.deepEqual([(await memory.stat("copy/root")).mode, (await memory.stat("copy/mine.txt")).mode], [0o755, 0o644]);
});

test("calls answer as they do on Linux", async (t) => {
  const files = { f: "f", g: "g", "d/x": "x", "e/y": "y", empty: null };
  const paths = [
    ".",
    "f",
    "f/",
    "f/x",
    "d",
    "d/",
    "d/.",
    "d/..",
    "d/x",
    "d/new",
    "empty",
    "empty/.",
    "new",
    "new/",
    "no/x",
  ];
  const bytes = new Uint8Array([65]);
  const calls = paths.flatMap((each) => [
    ...["stat", "lstat", "readDir", "readFile", "readlink", "realPath", "mkdir", "remove"].map((op) => [op, each]),
    ...["w", "wx", "a", "r+"].map((flags) => ["writeFile", each, bytes, { flags }]),
    ["utimes", each, 1e12, 1e12],
    ["chown", each, -1, -1],
    ["link", "g", each],
    ...["g", "e", "d", "d/x"].map((from) => ["rename", from, each]),
    ["rename", each, "fresh"],
  ]);
  const linux = memoryFS({ root: Object.fromEntries(Object.entries(files)) });
  const before = await toTree(linux, "root");
  const differences = [];
  let disk = osFS(folder(t, files));
  for (const [at, [op, ...args]] of calls.entries()) {
    const memory = sub(linux.fork(), "root");
    const play = async (fs) => [await outcome(() => (at % 2 ? fs : fs.sync)[op](...args)), await toTree(fs)];
    const [got, wanted] = [await play(disk), await play(memory)];
    if (!isDeepStrictEqual(got, wanted)) differences.push(`${op} ${JSON.stringify(args)}: ${got[0]}, not ${wanted[0]}`);
    if (!isDeepStrictEqual(got[1], before)) disk = osFS(folder(t, files));
  }
  assert.deepEqual(differences, []);
});

test("a rename onto another case, or another name, of one file loses nothing", async (t) => {
  const fs = osFS(folder(t, { a: "a", "d/x": "x" }));
  await fs.link("a", "b");
  await fs.rename("a", "b");
  await fs.rename("a", "A");
  await fs.rename("d", "D");
  // Wine leaves the case as it was.
  assert.deepEqual((await readDir(fs)).map(({ name }) => name.toLowerCase()).sort(), ["a", "b", "d"]);
  assert.deepEqual([await readText(fs, "A"), await readText(fs, "D/x")], ["a", "x"]);
});

test("a read-only file is replaced and removed, but not written", async (t) => {
  const fs = osFS(folder(t, { "d/a": "old", "d/b": "old" }));
  for (const each of ["d/a", "d/b"]) await fs.chmod(each, 0o444);
  assert.equal(await outcome(() => writeFile(fs, "d/a", "x")), "EACCES");
  assert.equal(await outcome(() => fs.access("d/a", 2)), "EACCES");
  await writeFileAtomic(fs, "d/a", "new");
  await copyFile(fs, "d/a", "d/c");
  assert.deepEqual([await readText(fs, "d/c"), (await fs.stat("d/c")).mode], ["new", 0o444]);
  await removeAll(fs, "d");
  assert.deepEqual(await toTree(fs), {});
});

test("a directory is removed once its open file is closed", async (t) => {
  const fs = osFS(folder(t, { "d/a": "a" }));
  const file = await fs.open("d/a");
  const { rmdir } = nodeFs;
  let tries = 0;
  t.mock.method(nodeFs, "rmdir", (...args) => (++tries < 4 ? rmdir(...args) : file.close().then(() => rmdir(...args))));
  await removeAll(fs, "d");
  await file.close();
  assert.deepEqual(await toTree(fs), {});
});

test("a link that was not made is an error", async (t) => {
  const fs = osFS(folder(t, { a: "a" }));
  const code = await outcome(() => fs.symlink("a", "l"));
  assert.equal(code === "ok", (await outcome(() => fs.lstat("l"))) === "ok");
});

test("a scanner's passing hold is waited out", async (t) => {
  const fs = osFS(folder(t, { a: "a", b: "b" }));
  for (const name of ["renameSync", "unlinkSync"]) {
    const { mock } = t.mock.method(nodeFs, name);
    for (const [at, code] of ["EPERM", "EBUSY"].entries()) {
      mock.mockImplementationOnce(() => {
        throw Object.assign(new Error(code), { code });
      }, at);
    }
  }
  fs.sync.rename("a", "c");
  fs.sync.remove("b");
  assert.deepEqual(await toTree(fs), { c: "a" });
});

test("a recursive watch reports paths with slashes, and lets its directories go", async (t) => {
  const fs = osFS(folder(t, { "d/e/old": "" }));
  const events = fs.watch("d", { recursive: true, signal: AbortSignal.timeout(20_000) });
  await writeFile(fs, "d/e/new", "x");
  let event;
  do event = (await events.next()).value;
  while (event && event.path !== "d/e/new");
  assert.ok(event);
  await fs.rename("d/e", "d/moved");
  await events.return();
});
