import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chmodSync, lstatSync, realpathSync, statSync, utimesSync } from "node:fs";
import { relative } from "node:path";
import { copyFile, copyTree, memoryFS, move, readFile, readText, sub, toTree, walk, writeFile } from "everyfs";
import { mirror } from "everyfs/mirror";
import { osFS } from "everyfs/os";
import { checkFS } from "everyfs/testing";
import { expect, test } from "vitest";
import { all, codeOf, failureOf, folder, link } from "../support/index.js";
import { isRoot, remote } from "./server.js";

const TREE = { "d/f": "text", "d/empty": {}, toFile: link("d/f"), toDir: link("d"), dangling: link("none") };
const onDisk = (dir) => toTree(osFS(), dir);

test("it passes checkFS, whole and confined, and lacks only hard links, owners and watching", async () => {
  const { fs } = await remote();
  for (const report of [await checkFS(fs, { dir: folder(TREE) }), await checkFS(sub(fs, folder(TREE)))])
    expect(report.skipped.filter((name) => !/hard links|chown|watch|writeFile|replaceFile/.test(name))).toEqual([]);
});

test("every call on every kind of path ends as it does on the disk", async () => {
  const { fs } = await remote();
  const tree = { ...TREE, file: "", spare: {}, loop: link("loop"), underFile: link("d/f/x") };
  const paths = [
    "new",
    "new/",
    "no/new",
    "d",
    "d/",
    "d/empty",
    "d/f",
    "d/f/",
    "d/f/x",
    "d/.",
    "no/../d",
    "n".repeat(300),
  ];
  paths.push("toFile", "toDir", "toDir/f", "toDir/new", "dangling", "loop", "loop/x", "underFile");
  const opening = (flags) => async (fs, path) => (await fs.openFile(path, flags)).close();
  const calls = {
    ...Object.fromEntries(["r", "r+", "w", "wx", "a", "as+"].map((flags) => [flags, opening(flags)])),
    ...Object.fromEntries(
      ["stat", "lstat", "readDir", "readlink", "realPath", "mkdir", "remove"].map((name) => [
        name,
        (fs, path) => fs[name](path),
      ]),
    ),
    read: (fs, path) => readFile(fs, path),
    symlink: (fs, path) => fs.symlink("d", path),
    chmod: (fs, path) => fs.chmod(path, 0o700),
    "rename from": (fs, path, top) => fs.rename(path, `${top}/other`),
    "rename a file to": (fs, path, top) => fs.rename(`${top}/file`, path),
    "rename a directory to": (fs, path, top) => fs.rename(`${top}/spare`, path),
  };
  const outcomeOn = async (each, act, path) => {
    const top = folder(tree);
    return [
      await act(each, `${top}/${path}`, top).then(
        () => "ok",
        ({ code }) => code,
      ),
      await onDisk(top),
    ];
  };
  for (const [name, act] of Object.entries(calls))
    for (const path of paths)
      expect(await outcomeOn(fs, act, path), `${name} ${path}`).toEqual(await outcomeOn(osFS(), act, path));
});

test("a call that succeeds takes one request, however deep its path", async () => {
  const { fs, sent } = await remote();
  const dir = `${folder({ "a/b/c/d/e/f": "text" })}/a/b/c/d/e`;
  const requestsOf = async (act) => {
    sent.length = 0;
    await act();
    return sent.length;
  };
  const opened = [];
  for (const act of [
    () => fs.stat(`${dir}/f`),
    () => fs.lstat(`${dir}/f`),
    () => fs.mkdir(`${dir}/new`),
    () => fs.symlink("f", `${dir}/link`),
    () => fs.readlink(`${dir}/link`),
    () => fs.chmod(`${dir}/f`, 0o600),
    () => fs.utimes(`${dir}/link`, 1e12, 1e12, { follow: false }),
    () => fs.rename(`${dir}/link`, `${dir}/moved`),
    () => fs.remove(`${dir}/moved`),
    async () => opened.push(await fs.openFile(`${dir}/f`, "r+")),
    () => opened[0].read(new Uint8Array(2)),
    () => opened[0].write(new Uint8Array(2)),
    () => opened[0].close(),
  ])
    expect(await requestsOf(act), `${act}`).toBe(1);
  // The protocol has no single request for these. The two of realPath are sent together.
  expect(await requestsOf(() => fs.realPath(dir))).toBe(2);
  expect(await requestsOf(() => fs.remove(`${dir}/new`))).toBe(2);
  expect(await requestsOf(() => fs.readDir(dir))).toBe(4);
  expect(await requestsOf(() => codeOf(fs.stat(`${dir}/missing`)))).toBe(3);
});

