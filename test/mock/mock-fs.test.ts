import fs, { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeFileSync as put, toTree } from "everyfs";
import { mockFs, restoreFs } from "everyfs/mock";
import mock, { restore } from "everyfs/mock-fs";
import { osFS } from "everyfs/os";
import { afterEach, expect, test, vi } from "vitest";
import { codeOf, failureOf, folder, link, tick } from "../support/index.js";

const here = process.cwd();
const read = (path) => readFileSync(path, "utf8");
const isReal = () => existsSync(join(here, "package.json"));
const modeOf = (path) => fs.lstatSync(path).mode & 0o7777;

afterEach(restore);

test("a configuration has text, bytes and directories, by relative and absolute paths", () => {
  vi.stubEnv("TMPDIR", "/scratch");
  mock({ "a/b": "1", a: { c: Buffer.from("2"), empty: {}, none: [] }, "/etc/d": "3", "../e": "4", ".": { f: "5" } });
  expect(["a/b", "a/c", "/etc/d", "../e", "f"].map(read).join("")).toBe("12345");
  expect([readdirSync("a"), readdirSync(tmpdir())]).toEqual([["b", "c", "empty", "none"], []]);
  writeFileSync("made", "");
  expect(["a", "a/b", "made"].map(modeOf)).toEqual([0o777, 0o666, 0o644]);
  expect(statSync("a/b")).toMatchObject({ uid: process.getuid(), gid: process.getgid() });
});

test("createCwd and createTmp leave those out, and nothing else is there", () => {
  vi.stubEnv("TMPDIR", "/scratch");
  mock({ "/only": "" }, { createCwd: false, createTmp: false });
  expect([readdirSync("/"), process.cwd()]).toEqual([["only"], here]);
  mock(undefined, { createTmp: false });
  expect([existsSync(here), existsSync(tmpdir())]).toEqual([true, false]);
});

test("file, directory and symlink take every property, and a factory can be used again", () => {
  const times = { atime: new Date(1000), ctime: new Date(2000), mtime: new Date(3000), birthtime: new Date(4000) };
  const properties = { mode: 0o755, uid: 42, gid: 43, ...times };
  const file = mock.file({ content: "1", ...properties });
  mock({
    file,
    again: file,
    dir: mock.directory({ items: { inner: mock.file() }, ...properties }),
    link: mock.symlink({ path: "dir/inner", ...properties }),
  });
  for (const path of ["file", "again", "dir", "link"]) {
    const stats = fs.lstatSync(path);
    expect(Object.keys(properties).map((key) => (key === "mode" ? modeOf(path) : stats[key]))).toEqual(
      Object.values(properties),
    );
  }
  expect([read("again"), read("link"), fs.readlinkSync("link")]).toEqual(["1", "", "dir/inner"]);
});

test.each([false, true])("modes count, whoever runs the test (with a loaded file: %s)", async (loads) => {
  const locked = mock.directory({ mode: 0, items: { a: "1" } });
  mock({ locked, ...(loads && { real: mock.load("package.json") }) });
  expect(await codeOf(() => read("locked/a"))).toBe("EACCES");
  fs.chmodSync("locked", 0o700);
  expect(read("locked/a")).toBe("1");
});

test("a second call replaces the first, unless it is refused; restore ends it alone, and so does restoreFs", async () => {
  mock({ a: "1" });
  mock({ b: "2" });
  await failureOf(() => mock({ c: 3 }));
  expect(readdirSync(".")).toEqual(["b"]);
  mock.restore();
  expect(isReal()).toBe(true);
  mockFs({ outer: "" });
  mock();
  mock.restore();
  mock.restore();
  expect(readdirSync(".")).toEqual(["outer"]);
  mock();
  restoreFs();
  expect(isReal()).toBe(true);
});

