import {
  can,
  memoryFS,
  mount,
  move,
  overlay,
  readDir,
  readOnly,
  readText,
  realPath,
  removeAll,
  toTree,
  writeFile,
  writeFileAtomic,
} from "everyfs";
import { osFS } from "everyfs/os";
import { withFaults } from "everyfs/testing";
import { expect, test } from "vitest";
import { barelyWritable, codeOf, failureOf, folder, link, openOnly } from "../../support/index.js";

function joined() {
  const parts = {
    root: memoryFS({ f: "root", "assets/hidden": "", assets2: "2", in: link("/assets/img") }),
    assets: memoryFS({ a: "a" }),
    img: memoryFS({ i: "i" }),
  };
  return {
    ...parts,
    fs: mount({
      "/": parts.root,
      "/assets": parts.assets,
      "assets/img/": parts.img,
      "/x/y/z": readOnly(memoryFS({ r: "r" })),
    }),
  };
}

test("the longest prefix wins, and mount points and their parents are listed", async () => {
  expect(await toTree(joined().fs)).toEqual({
    f: "root",
    "assets/a": "a",
    "assets/img/i": "i",
    assets2: "2",
    in: link("/assets/img"),
    "x/y/z/r": "r",
  });
});

test("links and .. cross mounts", async () => {
  const { fs } = joined();
  expect(await readText(fs, "in/../a")).toBe("a");
  expect(await realPath(fs, "in/i")).toBe("/assets/img/i");
  expect(await readText(fs, "x/y/z/../../../f")).toBe("root");
});

test("errors have the caller's path", async () => {
  const { fs } = joined();
  expect((await failureOf(readText(fs, "./assets/img/no"))).message).toBe(
    "open ./assets/img/no: no such file or directory",
  );
  expect(await failureOf(writeFile(fs, "x/y/z/r", ""))).toMatchObject({ code: "EROFS", path: "x/y/z/r" });
  expect(await failureOf(fs.rename("f", "assets/f"))).toMatchObject({ code: "EXDEV", path: "f", dest: "assets/f" });
});

test("a mount point and its parents cannot go", async () => {
  const { fs, assets } = joined();
  for (const path of ["assets", "assets/", "x"]) {
    expect(await codeOf(removeAll(fs, path))).toBe("EBUSY");
    expect(await codeOf(move(fs, path, "new"))).toBe("EBUSY");
    expect(await codeOf(fs.mkdir(path))).toBe("EEXIST");
  }
  expect(await toTree(assets)).toEqual({ a: "a" });
});

test("a file can be put in an implied directory", async () => {
  const { fs, root } = joined();
  await writeFileAtomic(fs, "x/y/new", "n");
  expect(await readText(root, "x/y/new")).toBe("n");
  expect((await readDir(fs, "x/y")).map(({ name }) => name)).toEqual(["new", "z"]);
});

test("move copies across mounts, and keeps the source unless the copy is whole", async () => {
  const source = memoryFS({ "d/a": "a", "d/b": "b" });
  const target = memoryFS();
  const fs = mount({
    "/from": source,
    "/to": withFaults(target, [{ op: "write", after: 1, times: 1, code: "ENOSPC" }]),
  });
  expect(await failureOf(move(fs, "from/d", "to/d"))).toMatchObject({ code: "ENOSPC", path: "from/d", dest: "to/d" });
  expect(await toTree(fs)).toEqual({ "from/d/a": "a", "from/d/b": "b", to: {} });
  await move(fs, "from/d", "to/d");
  expect(await toTree(fs)).toEqual({ from: {}, "to/d/a": "a", "to/d/b": "b" });
});

test("an ability works where the mount has it, and sync needs all of them", async () => {
  const fs = mount({ "/": memoryFS(), "/plain": barelyWritable(memoryFS()) });
  await fs.symlink("x", "l");
  expect(await codeOf(fs.symlink("x", "plain/l"))).toBe("ENOTSUP");
  expect(fs.sync).toBeUndefined();
  expect(can(mount({ "/": openOnly(fs) }), "mkdir")).toBe(false);
});

test("bad tables are refused", async () => {
  expect(await codeOf(() => mount({ "/a": memoryFS(), "a/": memoryFS() }))).toBe("EEXIST");
  expect(await codeOf(() => mount({ "/a/../b": memoryFS() }))).toBe("EINVAL");
  expect(await codeOf(() => mount({ "/": {} }))).toBe("EINVAL");
});

test("a link where a mount implies a directory leads nowhere", async () => {
  const fs = mount({ "/": memoryFS({ a: link("secret"), "secret/k": "secret" }), "/a/b": memoryFS() });
  expect(await toTree(fs, "a")).toEqual({ b: {} });
  expect([await codeOf(readText(fs, "a/k")), await codeOf(writeFile(fs, "a/k", ""))]).toEqual(["ENOENT", "EROFS"]);
});

test("a missing source is ENOENT, whatever is wrong with the target", async () => {
  const fs = mount({ "/": memoryFS(), "/e": memoryFS() });
  for (const target of ["new", "e"]) expect(await codeOf(fs.link("e/missing", target))).toBe("ENOENT");
});

test("a look-up takes no more calls of the mounted FS for a deeper path", async () => {
  const callsAt = async (depth) => {
    const dir = "d/".repeat(depth);
    const inner = withFaults(memoryFS({ [`${dir}f`]: "" }));
    const fs = mount({ "/": memoryFS(), "/m": inner });
    await writeFile(fs, `m/${dir}new`, await readText(fs, `m/${dir}f`));
    expect(await codeOf(fs.stat(`m/${dir}missing`))).toBe("ENOENT");
    await fs.rename(`m/${dir}new`, `m/${dir}f`);
    return inner.calls.length;
  };
  expect(await callsAt(200)).toBe(await callsAt(2));
});

test.each([
  ["a mount", (fs) => fs],
  ["a wrapped mount", (fs) => ({ ...fs })],
])("a dry run over %s has each mount's user, and keeps the mount points", async (_, wrap) => {
  const make = () =>
    mount({
      "/disk": osFS(folder({ "d/a": "A" })),
      "/in/memory": memoryFS({ a: "A", locked: { ".": { mode: 0o555 } } }, { user: { uid: 7, gid: 7 }, umask: 0o077 }),
    });
  async function play(fs) {
    const answers = [];
    for (const act of [
      ...["disk/d/a", "disk/new", "in/memory/new", "in/memory/locked/new"].map(
        (path) => () => writeFile(fs, path, "B"),
      ),
      () => removeAll(fs, "in/memory"),
      () => fs.remove("in"),
      () => fs.rename("disk", "other"),
      () => fs.rename("disk/d", "disk"),
    ])
      answers.push(await act().catch(({ code }) => code));
    return answers;
  }
  async function state(fs) {
    const made = await Promise.all(["disk/new", "in/memory/new"].map((path) => fs.stat(path)));
    return [await toTree(fs), made.map(({ uid, gid, mode }) => [uid, gid, mode])];
  }
  const [real, base] = [make(), make()];
  const dry = overlay(wrap(base));
  expect(await play(dry)).toEqual(await play(real));
  await dry.commit();
  expect(await state(base)).toEqual(await state(real));
});

test("a real path is spelt as a mount that ignores case has it", async () => {
  const fs = mount({ "/m": memoryFS({ "Dir/File": "" }, { caseInsensitive: true }) });
  expect(await fs.realPath("m/dir/FILE")).toBe("/m/Dir/File");
});