test("100 files go up in a few requests each, and are walked or found unchanged by their listings", async () => {
  const { fs, sent } = await remote();
  const tree = Object.fromEntries(Array.from({ length: 100 }, (_, at) => [`a/d${at % 10}/f${at}`, `${at}`]));
  const [source, dir] = [osFS(folder(tree)), folder()];
  const counts = {};
  for (const [name, act] of Object.entries({
    copy: () => copyTree(source, ".", fs, `${dir}/copy`),
    first: () => mirror(source, ".", fs, `${dir}/mirror`),
    unchanged: () => mirror(source, ".", fs, `${dir}/mirror`, { remove: true }),
    walk: () => all(walk(fs, `${dir}/mirror`, { stat: true })),
  })) {
    await act();
    counts[name] = sent.splice(0).length;
  }
  expect(counts).toEqual({ copy: 544, first: 644, unchanged: 49, walk: 48 });
  expect([await onDisk(`${dir}/copy`), await onDisk(`${dir}/mirror`)]).toEqual([tree, tree]);
});

test("a large file goes there and back", async () => {
  const { fs } = await remote();
  const [data, path] = [randomBytes(5_000_001), `${folder()}/f`];
  await writeFile(fs, path, data);
  expect(data.equals(await readFile(fs, path))).toBe(true);
});

test("mirror and move keep links as links, and reach nothing through them", async () => {
  const { fs } = await remote();
  const outside = folder({ precious: "kept" });
  utimesSync(`${outside}/precious`, 1e6, 1e6);
  const tree = { ...TREE, out: link(outside), outFile: link(`${outside}/precious`) };
  const dir = folder({ "up/d": link(outside), "up/extra": link(outside), "up/toFile/f": "" });
  const [back, moved] = [memoryFS(), memoryFS()];
  await mirror(memoryFS(tree), ".", fs, `${dir}/up`, { remove: true });
  await mirror(fs, `${dir}/up`, back, ".");
  await move(fs, `${dir}/up`, moved, "m");
  await move(moved, "m", fs, `${dir}/again`);
  expect([await toTree(back), await toTree(osFS(), `${dir}/again`)]).toEqual([tree, tree]);
  expect([await onDisk(outside), statSync(`${outside}/precious`).mtimeMs, await toTree(moved)]).toEqual([
    { precious: "kept" },
    1e9,
    {},
  ]);
  expect(lstatSync(`${dir}/up`, { throwIfNoEntry: false })).toBeUndefined();
});

test("mirror misses no save, though the server tells only seconds", async () => {
  const { fs } = await remote();
  for (const [from, to] of [
    [osFS(), fs],
    [fs, osFS()],
    [fs, (await remote()).fs],
  ]) {
    const dir = folder({ from: {} });
    for (const text of ["one", "two", "3rd"]) {
      await writeFile(osFS(), `${dir}/from/f`, text);
      await mirror(from, `${dir}/from`, to, `${dir}/to`);
      expect(await readText(osFS(), `${dir}/to/f`)).toBe(text);
    }
  }
});