test.each([true, false])("load copies real files, which can be changed in the mock alone (lazy: %s)", async (lazy) => {
  const files = { "d/a": "1", "d/sub/b": "2", "d/out": link("../c"), "d/dangling": link("none"), c: "3" };
  const dir = folder(files);
  fs.linkSync(join(dir, "d/a"), join(folder(), "twin"));
  fs.chmodSync(join(dir, "d/a"), 0o640);
  fs.utimesSync(join(dir, "d/a"), 5, 6);
  const { ctime, birthtime, uid } = statSync(join(dir, "d/a"));
  const load = (path, options) => mock.load(join(dir, path), { lazy, ...options });
  mock({ deep: { all: load("d") }, flat: load("d", { recursive: false }), one: load("c"), "deep/all/sub/own": "4" });
  put(osFS(dir), "d/sub/b", "later");

  expect(statSync("deep/all/a")).toMatchObject({ mode: 0o100640, size: 1, mtimeMs: 6000, ctime, birthtime, uid });
  expect([readdirSync("flat"), readdirSync("deep/all/sub")]).toEqual([
    ["a", "out"],
    ["b", "own"],
  ]);
  expect(["deep/all/sub/b", "flat/out", "one"].map(read)).toEqual([lazy ? "later" : "2", "3", "3"]);
  fs.appendFileSync("deep/all/a", "!");
  await fs.promises.rename("one", "deep/all/moved");
  expect(["deep/all/a", "flat/a", "deep/all/moved"].map(read)).toEqual(["1!", "1", "3"]);
  fs.copyFileSync("flat/out", "deep/all/out");
  const fd = fs.openSync("flat/out", "r+");
  fs.writeSync(fd, "?", 1);
  expect([fs.fstatSync(fd).ino, read(fd)]).toEqual([statSync("flat/out").ino, "3?"]);
  fs.closeSync(fd);
  fs.rmSync(here, { recursive: true });
  expect(await toTree(osFS(dir))).toEqual({ ...files, "d/sub/b": "later" });
});

test("load reads the real disk from inside a mock", () => {
  mock({ d: {} });
  process.chdir("d");
  mock({ manifest: mock.load("package.json") });
  expect(JSON.parse(read("manifest")).name).toBe("everyfs");
});

test("bypass is real until its work is over, and only for that work", async () => {
  mock();
  expect(mock.bypass(() => [isReal(), mock.bypass(isReal), isReal()])).toEqual([true, true, true]);
  const pending = mock.bypass(() => tick().then(isReal));
  expect([isReal(), await pending]).toEqual([false, true]);
  expect(await new Promise((done) => mock.bypass(() => void setTimeout(() => done(isReal()))))).toBe(false);
  expect(await codeOf(() => mock.bypass(() => read("missing")))).toBe("ENOENT");
  expect([await codeOf(mock.bypass(() => fs.promises.stat("missing"))), isReal()]).toEqual(["ENOENT", false]);
});

test("require gives the function, which shares its mock with the imported one", () => {
  const required = createRequire(import.meta.url)("everyfs/mock-fs");
  mock({ a: "" });
  required({ b: mock.file({ content: "1" }) });
  expect(read("b")).toBe("1");
  mock.restore();
  expect([Object.keys(required), isReal()]).toEqual([Object.keys(mock), true]);
});

const cyclic = {};
cyclic.again = cyclic;

test.each([
  [() => mock("dir"), "expected an object, got String"],
  [() => mock({ d: { a: undefined } }), "d/a: expected text, a Buffer, an object or an item, got Undefined"],
  [() => mock({ a: () => "text" }), "got Function"],
  [() => mock({ a: mock.file("text") }), "expected an object, got String"],
  [() => mock({ a: mock.file({ content: 1 }) }), "got Number"],
  [() => mock({ a: mock.file({ mtime: "never" }) }), "mtimeMs must be"],
  [() => mock({ a: mock.symlink({}) }), 'Missing "path"'],
  [() => mock({ a: "", "a/b": "" }), "not a directory"],
  [() => mock(cyclic), "too long"],
  [() => mock.load("missing"), "missing: no such file"],
  [() => mock.load("/dev/null"), "not a file or a directory"],
  [() => mock.bypass(), "Must provide a function"],
])("bad input is refused, and leaves no mock behind (%#)", async (act, message) => {
  expect((await failureOf(act)).message).toContain(message);
  expect(isReal()).toBe(true);
});
