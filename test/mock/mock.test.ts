import { AsyncResource } from "node:async_hooks";
import fs, { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { open, readFile, writeFile } from "node:fs/promises";
import { devNull, homedir, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { copyTree, memoryFS, overlay, writeFileSync as put, readOnly, readText, removeAll, toTree } from "everyfs";
import { fsFromStore, wrap } from "everyfs/adapter";
import { mockFs, restoreFs, withMockFs } from "everyfs/mock";
import { fromNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { crashStates, withFaults } from "everyfs/testing";
import { expect, test, vi } from "vitest";
import { codeOf, failureOf, folder, link, openOnly, stacksWithoutCaller, tick } from "../support/index.js";

const here = process.cwd();
const read = (path) => readFileSync(path, "utf8");

test("a literal appears in the working directory until the mock is restored", async () => {
  const disk = mockFs({ "config.json": "{}" });
  await writeFile("out.txt", read(join(here, "config.json")));
  expect(readdirSync(".")).toEqual(["config.json", "out.txt"]);
  disk.restore();
  expect(await toTree(disk.fs)).toEqual({ "config.json": "{}", "out.txt": "{}" });
  expect([existsSync("out.txt"), existsSync("package.json")]).toEqual([false, true]);
});

test("a literal's absolute keys are absolute, however they are nested", async () => {
  const tree = {
    a: "1",
    "/etc/tool.conf": "2",
    "/srv": { "app/b": "3", app: { d: { c: "4" } }, other: "5" },
    "/srv/app/d": { e: "6" },
    "../beside": "7",
    "/dev/urandom": "8",
    l: link("/etc/tool.conf"),
  };
  using disk = mockFs(tree, { at: "/srv/app" });
  const paths = ["/srv/app/a", "/srv/app/l", "/srv/other", "/srv/beside", "/dev/urandom"];
  expect(paths.map(read)).toEqual(["1", "2", "5", "7", "8"]);
  expect(await toTree(disk.fs)).toEqual({ a: "1", b: "3", "d/c": "4", "d/e": "6", l: tree.l });
  expect(readdirSync(".")).toEqual([]);
});

test.each([".", "/", "sub/folder", "..", tmpdir(), pathToFileURL("/some where")])(
  "at %s, the usual directories are there and the FS is left as it was",
  async (at) => {
    using disk = mockFs(memoryFS({ f: "1" }), { at });
    expect(read(at instanceof URL ? "/some where/f" : join(at, "f"))).toBe("1");
    for (const directory of [".", tmpdir(), homedir()]) fs.rmdirSync(fs.mkdtempSync(join(directory, "x")));
    expect(await toTree(disk.fs)).toEqual({ f: "1" });
  },
);

const GIVEN = {
  memory: (tree) => memoryFS(tree),
  "a wrapper": (tree) => withFaults(memoryFS(tree)),
  "an overlay": (tree) => overlay(memoryFS(tree)),
  "an FS that cannot block": (tree) => ({ ...memoryFS(tree), sync: undefined }),
};

test.each(Object.entries(GIVEN))("at /, %s gets what is written to the usual directories", async (_, make) => {
  vi.stubEnv("TMPDIR", "/var/scratch");
  vi.stubEnv("HOME", "/home/me");
  const { promises } = fs;
  const given = { "home/other": "1", [join(here, "old").slice(1)]: "2" };
  using disk = mockFs(make(given), { at: "/" });
  await promises.mkdir(tmpdir(), { recursive: true });
  await promises.rm(join(tmpdir(), "missing"), { force: true });
  const lists = await Promise.all([".", "/home", "/var", tmpdir()].map((dir) => promises.readdir(dir)));
  expect([lists, await toTree(disk.fs)]).toEqual([[["old"], ["me", "other"], ["scratch"], []], given]);

  await Promise.all([".", tmpdir(), tmpdir(), homedir()].map((dir, at) => writeFile(join(dir, `${at}`), "x")));
  await promises.rename("old", "/tmp/3");
  const made = [join(here, "0").slice(1), "var/scratch/1", "var/scratch/2", "home/me/3"].map((path) => [path, "x"]);
  expect(await toTree(disk.fs)).toEqual({ "home/other": "1", "tmp/3": "2", ...Object.fromEntries(made) });
});

test("at /, a rule for every write fires in the usual directories, and a failure leaves nothing", async () => {
  using disk = mockFs(withFaults(memoryFS(), [{ op: "open", code: "ENOSPC", times: 3 }]), { at: "/" });
  for (const dir of [".", tmpdir(), homedir()]) expect(await codeOf(writeFile(join(dir, "f"), ""))).toBe("ENOSPC");
  expect(await codeOf(() => fs.renameSync("/missing", "f"))).toBe("ENOENT");
  expect([await toTree(disk.fs), disk.fs.calls.filter(({ op }) => op === "mkdir")]).toEqual([{}, []]);
  using _ = mockFs(readOnly(memoryFS()), { at: "/" });
  expect([readdirSync("."), await codeOf(writeFile("f", ""))]).toEqual([[], "EROFS"]);
});

test("at /, a power cut does not lose a usual directory", async () => {
  const save = () => {
    writeFileSync("f", "saved", { flush: true });
    const dir = fs.openSync(".", "r");
    fs.fsyncSync(dir);
    fs.closeSync(dir);
  };
  const found = [];
  for await (const state of crashStates(memoryFS(), (given) => withMockFs(given, save, { at: "/" })))
    if (state.finished) found.push(await toTree(state.fs));
  expect(found).toEqual([{ [join(here, "f").slice(1)]: "saved" }]);
});

test("at /, a usual directory can be watched, given a mode and renamed", async () => {
  vi.stubEnv("TMPDIR", "/var/scratch");
  using disk = mockFs({}, { at: "/" });
  const heard = [];
  const watchers = ["/var", tmpdir()].map((dir) => fs.watch(dir, (_, name) => heard.push(`${dir} ${name}`)));
  for (const name of ["a", "b"]) {
    fs.mkdirSync(join(tmpdir(), name));
    fs.rmdirSync(join(tmpdir(), name));
  }
  await vi.waitFor(() => expect(heard).toEqual(["/var/scratch a", "/var/scratch b"]));
  for (const watcher of watchers) watcher.close();
  expect([await codeOf(() => fs.rmdirSync("/var")), await toTree(disk.fs)]).toEqual(["ENOTEMPTY", {}]);
  fs.chmodSync(tmpdir(), 0o700);
  fs.renameSync("/var", "/srv");
  expect([existsSync("/var"), disk.fs.sync.stat("srv/scratch").mode]).toEqual([false, 0o700]);
});

test("the null device swallows writes, also through a link", async () => {
  using _ = mockFs({ log: link("/dev/null"), a: "1" });
  writeFileSync(devNull, "x");
  fs.appendFileSync("log", "x");
  fs.copyFileSync("a", devNull);
  await new Promise((done) => fs.createWriteStream(devNull).end("x", done));
  expect([read(devNull), await readFile("log", "utf8"), fs.statSync(devNull).isCharacterDevice()]).toEqual([
    "",
    "",
    true,
  ]);
  expect(await codeOf(() => fs.unlinkSync(devNull))).toBe("EACCES");
});

test("a rename from the temporary directory works, and an injected EXDEV still shows", async () => {
  using disk = mockFs(withFaults(memoryFS({ old: "0" }), [{ op: "rename", path: "stuck", code: "EXDEV" }]));
  const draft = fs.mkdtempSync(join(tmpdir(), "x"));
  for (const name of ["a", "b"]) writeFileSync(join(draft, name), name);
  fs.renameSync(join(draft, "a"), "old");
  await fs.promises.rename(draft, "new");
  expect([await toTree(disk.fs), existsSync(draft)]).toEqual([{ "new/b": "b", old: "a" }, false]);
  expect(await codeOf(() => fs.renameSync("old", "stuck"))).toBe("EXDEV");
});

test("chdir works inside a mock, fails as Node's does, and is undone with it", async () => {
  {
    using _ = mockFs({ "d/f": "1", l: link("d") });
    process.chdir("l");
    expect([process.cwd(), resolve("f"), read("f")]).toEqual([join(here, "d"), join(here, "d/f"), "1"]);
    expect(await codeOf(() => process.chdir("f"))).toBe("ENOTDIR");
    expect((await failureOf(() => process.chdir("x"))).message).toBe(
      `ENOENT: no such file or directory, chdir '${join(here, "d")}' -> 'x'`,
    );
  }
  expect(process.cwd()).toBe(here);
});

test("chosen real paths can be read, listed and copied from, but not changed", async () => {
  const dir = folder({ "assets/a": "1", "one.txt": "2", secret: "3" });
  const at = (name) => join(dir, name);
  {
    using disk = mockFs({}, { real: [at("assets"), at("one.txt"), "package.json"] });
    fs.cpSync(at("assets"), "copy", { recursive: true });
    await fs.promises.copyFile(at("one.txt"), "one");
    expect(await toTree(disk.fs)).toEqual({ "copy/a": "1", one: "2" });
    expect([readdirSync(dir), readdirSync(".")]).toEqual([
      ["assets", "one.txt"],
      ["copy", "one", "package.json"],
    ]);
    expect(JSON.parse(read("package.json")).name).toBe("everyfs");
    for (const path of [at("assets/a"), at("one.txt")]) {
      const changes = [
        () => writeFileSync(path, "x"),
        () => fs.openSync(path, "r+"),
        () => fs.rmSync(path),
        () => fs.chmodSync(path, 0),
        () => fs.copyFileSync("one", path),
        () => fs.renameSync("one", path),
        () => fs.renameSync(path, "taken"),
      ];
      for (const change of changes) expect(await codeOf(change), String(change)).toBe("EROFS");
    }
  }
  expect(await toTree(osFS(dir))).toEqual({ "assets/a": "1", "one.txt": "2", secret: "3" });
});

test.each([
  ["a literal", (tree) => tree],
  ["an FS that cannot block", (tree) => ({ ...memoryFS(tree), sync: undefined })],
])("a real directory shows the files of %s beside its own", async (_, make) => {
  const files = {
    "lib/pkg/real": "1",
    "lib/pkg/both": "2",
    "lib/only/x": "3",
    "lib/clash/x": "4",
    "lib/l": link("own/f"),
  };
  const dir = folder(files);
  const own = { "lib/pkg/both": "mine", "lib/pkg/added": "5", "lib/own/f": "6", "lib/clash": "7" };
  const { promises } = fs;
  const at = (path) => join(dir, "lib", path);
  {
    using disk = mockFs(make(own), { at: dir, real: [at(".")] });
    expect(await promises.readdir(at("."))).toEqual(["clash", "l", "only", "own", "pkg"]);
    expect(await promises.readdir(at("pkg"))).toEqual(["added", "both", "real"]);
    const texts = await Promise.all(["pkg/real", "pkg/both", "l", "clash"].map((path) => readFile(at(path), "utf8")));
    expect(texts).toEqual(["1", "mine", "6", "7"]);
    expect(await codeOf(readFile(at("clash/x")))).toBe("ENOTDIR");
    for (const path of ["pkg/real", "pkg/new", "only/x"]) expect(await codeOf(writeFile(at(path), ""))).toBe("EROFS");
    await writeFile(at("pkg/both"), "changed");
    await promises.rename(at("own/f"), at("own/g"));
    await promises.rm(at("clash"));
    expect(await toTree(disk.fs, "lib")).toEqual({ "own/g": "6", "pkg/added": "5", "pkg/both": "changed" });
  }
  expect(await toTree(osFS(dir))).toEqual(files);
});

test("a real file gives way to the fake's, but the real disk as the fake cannot write there", async () => {
  const dir = folder({ "lib/a": "1", b: "2" });
  const real = [join(dir, "lib"), join(dir, "b")];
  expect(withMockFs({ b: "mine" }, () => read(real[1]), { at: dir, real })).toBe("mine");
  using _ = mockFs(osFS(dir), { at: dir, real });
  for (const path of ["lib/a", "b"]) expect(await codeOf(writeFile(join(dir, path), ""))).toBe("EROFS");
});

test("the working directory can be removed, made again and renamed, and the FS follows", async () => {
  using disk = mockFs({ "d/a": "1" }, { at: "/srv/app" });
  process.chdir("/srv/app");
  for (const path of ["/srv/app", "/srv"]) expect(await codeOf(() => fs.rmdirSync(path))).toBe("ENOTEMPTY");
  expect(await codeOf(() => fs.rmdirSync("."))).toBe("EINVAL");
  fs.rmSync("/srv/app", { recursive: true });
  expect([readdirSync("/srv"), await toTree(disk.fs), await codeOf(writeFile("b", ""))]).toEqual([[], {}, "ENOENT"]);
  await fs.promises.mkdir("/srv/app/e", { recursive: true });
  expect(await toTree(disk.fs)).toEqual({ e: {} });
  fs.renameSync("/srv/app", "/srv/old");
  expect([readdirSync("/srv", { recursive: true }), await toTree(disk.fs)]).toEqual([["old", "old/e"], {}]);
  await fs.promises.rename("/srv/old", "/srv/app");
  await fs.promises.rename("/srv", "/opt");
  fs.renameSync("/opt", "/srv");
  expect([readdirSync("/srv"), await toTree(disk.fs)]).toEqual([["app"], { e: {} }]);
  await fs.promises.rm("/srv", { recursive: true });
  expect(existsSync("/srv")).toBe(false);
});

test.each(["docs", "package.json"])("a working directory that shows the real %s stays where it is", async (path) => {
  using disk = mockFs({ a: "1" }, { real: [path] });
  expect(await codeOf(() => fs.renameSync(here, `${here}-moved`))).toBe("EBUSY");
  expect([await toTree(disk.fs), existsSync(`${here}-moved`)]).toEqual([{ a: "1" }, false]);
});

test.each([".", "/"])("at %s, the usual directories can be removed, and an injected EBUSY shows", async (at) => {
  vi.stubEnv("TMPDIR", "/scratch");
  using _ = mockFs(withFaults(memoryFS({ busy: {} }), [{ op: "remove", path: "busy", code: "EBUSY" }]), { at });
  expect(await codeOf(() => fs.rmdirSync(join(at, "busy")))).toBe("EBUSY");
  for (const directory of [tmpdir(), ...(at === "/" ? [here] : [])]) {
    writeFileSync(join(directory, "f"), "");
    fs.rmSync(directory, { recursive: true });
    expect(existsSync(directory)).toBe(false);
  }
});

test.each([
  ["a literal", (tree) => tree],
  ["a wrapped FS", (tree) => withFaults(memoryFS(tree), [{ op: "write", code: "ENOSPC" }])],
])("add puts more into a live mock of %s", async (_, make) => {
  const locked = { ".": { mode: 0o555 }, old: { ".": { contents: "0", mode: 0o444 } } };
  using disk = mockFs(make({ a: "1", l: link("a"), locked }), { real: ["docs", "package.json"] });
  process.chdir("locked");
  disk.add({ l: "2", "locked/old": "3", [join(here, "locked/new")]: "4", "/etc/x": "5", "docs/own": "6" });
  disk.add({ "package.json": "7" });
  const paths = ["../a", "../l", "old", "new", "/etc/x", "../docs/own", "../package.json"];
  expect(paths.map(read).join("")).toBe("1234567");
  expect(await readText(disk.fs, "locked/new")).toBe("4");
});

test("add sets attributes, changes nothing if it fails, and needs a live mock", async () => {
  const disk = mockFs({ d: {}, a: "1" });
  disk.add({ b: { ".": { contents: "2", uid: 7, ctimeMs: 8 } }, c: { ".": { link: "a" } } });
  expect([fs.statSync("b"), fs.statSync("a")]).toMatchObject([{ uid: 7, ctimeMs: 8 }, { nlink: 2 }]);
  for (const bad of [{ d: "file" }, { "b/x": "" }, { e: 5 }])
    await failureOf(() => disk.add({ "/etc/x": "", a: "lost", ...bad }));
  for (const bad of [undefined, memoryFS()]) expect(await codeOf(() => disk.add(bad))).toBe("EINVAL");
  expect([read("a"), existsSync("/etc")]).toEqual(["1", false]);
  fs.rmSync(here, { recursive: true });
  disk.add({ f: "3" });
  expect(await toTree(disk.fs)).toEqual({ f: "3" });
  disk.restore();
  expect((await failureOf(() => disk.add({}))).message).toContain("restored");
});

test("restoreFs ends every mock of the process, and leaves a scoped one", () => {
  const first = mockFs({ d: {} });
  process.chdir("d");
  mockFs();
  withMockFs({ f: "scoped" }, () => {
    restoreFs();
    expect(read("f")).toBe("scoped");
  });
  expect([process.cwd(), existsSync("package.json")]).toEqual([here, true]);
  using _ = mockFs({ f: "later" });
  first.restore();
  expect(read("f")).toBe("later");
});

test("osFS stays the real disk, whether made before the mock or in it", async () => {
  const dir = folder({ a: "1" });
  const early = osFS(dir);
  await withMockFs({ d: {} }, async () => {
    process.chdir("d");
    put(early, "b", await readText(osFS(), join(dir, "a")));
    await copyTree(memoryFS({ "x/y": "2", z: "3" }), ".", osFS(dir), "c");
    await removeAll(early, "c/x");
    expect(await readText(osFS("."), "package.json")).toContain("everyfs");
    expect(existsSync(dir)).toBe(false);
  });
  expect(await toTree(early)).toEqual({ a: "1", b: "1", "c/z": "3" });
});

test("a dry run changes the overlay alone, and an adapter over node:fs is not led back into the mock", async () => {
  const dir = folder({ a: "1" });
  const dryRun = overlay(osFS(dir));
  await withMockFs(dryRun, () => fs.promises.rename(join(dir, "a"), join(dir, "b")), { at: dir });
  expect([await toTree(dryRun), readdirSync(dir)]).toEqual([{ b: "1" }, ["a"]]);
  expect(withMockFs(readOnly(fromNodeFs(fs)), () => read(join(dir, "a")), { at: "/" })).toBe("1");
});

test.each([mockFs, (fake) => ({ run: (work) => withMockFs(fake, work) })])(
  "an adapter's own calls of node:fs go to the mock that its mock covers (%#)",
  async (mock) => {
    const dir = folder();
    const log = join(dir, "log");
    const outer = memoryFS();
    const logging = wrap(memoryFS({ a: "1" }), { before: ({ op }) => fs.appendFileSync(log, `${op} `) });
    const work = async () => {
      const { restore, run = (act) => act() } = mock(logging);
      expect(await run(() => readFile("a", "utf8"))).toBe("1");
      restore?.();
    };
    await withMockFs(outer, work, { at: dir });
    expect([await readText(outer, "log"), readdirSync(dir)]).toEqual([expect.stringContaining("readFile"), []]);
  },
);

test("a store on files is not led back into the mock by its open files", async () => {
  const dir = folder();
  const store = {
    get: (key) => (existsSync(join(dir, key)) ? readFileSync(join(dir, key)) : undefined),
    set: (key, bytes) => writeFileSync(join(dir, key), bytes),
    delete: (key) => fs.rmSync(join(dir, key)),
    keys: (prefix) => readdirSync(dir).filter((key) => key.startsWith(prefix)),
  };
  const work = async () => {
    const handle = await open(join(dir, "a"), "w");
    await handle.write("1");
    await handle.close();
  };
  await withMockFs(fsFromStore(store), work, { at: dir });
  expect(await toTree(osFS(dir))).toEqual({ a: "1" });
});

test("a replaced openFile is not got round", async () => {
  using _ = mockFs({ ...memoryFS(), openFile: () => Promise.reject(Object.assign(new Error(), { code: "ENOSPC" })) });
  expect([await codeOf(writeFile("a", "")), await codeOf(open("a", "w"))]).toEqual(["ENOSPC", "ENOSPC"]);
});

test("an FS that only opens can be read by the async forms", async () => {
  using _ = mockFs(openOnly(memoryFS({ a: "1" })));
  expect(await readFile("a", "utf8")).toBe("1");
  expect([await codeOf(writeFile("a", "")), await codeOf(() => read("a"))]).toEqual(["EROFS", "ENOTSUP"]);
});

test("a descriptor stays with the disk that opened it", async () => {
  const path = join(folder(), "real");
  const [real, handle] = [fs.openSync(path, "a"), await open(path, "a")];
  const outer = mockFs();
  const first = fs.openSync("f", "w");
  const inner = mockFs();
  const second = fs.openSync("f", "w");
  for (const fd of [real, first, second]) writeFileSync(fd, "x");
  await writeFile(handle, "y");
  await new Promise((done) => fs.createWriteStream("", { fd: real }).end("z").on("close", done));
  inner.restore();
  outer.restore();
  for (const fd of [first, second]) await promisify(fs.write)(fd, "!").then(() => fs.closeSync(fd));
  await handle.close();
  expect([read(path), await readText(outer.fs, "f"), await readText(inner.fs, "f")]).toEqual(["xyz", "x!", "x!"]);
});

test("only the ten latest mocks that left a file open are kept for it", async () => {
  const leaveOpen = [
    (f) => withMockFs({ f }, () => fs.openSync("f")),
    (f) => {
      using _ = mockFs({ f });
      return fs.openSync("f");
    },
  ];
  const handle = await withMockFs({ f: "held" }, () => open("f"));
  const descriptors = Array.from({ length: 12 }, (_, at) => leaveOpen[at % 2](`${at}`));
  for (let count = 0; count < 20; count++) mockFs().restore();
  for (const fd of descriptors.splice(0, 2)) expect(await codeOf(() => fs.fstatSync(fd))).toBe("EBADF");
  expect([descriptors.map(read).join(), await handle.readFile("utf8")]).toEqual(["2,3,4,5,6,7,8,9,10,11", "held"]);
  for (const fd of descriptors) fs.closeSync(fd);
  await handle.close();
});

test("mocks nest, in either kind, and may be restored twice and out of order", async () => {
  const [one, two, three] = ["1", "2", "3"].map((f) => mockFs({ f }));
  two.restore();
  expect(read("f")).toBe("3");
  three.restore();
  three.restore();
  await withMockFs({ f: "4" }, async () => {
    expect(withMockFs({ f: "5" }, () => read("f"))).toBe("5");
    const six = mockFs({ f: "6" });
    await tick();
    expect(read("f")).toBe("6");
    six.restore();
    expect(read("f")).toBe("4");
  });
  expect(read("f")).toBe("1");
  one.restore();
  expect(existsSync("f")).toBe(false);
});

test("concurrent scopes each have their own files and directory, and the rest has the real ones", async () => {
  const work = (name) =>
    withMockFs({ [name]: {} }, async () => {
      process.chdir(name);
      await tick();
      await new Promise((done) => fs.writeFile("f", name, () => fs.appendFile("f", "!", done)));
      return [process.cwd(), read("f")];
    });
  const both = Promise.all([work("a"), work("b")]);
  expect([process.cwd(), existsSync("package.json")]).toEqual([here, true]);
  expect(await both).toEqual([
    [join(here, "a"), "a!"],
    [join(here, "b"), "b!"],
  ]);
});

test("a callback that an older loop runs sees the real disk, unless it is bound to the mock", async () => {
  const queue = [];
  const loop = tick().then(() => queue.map((job) => job()));
  const seesFake = () => existsSync("only-in-the-fake");
  withMockFs({ "only-in-the-fake": "" }, () => queue.push(seesFake, AsyncResource.bind(seesFake)));
  expect(await loop).toEqual([false, true]);
});

test("work that outlives its scope, or a stream its mock, stays in the fake", async () => {
  const dir = folder();
  const fake = memoryFS();
  const pending = [];
  const failing = async () => {
    pending.push(tick(5).then(() => writeFile(join(dir, "late"), "1")));
    throw new Error("failed");
  };
  expect((await failureOf(withMockFs(fake, failing, { at: dir }))).message).toBe("failed");
  {
    using _ = mockFs(fake, { at: dir });
    pending.push(new Promise((done) => fs.createWriteStream(join(dir, "stream")).end("2", done)));
  }
  await Promise.all(pending);
  expect([await toTree(fake), readdirSync(dir)]).toEqual([{ late: "1", stream: "2" }, []]);
});

test("every function that takes a path goes to the fake", async () => {
  const dir = folder({ real: "1" });
  const path = join(dir, "real");
  const onDescriptor = /^(f[a-z]+|close|readv?|writev?)(Sync)?$/;
  const silent = /^(exists|glob|watchFile|unwatchFile|create\w+Stream|mk|(write|append)File|symlink|openAsBlob)/;
  const REST = {
    chmod: [0o600],
    chown: [-1, -1],
    utimes: [1, 1],
    rename: ["x"],
    link: ["x"],
    copyFile: ["x"],
    cp: ["x"],
  };
  using _ = mockFs();
  for (const [module, names] of [
    [fs, /Sync$/],
    [fs.promises, /^(?!watch)/],
  ]) {
    for (const [name, call] of Object.entries(module)) {
      if (
        typeof call !== "function" ||
        !names.test(name) ||
        onDescriptor.test(name) ||
        silent.test(name) ||
        /^lchmod/.test(name)
      )
        continue;
      const rest = REST[name.replace(/Sync$/, "").replace(/^l(?=ch|ut)/, "")] ?? [];
      expect(await codeOf(() => call(path, ...rest)), name).toBe("ENOENT");
    }
  }
  expect(await codeOf(() => fs.realpathSync.native(path))).toBe("ENOENT");
  expect(await promisify(fs.exists)(path)).toBe(false);
});

test("after many calls in one directory, a real module still loads", async () => {
  using _ = mockFs({ fake: {} });
  for (let count = 0; count < 300; count++) writeFileSync(`fake/${count}`, "");
  expect(Object.keys(await import("everyfs/glob"))).toContain("glob");
  expect(readdirSync("fake")).toHaveLength(300);
});

test("a failure names the line of the test first", async () => {
  using disk = mockFs({ a: "1" });
  for (const act of [
    () => readFileSync("no"),
    () => fs.statSync(null),
    () => process.chdir("no"),
    () => readFile("no"),
  ]) {
    const { stack } = await failureOf(async () => await act());
    expect(stack.split("\n").find((line) => /^ +at /.test(line) && !/node:/.test(line))).toContain("mock.test.ts");
  }
  const calls = { mockFs: [mockFs, { a: 1 }], with: [withMockFs, { a: 1 }, () => {}], add: [disk.add, { a: {} }] };
  expect(await stacksWithoutCaller(calls)).toEqual({});
});

const cyclic = {};
cyclic.again = cyclic;

test.each([
  [() => mockFs("dir"), "expected a tree literal or an FS, got String"],
  [() => mockFs(null), "got Null"],
  [() => mockFs({ a: 1 }), "got Number"],
  [() => mockFs({ a: "1", [join(here, "a")]: "2" }), "exists"],
  [() => mockFs(cyclic), "memoryFS"],
  [() => mockFs({}, "dir"), "options must be an object"],
  [() => mockFs({}, { cwd: "/" }), 'unknown option "cwd"'],
  [() => mockFs({}, { at: "" }), "the path is empty"],
  [() => mockFs({}, { real: "docs" }), "real must be an array"],
  [() => mockFs({}, { real: ["missing"] }), "missing"],
  [() => mockFs({}, { real: ["."] }), "would hide the fake"],
  [() => withMockFs({}), "work must be a function"],
])("bad input is refused, and leaves no mock behind (%#)", async (act, message) => {
  expect((await failureOf(act)).message).toContain(message);
  expect(existsSync("package.json")).toBe(true);
});