test.each(["to the server", "from the server"])("where both ends show one disk, %s, nothing is lost", async (way) => {
  const { fs } = await remote();
  const [from, to] = way === "to the server" ? [osFS(), fs] : [fs, osFS()];
  const tree = { "d/f": "precious", "d/inner/g": "also", "links/f": link("../d/f") };
  for (const act of [
    (dir) => mirror(from, `${dir}/d/inner`, to, `${dir}/d`, { remove: true }),
    (dir) => mirror(from, `${dir}/d`, to, `${dir}/d`, { remove: true }),
    (dir) => mirror(from, `${dir}/links`, to, `${dir}/d`),
    (dir) => copyTree(from, `${dir}/links`, to, `${dir}/d`),
    (dir) => copyTree(from, `${dir}/d`, to, `${dir}/d`),
    (dir) => copyFile(from, `${dir}/d/f`, to, `${dir}/d/f`),
    (dir) => move(from, `${dir}/d/f`, to, `${dir}/d/f`),
    (dir) => move(from, `${dir}/links/f`, to, `${dir}/d/f`),
    (dir) => move(from, `${dir}/d`, to, `${dir}/d`),
  ]) {
    const dir = folder(tree);
    await act(dir).catch(({ code }) => expect(code, `${act}`).toBe("EINVAL"));
    expect(await onDisk(dir), `${act}`).toEqual(tree);
  }
  const dir = folder(tree);
  await failureOf(move(from, `${dir}/d`, to, `${dir}/d/inner/moved`));
  expect(await onDisk(dir)).toMatchObject(tree);
});

test("a relative path starts in the user's home", async () => {
  const { fs } = await remote();
  const home = await fs.realPath(".");
  const path = relative(home, realpathSync(folder(TREE)));
  expect([
    await readText(fs, `${path}/d/f`),
    await codeOf(fs.mkdir(`${path}/d`)),
    await codeOf(fs.stat(`${path}/d/f/x`)),
  ]).toEqual(["text", "EEXIST", "ENOTDIR"]);
});

test("a lost connection is an error and never a missing file, and a move then keeps its source", async () => {
  const { fs, client } = await remote();
  const [source, dir] = [memoryFS({ "d/f": randomBytes(3e6) }), folder(TREE)];
  const closed = once(client, "close");
  expect(await codeOf(move(source, "d", fs, `${dir}/moved`, { onProgress: () => client.destroy() }))).toBe(
    "ECONNRESET",
  );
  await closed;
  expect([await codeOf(fs.stat(`${dir}/d`)), (await readFile(source, "d/f")).length]).toEqual(["ECONNRESET", 3e6]);
});

test.runIf(isRoot)(
  "another user is refused as on the disk, and what they cannot remove does not pass for gone",
  async () => {
    const { fs } = await remote({ isNobody: true });
    const dir = folder(TREE);
    chmodSync(dir, 0o755);
    const acts = [
      () => fs.remove(`${dir}/d/f`),
      () => fs.remove(`${dir}/d/empty`),
      () => writeFile(fs, `${dir}/d/f`, ""),
      () => move(fs, `${dir}/d/f`, memoryFS(), "f"),
      () => fs.chmod(`${dir}/d/f`, 0o777),
    ];
    expect(await Promise.all(acts.map(codeOf))).toEqual(["EACCES", "EACCES", "EACCES", "EACCES", "EPERM"]);
    expect(await onDisk(dir)).toEqual(TREE);
  },
);

test.runIf(isRoot)("a directory that may be read but not searched does not pass for empty", async () => {
  const { fs } = await remote({ isNobody: true });
  const [dir, backup] = [folder({ "d/f": "f" }), memoryFS({ "d/f": "backup" })];
  chmodSync(dir, 0o755);
  chmodSync(`${dir}/d`, 0o444);
  expect(await codeOf(mirror(fs, dir, backup, ".", { remove: true }))).toBe("EACCES");
  expect(await toTree(backup)).toEqual({ "d/f": "backup" });
});

test.runIf(isRoot)("a directory that an earlier copy made read-only is updated, and stays so", async () => {
  const { fs } = await remote({ isNobody: true });
  const [from, to] = [folder({ "ro/f": "one" }), folder()];
  chmodSync(to, 0o777);
  chmodSync(`${from}/ro`, 0o555);
  for (const [act, text] of [
    [mirror, "one"],
    [mirror, "second"],
    [copyTree, "the third"],
  ]) {
    await writeFile(osFS(), `${from}/ro/f`, text);
    // With one time, either directory might be the source, and only a probe can tell.
    for (const dir of [from, `${from}/ro`]) utimesSync(dir, 1e9 + 0.5, 1e9 + 0.5);
    await act(osFS(), from, fs, `${to}/copy`);
    expect([await onDisk(`${to}/copy`), statSync(`${to}/copy/ro`).mode & 0o777]).toEqual([{ "ro/f": text }, 0o555]);
  }
});
