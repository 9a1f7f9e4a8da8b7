import { chownSync } from "node:fs";
import {
  appendFile,
  copyFile,
  copyTree,
  diff,
  exists,
  fileFromBytes,
  fsFromFiles,
  memoryFS,
  mkdirAll,
  mount,
  move,
  overlay,
  readAll,
  readDir,
  readOnly,
  readText,
  removeAll,
  sameFile,
  sub,
  toTree,
  truncate,
  truncateSync,
  writeFile,
  writeFileAtomic,
} from "everyfs";
import { toNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { withFaults } from "everyfs/testing";
import { expect, onTestFinished, test } from "vitest";
import { bytes, codeOf, folder, link, openOnly, text } from "../../support/index.js";

const TREE = { "d/a": "a", "d/sub/b": "b", f: "f", l: link("d") };

async function swap(fs, one, other) {
  await fs.rename(one, "spare");
  await fs.rename(other, one);
  await fs.rename("spare", other);
}

test("changes are listed, and the base is only read until commit", async () => {
  const base = osFS(folder(TREE));
  const fs = overlay(base);
  await appendFile(fs, "l/a", "!");
  await fs.rename("d/sub", "moved");
  await fs.remove("f");
  await writeFile(fs, "temporary", "x");
  await fs.remove("temporary");
  const changes = [
    { path: "d/a", kind: "changed" },
    { path: "d/sub", kind: "removed" },
    { path: "d/sub/b", kind: "removed" },
    { path: "f", kind: "removed" },
    { path: "moved", kind: "added" },
    { path: "moved/b", kind: "added" },
  ];
  expect(await fs.changes()).toEqual(changes);
  expect(await diff(base, fs)).toEqual(changes);
  expect(await toTree(base)).toEqual(TREE);
  await fs.commit();
  expect(await toTree(base)).toEqual({ "d/a": "a!", "moved/b": "b", l: link("d") });
  expect(await fs.changes()).toEqual([]);
});

test("a directory made again is empty, a file made again is listed, and equal bytes are no change", async () => {
  const fs = overlay(readOnly(memoryFS(TREE)));
  await removeAll(fs, "d");
  await fs.mkdir("d");
  await fs.remove("f");
  await writeFile(fs, "f", "f");
  expect(await toTree(fs)).toEqual({ d: {}, f: "f", l: link("d") });
  expect((await fs.changes()).map(({ path }) => path)).toEqual(["d/a", "d/sub", "d/sub/b"]);
  expect(await codeOf(fs.commit())).toBe("EROFS");
});

test("it reads no more of the base than it must", async () => {
  const base = withFaults(memoryFS({ ...TREE, "far/away": "x" }));
  const fs = overlay(base);
  await writeFile(fs, "d/a", "new");
  await fs.rename("f", "g");
  expect(base.calls.filter(({ op, path }) => op === "read" || op === "readDir" || path.includes("far"))).toEqual([]);
});

test("a file that is open for reading sees a later write", async () => {
  const base = withFaults(memoryFS(TREE));
  const fs = overlay(base);
  const file = await fs.open("f");
  await appendFile(fs, "f", "!");
  expect(text(await readAll(file))).toBe("f!");
  await file.close();
  expect(base.openFiles()).toEqual([]);
});

test("calls at the same time all land", async () => {
  const fs = overlay(openOnly(osFS(folder({ "d/log": "" }))));
  await Promise.all(
    Array.from({ length: 20 }, (_, at) => Promise.all([appendFile(fs, "d/log", "x"), mkdirAll(fs, `d/${at}/e`)])),
  );
  expect(await readText(fs, "d/log")).toBe("x".repeat(20));
  expect(await readDir(fs, "d")).toHaveLength(21);
});

test("a commit leaves alone what others did to the rest of the base", async () => {
  const base = memoryFS(TREE);
  const fs = overlay(base);
  await toTree(fs);
  expect(await codeOf(fs.stat("theirs"))).toBe("ENOENT");
  await writeFile(fs, "ours", "1");
  await writeFile(base, "theirs", "2");
  await writeFile(base, "f", "3");
  await fs.commit();
  expect(await toTree(base)).toEqual({ ...TREE, ours: "1", theirs: "2", f: "3" });
});

test("it keeps a confined base's limit, and the host's working directory", async () => {
  expect(await codeOf(writeFile(overlay(osFS(folder())), "../x", ""))).toBe("EACCES");
  const host = overlay(osFS());
  await appendFile(host, "package.json", " ");
  expect(await host.changes()).toEqual([{ path: "package.json", kind: "changed" }]);
});

test("over a lazy FS it can be copied out whole", async () => {
  const fs = overlay(fsFromFiles({ "a/b": () => fileFromBytes("b") }));
  await fs.writeFile("a/c", bytes("c"));
  const copy = memoryFS();
  await copyTree(fs, ".", copy, ".");
  expect(await toTree(copy)).toEqual({ "a/b": "b", "a/c": "c" });
});

test("it has its base's identity only where it shows the base's own bytes or entries", async () => {
  const base = osFS(folder({ ...TREE, "other/x": "" }));
  const fs = overlay(base);
  const shared = async () => {
    const paths = [".", "d", "d/a", "d/sub", "d/sub/b", "f", "other"];
    const answers = await Promise.all(paths.map(async (path) => sameFile(await fs.stat(path), await base.stat(path))));
    return paths.filter((_, at) => answers[at]).join(" ");
  };
  expect(await shared()).toBe(". d d/a d/sub d/sub/b f other");
  await appendFile(fs, "d/sub/b", "!");
  expect(await shared()).toBe("d/a f other");
  await fs.chmod("other", 0o700);
  expect(await shared()).toBe("d/a f");
});

test.each([
  ["a new entry", (fs) => writeFile(fs, "d/new", "new"), "d", "d"],
  ["a new entry further down", (fs) => writeFile(fs, "d/sub/new", "new"), "d", "d"],
  ["new bytes", (fs) => writeFile(fs, "f", "new"), "f", "f"],
  ["a new mode", (fs) => fs.chmod("f", 0o600), "f", "f"],
  ["a new name", (fs) => fs.rename("f", "g"), "g", "f"],
  ["swapped files", (fs) => swap(fs, "d/a", "d/sub/b"), "d", "d"],
])(
  "a copy or a move onto the base, after %s, does its work or fails and loses nothing",
  async (_, change, from, to) => {
    for (const transfer of [copyTree, move]) {
      const base = memoryFS(TREE);
      const fs = overlay(base);
      await change(fs);
      const wanted = memoryFS();
      await copyTree(fs, from, wanted, to);
      if (await transfer(fs, from, base, to).then(() => false, Boolean)) {
        expect(await toTree(base)).toEqual(TREE);
        continue;
      }
      const got = memoryFS();
      await copyTree(base, to, got, to);
      expect(await diff(got, wanted, { modes: true })).toEqual([]);
      if (transfer === move) expect(await exists(fs, from)).toBe(false);
    }
  },
);

test("a copy onto the file that it reads from is refused", async () => {
  const base = osFS(folder(TREE));
  const fs = overlay(base);
  await writeFile(fs, "d/a", "new");
  expect(await codeOf(copyFile(fs, "f", base, "f"))).toBe("EINVAL");
  await copyFile(fs, "d/a", base, "d/a");
  expect(await toTree(base)).toEqual({ ...TREE, "d/a": "new" });
});

test("files whose inode numbers were rounded to one stay apart", async () => {
  const base = memoryFS({ a: "A", b: "B", a2: { ".": { link: "a" } }, b2: { ".": { link: "b" } } });
  const fs = overlay({ ...base, lstat: async (path) => ({ ...(await base.lstat(path)), ino: 2 ** 60 }) });
  expect(await toTree(fs)).toEqual({ a: "A", b: "B", a2: "A", b2: "B" });
});

test.each([
  ["osFS(dir)", (dir) => osFS(dir)],
  ["sub", (dir) => sub(osFS(), dir)],
  ["a wrapper", (dir) => withFaults(osFS(dir))],
  ["another overlay", (dir) => overlay(osFS(dir))],
])("absolute links lead where they do in %s", async (_, make) => {
  const answers = async (wrap) => {
    const dir = folder(TREE);
    await osFS(dir).symlink(`${dir}/d`, "inside");
    await osFS(dir).symlink(`${dir}/later`, "dangling");
    await osFS(dir).symlink("/d", "outside");
    const fs = wrap(make(dir));
    await writeFile(fs, "dangling", "made");
    await writeFile(fs, "d/a", "changed");
    await fs.symlink(`${dir}/f`, "new");
    const paths = ["inside/a", "later", "new", "outside/a", "inside/../.."];
    return Promise.all(paths.map((path) => readText(fs, path).catch(({ code }) => code)));
  };
  expect(await answers((fs) => fs)).toEqual(["changed", "made", "f", "EACCES", "EACCES"]);
  expect(await answers(overlay)).toEqual(["changed", "made", "f", "EACCES", "EACCES"]);
});

test("it acts as the base's user, under the base's umask, and reports the base's space", async () => {
  const options = { user: { uid: 5, gid: 5, groups: [7] }, umask: 0o077, capacity: 100 };
  const tree = { ".": { uid: 0, gid: 7, mode: 0o775 }, theirs: { ".": { contents: "", uid: 0 } } };
  const fs = overlay(memoryFS(tree, options));
  await writeFile(fs, "ours", "");
  expect(await fs.stat("ours")).toMatchObject({ uid: 5, mode: 0o600 });
  expect(await codeOf(writeFile(fs, "theirs", ""))).toBe("EACCES");
  expect(await fs.statfs(".")).toEqual({ total: 100, free: 100 });
});

test.skipIf(process.platform === "win32")("on disk it acts as the process does", async () => {
  const dir = folder();
  if (process.getuid() === 0) chownSync(dir, 1234, 1234);
  const umask = process.umask(0o027);
  onTestFinished(() => void process.umask(umask));
  const [dry, real] = [overlay(osFS(dir)), osFS(dir)];
  await writeFile(dry, "dry", "");
  await writeFile(real, "real", "");
  await dry.commit();
  const { uid, gid, mode } = await real.stat("real");
  for (const fs of [dry, real]) expect(await fs.stat("dry")).toMatchObject({ uid, gid, mode });
});

test("a device is read in place, can be renamed, and is never replaced", async () => {
  const base = memoryFS({ device: "endless" });
  const lstat = async (path) => ({
    ...(await base.lstat(path)),
    ...(/device$/.test(path) && { type: "other", size: 0 }),
  });
  const fs = overlay({ ...base, lstat });
  await fs.rename("device", "moved-device");
  await fs.commit();
  const device = await fs.open("moved-device");
  expect(text(await readAll(device))).toBe("endless");
  await appendFile(fs, "moved-device", "text");
  expect(await codeOf(fs.commit())).toBe("ENOTSUP");
  expect(await toTree(base)).toEqual({ "moved-device": "endless" });
});

test("over a base that ignores case, one file never comes in under two names", async () => {
  const base = memoryFS({ "Dir/ReadMe": "text", other: "" }, { caseInsensitive: true });
  const fs = overlay(withFaults(base));
  await appendFile(fs, "dir/README", "!");
  await appendFile(fs, "DIR/readme", "?");
  await writeFile(fs, "new", "1");
  await writeFile(fs, "NEW", "2");
  const tree = { "Dir/ReadMe": "text!?", new: "2", other: "" };
  expect(await toTree(fs)).toEqual(tree);
  expect((await fs.changes()).map(({ path }) => path)).toEqual(["Dir/ReadMe", "new"]);
  await fs.commit();
  expect(await toTree(base)).toEqual(tree);
});

test("names that differ in case stay apart in a base that tells them apart", async () => {
  const fs = overlay(memoryFS({ a: "lower", A: "upper", "d/b": "b", e: {} }));
  for (const path of ["a", "d/B", "e/c", "e/C"]) await writeFile(fs, path, path);
  expect(await toTree(fs)).toEqual({ a: "a", A: "upper", "d/b": "b", "d/B": "d/B", "e/c": "e/c", "e/C": "e/C" });
});

test("a rename at any moment of a commit loses nothing", async () => {
  for (let moment = 0, isReached = true; isReached; moment++) {
    const base = memoryFS({ "a/k": "1", "b/x": "precious" });
    let countdown = Infinity;
    const renameInTime = () => {
      if (countdown-- === 0) fs.sync.rename("b/x", "a/x");
      return false;
    };
    const fs = overlay(withFaults(base, [{ path: renameInTime }]));
    await toTree(fs);
    await writeFile(fs, "a/k", "2");
    countdown = moment * 2;
    await fs.commit();
    isReached = countdown < 0;
    countdown = Infinity;
    await fs.commit();
    if (isReached) expect(await toTree(base), `moment ${moment}`).toEqual({ "a/k": "2", "a/x": "precious", b: {} });
  }
});

test("a change of spelling is committed to a base that ignores case", async () => {
  const base = memoryFS({ "readme.md": "text", "dir/f": "f" }, { caseInsensitive: true });
  const fs = overlay(base);
  await fs.rename("readme.md", "README.md");
  await fs.rename("dir", "elsewhere");
  await removeAll(fs, "Dir");
  await fs.rename("elsewhere", "Dir");
  await fs.commit();
  expect(await toTree(base)).toEqual({ "README.md": "text", "Dir/f": "f" });
});

test("replacing one name of a file leaves its other names their bytes", async () => {
  const fs = overlay(memoryFS({ a: "old", b: { ".": { link: "a" } }, c: { ".": { link: "a" } } }));
  await writeFileAtomic(fs, "a", "new");
  await fs.commit();
  expect(await toTree(fs)).toEqual({ a: "new", b: "old", c: "old" });
});

test("a change made through a name that is then removed reaches the file's other names", async () => {
  const base = memoryFS({ a: "old", "d/a2": { ".": { link: "a" } }, b: "old", "d/b2": { ".": { link: "b" } } });
  const fs = overlay(base);
  for (const [name, change] of Object.entries({ a: () => fs.chmod("a", 0o600), b: () => appendFile(fs, "b", "!") })) {
    await change();
    await fs.remove(name);
    await fs.commit();
    expect((await base.stat("d/a2")).mode).toBe(0o600);
  }
  expect(await toTree(base)).toEqual({ "d/a2": "old", "d/b2": "old!" });
});

test("a hard link across the base's mounts is committed as a copy", async () => {
  const base = mount({ "/": memoryFS({ x: "text" }), "/m": memoryFS() });
  const fs = overlay(base);
  await fs.link("x", "m/y");
  await fs.commit();
  expect(await toTree(base)).toEqual({ x: "text", "m/y": "text" });
});

test("a commit does not remove a file that it has never seen", async () => {
  const base = memoryFS({ "d/x": "x" });
  const fs = overlay(base);
  await fs.rename("d", "e");
  await fs.changes();
  await writeFile(base, "d/new", "new");
  expect(await codeOf(fs.commit())).toBe("ENOTEMPTY");
  expect(await toTree(base)).toEqual({ "d/new": "new", "d/x": "x" });
});

test.each([
  ["truncate", (fs) => truncate(fs, "f", 0)],
  ["truncateSync", (fs) => truncateSync(fs, "f")],
  ["node:fs", (fs) => toNodeFs(fs).promises.truncate("/f")],
])("emptying a file by %s reads none of it", async (_, empty) => {
  const base = withFaults(memoryFS({ f: "text" }));
  const fs = overlay(base);
  await empty(fs);
  expect([await readText(fs, "f"), base.calls.filter(({ op }) => op === "read")]).toEqual(["", []]);
  await fs.commit();
  expect(await toTree(base)).toEqual({ f: "" });
});

test("a file that is open to be changed keeps its bytes when a commit removes it", async () => {
  const fs = overlay(memoryFS({ f: "text" }));
  await using file = await fs.openFile("f", "r+");
  await fs.remove("f");
  await fs.commit();
  await file.writeAt(bytes("n"), 0);
  expect(text(await readAll(file))).toBe("next");
});
