// Copies and moves onto what is already there, and under adapters whose identities are wrong.
import {
  copyFile,
  copyTree,
  copyTreeSync,
  memoryFS,
  mount,
  move,
  overlay,
  PathError,
  readText,
  sub,
  tempDir,
  toTree,
  walk,
  writeFile,
} from "everyfs";
import { fsFromStore } from "everyfs/adapter";
import { osFS } from "everyfs/os";
import { everyFailure, withFaults } from "everyfs/testing";
import { describe, expect, test } from "vitest";
import { all, codeOf, FULL, failureOf, folder, link } from "../../support/index.js";

const file = (contents, attributes) => ({ ".": { contents, ...attributes } });
const twin = (of) => ({ ".": { link: of } });
const FROZEN = { clock: () => 1000 };

/** `fs`, with every description passed through `edit`. */
function misreporting(fs, edit) {
  const opening =
    (name) =>
    async (path, ...rest) => {
      const opened = await fs[name](path, ...rest);
      return { ...opened, stat: async () => edit(await opened.stat()) };
    };
  return {
    ...fs,
    sync: undefined,
    stat: async (path) => edit(await fs.stat(path)),
    lstat: async (path) => edit(await fs.lstat(path)),
    open: opening("open"),
    openFile: opening("openFile"),
  };
}

describe.each(Object.entries(FULL))("on %s", (_, make) => {
  test("a link never replaces the file that it leads to", async () => {
    const tree = { "s/a": "new", "s/x": link("../t/x"), "t/x": "only", "u/x": link("../via"), via: link("t/x") };
    const fs = make(tree);
    for (const act of [
      () => copyTree(fs, "s", "t"),
      () => copyTree(fs, "u", "t"),
      () => copyTree(fs, "s", "t", { links: "follow" }),
      () => copyTree(sub(fs, "s"), ".", sub(fs, "t"), "."),
      () => copyTree(memoryFS({ x: link("../t/x") }), ".", fs, "t"),
      () => move(fs, "s/x", "t/x"),
      () => move(fs, "via", sub(fs, "t"), "x"),
    ])
      expect([`${act}`, await codeOf(act)]).toEqual([`${act}`, "EINVAL"]);
    expect(await toTree(fs)).toEqual(tree);
  });

  test("nor do links that lead to each other's targets", async () => {
    const tree = { "s/a": link("../t/b"), "s/b": link("../t/a"), "t/a": "a", "t/b": "b" };
    const fs = make(tree);
    expect([await codeOf(copyTree(fs, "s", "t")), await toTree(fs)]).toEqual(["EINVAL", tree]);
  });

  test("nor through a link to a directory", async () => {
    const tree = { "s/x": link("../u/y"), "s/y": link("../u/x"), "t/x": "X", "t/y": "Y", u: link("t") };
    const fs = make(tree);
    expect(await codeOf(copyTree(fs, "s", "t"))).toBe("EINVAL");
    expect(await codeOf(() => copyTreeSync(sub(fs, "s"), ".", sub(fs, "t"), "."))).toBe("EINVAL");
    expect(await toTree(fs)).toEqual(tree);
  });

  test.each([[{ q: "Q" }], ["a file"]])("a link on the way to either end is not replaced by %j", async (cur) => {
    const fs = make({ real: { a: "A", cur, z: "Z" }, "t/cur": link("../real"), "v/cur": link(".") });
    const before = await toTree(fs);
    expect(await codeOf(copyTree(fs, "t/cur", "t"))).toBe("EINVAL");
    expect(await codeOf(copyTree(fs, "t/cur", sub(fs, "t"), "."))).toBe("EINVAL");
    expect(await codeOf(copyTree(fs, "real", "v/cur"))).toBe("EINVAL");
    expect(await toTree(fs)).toEqual(before);
    await copyTree(fs, "real", "t");
    expect(await toTree(fs, "t")).toEqual(await toTree(fs, "real"));
  });

  test("any other link replaces a file or a link, again and again", async () => {
    const fs = make({ "s/x": link("../data"), "s/y": link("y"), data: "data", "t/x": "old" });
    for (const _ of [1, 2]) await copyTree(fs, "s", "t");
    expect(await toTree(fs, "t")).toEqual(await toTree(fs, "s"));
  });

  test.each([copyTree, copyTreeSync])("%o writes through no hard link of the target", async (copy) => {
    const fs = make({ "s/a": "one", "s/b": twin("s/a") });
    await copy(fs, "s", "t");
    await fs.link("t/a", "backup");
    await fs.remove("s/b");
    await writeFile(fs, "s/a", "AAAA");
    await writeFile(fs, "s/b", "BB");
    await copy(fs, "s", "t");
    expect(await toTree(fs)).toEqual({ backup: "one", "s/a": "AAAA", "s/b": "BB", "t/a": "AAAA", "t/b": "BB" });
  });

  test("a source that is linked to another's target is safe", async () => {
    const fs = make({ "s/a": "a", "s/b": "b", "t/a": twin("s/b"), "t/b": twin("s/a") });
    await copyTree(fs, "s", "t");
    expect(await toTree(fs)).toEqual({ "s/a": "a", "s/b": "b", "t/a": "a", "t/b": "b" });
  });

  test("what is in the way is refused before anything is written", async () => {
    for (const [source, target, code] of [
      ["file", {}, "EISDIR"],
      [{}, "file", "ENOTDIR"],
      [link("a"), {}, "EEXIST"],
      ["file", twin("s/z"), "EINVAL"],
    ]) {
      const fs = make({ "s/a": "new", "s/z": source, "t/a": "old", "t/z": target });
      expect([await codeOf(copyTree(fs, "s", "t")), await readText(fs, "t/a")]).toEqual([code, "old"]);
    }
  });

  test("a move of one hard link onto another removes the first", async () => {
    const fs = make({ a: "x", b: twin("a"), "d/a": twin("a"), "d/c": twin("a") });
    await move(fs, "a", "./a");
    await move(fs, "b", "a");
    await move(sub(fs, "d"), "a", fs, "a");
    expect(await toTree(fs)).toEqual({ a: "x", "d/c": "x" });
  });
});

describe.each([
  ["two FSs", (s, t) => [s, "x", t, "x"]],
  ["an overlay and an FS", (s, t) => [overlay(s), "x", t, "x"]],
  ["a mount", (s, t) => [mount({ "/a": s, "/b": t }), "a/x", "b/x"]],
  ["a wrapped mount", (s, t) => [withFaults(mount({ "/a": s, "/b": t }), []), "a/x", "b/x"]],
])("a link that leaves its root, in %s,", (_, ends) => {
  const copy = (...route) => copyTree(...route.map((end) => (typeof end === "string" ? end.replace("x", ".") : end)));
  async function play(act, text) {
    const dir = folder({ "s/x": link(text), m: link("t/x"), "shared/x": "S", "t/x": "X" });
    const code = await act(...ends(osFS(`${dir}/s`), osFS(`${dir}/t`))).catch((error) => error.code);
    return [code, await toTree(osFS(`${dir}/t`))];
  }

  test.each(["../t/x", "../m"])("does not replace the file that %s leads to", async (text) => {
    for (const act of [copy, move]) expect(await play(act, text)).toEqual(["EINVAL", { x: "X" }]);
  });

  test.each(["../shared/x", "../x"])("replaces a file that %s does not lead to", async (text) => {
    for (const act of [copy, move]) expect(await play(act, text)).toEqual([undefined, { x: link(text) }]);
  });
});

test("a link may lead out of a mounted memoryFS to a file of its own name", async () => {
  const fs = mount({ "/": memoryFS({ x: "top", "s/x": link("../x") }), "/b": memoryFS({ x: "old" }) });
  await copyTree(fs, "s", "b");
  expect(await readText(fs, "b/x")).toBe("top");
});

const LOCKED = { s: { ".": { mode: 0o555 }, d: { ".": { mode: 0o555 }, f: file("one", { mode: 0o444 }) } } };

test("a read-only tree can be copied twice", async () => {
  const fs = memoryFS(LOCKED);
  await copyTree(fs, "s", "t");
  await fs.chmod("s/d/f", 0o644);
  await writeFile(fs, "s/d/f", "second");
  await copyTree(fs, "s", "t");
  expect(await toTree(fs, "t", { metadata: true })).toEqual(await toTree(fs, "s", { metadata: true }));
  expect((await fs.stat("t")).mode).toBe(0o555);
  expect(await codeOf(copyTree(memoryFS({ f: "" }), ".", fs, "t"))).toBe("EACCES");
});

test("a failure while replacing leaves the old entry or the new, and read-only directories as they were", async () => {
  const source = memoryFS({ "d/f": "new", "d/l": link("f"), "d/twin": twin("d/f") });
  await source.chmod("d", 0o500);
  const target = memoryFS({ d: { ".": { mode: 0o500 }, f: file("old", { mode: 0o444 }), l: "old", twin: "old" } });
  const outcomes = new Set();
  for await (const { fs, call } of everyFailure(target, (each) => copyTree(source, ".", each, "."))) {
    const [tree, description] = [await toTree(fs, "d"), JSON.stringify(call)];
    outcomes.add(JSON.stringify([tree.f, tree.l, tree.twin]));
    for (const name of ["f", "l", "twin"])
      expect(["old", "new"], description).toContain(await readText(fs, `d/${name}`));
    if (call.op !== "chmod") expect((await fs.stat("d")).mode, description).toBe(0o500);
  }
  expect(outcomes.size).toBeGreaterThan(2);
});

test("a source that cannot be read leaves the target whole", async () => {
  const [source, target] = [
    withFaults(memoryFS({ f: "new" }), [{ op: "read", code: "EIO" }]),
    memoryFS({ f: "older" }),
  ];
  expect(await codeOf(copyFile(source, "f", target, "f"))).toBe("EIO");
  expect(await failureOf(copyTree(source, ".", target, "."))).toMatchObject({ code: "EIO", op: "read", path: "f" });
  expect(await readText(target, "f")).toBe("older");
});

test("two names that the target takes for one are refused, and a move keeps both", async () => {
  for (const old of [{}, { "d/a": "old" }]) {
    const target = memoryFS(old, { caseInsensitive: true });
    expect(await codeOf(copyTree(memoryFS({ "d/a": "1", "d/A": "2" }), "d", target, "d"))).toBe("EEXIST");
  }
  const [source, target] = [memoryFS({ "d/a": "1", "d/A": "2" }), memoryFS({}, { caseInsensitive: true })];
  expect(await codeOf(move(source, "d", target, "d"))).toBe("EEXIST");
  expect([await toTree(source), await toTree(target)]).toEqual([{ "d/a": "1", "d/A": "2" }, {}]);
});

test("two copies of one tree at once both succeed", async () => {
  const fs = memoryFS({ "s/d/f": "f", "s/l": link("d/f") });
  await Promise.all([copyTree(fs, "s", "t"), copyTree(fs, "s", "t")]);
  expect(await toTree(fs, "t")).toEqual(await toTree(fs, "s"));
});

test("the native copy gets no target that it could harm, and no source that it could misread", async () => {
  const memory = memoryFS({ a: "a", empty: "", suid: file("x", { mode: 0o4755 }), old: "old", dangling: link("gone") });
  const native = [];
  const fs = { ...memory, copyFile: async (from, to) => void native.push([from, to]) };
  for (const paths of ["a old", "a dangling", "empty x", "suid y", "a new"]) await copyFile(fs, ...paths.split(" "));
  expect(native).toEqual([["a", "new"]]);
  expect(await toTree(memory)).toMatchObject({ old: "a", gone: "a", x: "", y: "x" });
});

test("read-only directories are moved, and removed with a temporary tree", async () => {
  const [from, to] = [memoryFS(LOCKED), memoryFS()];
  const expected = await toTree(from, ".", { metadata: true });
  const failing = withFaults(to, [{ op: "fsync", code: "EIO" }]);
  expect([await codeOf(move(from, "s", failing, "s")), await toTree(to)]).toEqual(["EIO", {}]);
  {
    await using dir = await tempDir(to);
    await copyTree(from, "s", to, `${dir.path}/s`);
  }
  await move(from, "s", to, "s");
  expect([await toTree(from), await toTree(to, ".", { metadata: true })]).toEqual([{}, expected]);
});

test("a move that could not remove its source does not begin", async () => {
  const [from, to] = [memoryFS(LOCKED), memoryFS({ f: "old" })];
  expect([await codeOf(move(from, "s/d/f", to, "f")), await toTree(to)]).toEqual(["EACCES", { f: "old" }]);
});

test("a move works where rename refuses directories", async () => {
  const memory = memoryFS({ "d/f": "f" });
  const rename = async (from, to) => {
    if ((await memory.lstat(from)).type === "directory") throw new PathError("ENOTSUP", "rename", from);
    return memory.rename(from, to);
  };
  await move({ ...memory, rename }, "d", "e");
  expect(await toTree(memory)).toEqual({ "e/f": "f" });
});

describe("ownership", () => {
  const [ROOT, MEMBER] = [
    { uid: 0, gid: 0 },
    { uid: 2002, gid: 2002, groups: [3000] },
  ];
  const owners = async (fs, path) => fs.lstat(path).then(({ uid, gid, mode }) => `${uid}:${gid} ${mode.toString(8)}`);
  const team = (tree) => memoryFS({ ".": { mode: 0o777 }, ...tree }, { user: { uid: 2001, gid: 3000 } });

  test.each([
    [ROOT, "2001:3000", "6775"],
    [MEMBER, "2002:3000", "2775"],
    [{ uid: 7, gid: 7 }, "7:7", "775"],
  ])("a move by %j keeps what it may, and the set-id bits of that", async (user, ids, mode) => {
    const from = team({ d: { ".": { mode: 0o777 }, f: file("x", { mode: 0o6775 }), l: link("f") } }).fork({ user });
    const to = team().fork({ user });
    await move(from, "d", to, "d");
    const found = await Promise.all(["d", "d/f", "d/l"].map((path) => owners(to, path)));
    expect(found).toEqual([`${ids} 777`, `${ids} ${mode}`, `${ids} 777`]);
  });

  test.runIf(process.geteuid?.() === 0)("root carries no made-up owner onto a disk, but a real one", async () => {
    const [disk, other] = [osFS(folder()), osFS(folder())];
    const tree = { "d/f": file("f", { mode: 0o4700 }), "d/given": file("g", { uid: 7, gid: 8 }) };
    await move(memoryFS(tree), "d", disk, "d");
    await copyTree(memoryFS(tree), "d", disk, "e");
    const found = await Promise.all(["d", "d/f", "d/given", "e/f"].map((path) => owners(disk, path)));
    expect(found).toEqual(["0:0 755", "0:0 700", "7:8 644", "0:0 700"]);
    await disk.chown("d/f", 1000, 1000);
    await move(disk, "d/f", other, "f");
    expect(await owners(other, "f")).toBe("1000:1000 700");
  });

  test("a hard link in a read-only directory is refused, not written through", async () => {
    const fs = memoryFS({ r: { ".": { mode: 0o555 }, a: "old" }, other: twin("r/a"), "s/a": "new" });
    expect([await codeOf(copyTree(fs, "s", "r")), await readText(fs, "other")]).toEqual(["EACCES", "old"]);
  });

  test("a file that a copy has to replace keeps its group, and one that it can write its owner", async () => {
    const fs = team({ locked: file("old", { mode: 0o444 }), shared: file("old", { mode: 0o664 }) }).fork({
      user: MEMBER,
    });
    await copyTree(memoryFS({ locked: "new", shared: "new" }), ".", fs, ".");
    expect([await owners(fs, "locked"), await owners(fs, "shared")]).toEqual(["2002:3000 644", "2001:3000 664"]);
    expect(await toTree(fs)).toEqual({ locked: "new", shared: "new" });
  });
});

describe("where every file has one identity", () => {
  const colliding = (tree) => misreporting(memoryFS(tree, FROZEN), (info) => ({ ...info, ino: 7 }));

  test("copyTree links only what is the same", async () => {
    const fs = colliding({ "s/a": "AA", "s/a2": twin("s/a"), "s/d/b": "BB", "s/d/b2": twin("s/d/b"), "s/e": {} });
    await copyTree(fs, "s", "t");
    expect(await toTree(fs, "t")).toEqual(await toTree(fs, "s"));
    expect(await toTree(memoryFS(await toTree(fs, "s", { metadata: true })))).toEqual(await toTree(fs, "s"));
  });

  test("copyFile copies, move moves, and a walk follows", async () => {
    const fs = colliding({ "d/f": "AA", "e/f": "BB", "g/f": "CC", "g/l": link("../e") });
    await copyFile(fs, "d/f", "e/f");
    await move(sub(fs, "g"), "f", fs, "d/f");
    expect(await toTree(fs)).toEqual({ "d/f": "CC", "e/f": "AA", "g/l": link("../e") });
    expect((await all(walk(fs, "g", { follow: true }))).map(({ path }) => path)).toEqual(["g/l", "g/l/f"]);
  });
});

describe("where one file has two identities", () => {
  const big = "0123456789".repeat(50_000);
  const elsewhere = (fs) => misreporting(fs, (info) => ({ ...info, dev: 1 }));

  test.each([
    ["copyFile", (a, b) => copyFile(a, "d/f", b, "d/f")],
    ["copyTree", (a, b) => copyTree(a, "d", b, "d")],
    ["move of a file", (a, b) => move(a, "d/f", b, "d/f")],
    ["move of a directory", (a, b) => move(a, "d", b, "d")],
    ["move without rename", (a, b) => move({ ...a, rename: undefined }, "d/f", b, "d/f")],
  ])("%s onto itself loses nothing", async (_, act) => {
    const fs = memoryFS({ "d/f": big });
    await act(fs, elsewhere(fs)).catch((error) => expect(["EINVAL", "ENOTEMPTY"]).toContain(error.code));
    expect(await toTree(fs)).toEqual({ "d/f": big });
  });
});

test("a move between an overlay and its base does its work, or fails", async () => {
  const base = memoryFS({ "d/old": "old", f: "f", g: "g" });
  const view = overlay(base);
  await writeFile(view, "d/new", "new");
  expect(await codeOf(move(view, "d", base, "d"))).toBe("ENOTEMPTY");
  await move(view, "f", base, "f");
  await view.rename("g", "h");
  await move(view, "h", base, "g");
  expect(await toTree(view)).toEqual({ "d/new": "new", "d/old": "old" });
  expect(await toTree(base)).toEqual({ "d/old": "old", f: "f", g: "g" });
});

test("a copy from an overlay onto files that it still reads is refused", async () => {
  const base = memoryFS({ a: "A", b: "BB" });
  const view = overlay(base);
  for (const [from, to] of ["ac", "ba", "cb"]) await view.rename(from, to);
  expect([await codeOf(copyTree(view, ".", base, ".")), await toTree(base)]).toEqual(["EINVAL", { a: "A", b: "BB" }]);
});

describe("on a store", () => {
  function store(tree) {
    const fs = fsFromStore(new Map());
    copyTreeSync(memoryFS(tree), ".", fs, ".");
    return fs;
  }

  test.each([copyTree, copyTreeSync])("%o refuses to overwrite what its overlay reads elsewhere", async (copy) => {
    const base = store({ "d/a": "AAA", "d/b": "BBB" });
    const view = overlay(base);
    await writeFile(view, "d/c", "C");
    await copy(view, "d", base, "d");
    for (const [from, to] of ["at", "ba", "tb"]) await view.rename(`d/${from}`, `d/${to}`);
    expect(await codeOf(() => copy(view, "d", base, "d"))).toBe("EINVAL");
    expect(await toTree(base, "d")).toEqual({ a: "AAA", b: "BBB", c: "C" });
  });

  test.each([[{}], [{ t: {} }]])("one of two moves of directories into %j fails, whatever its delay", async (tree) => {
    for (const delay of [0, 1, 3, 10, 30, 100]) {
      const [from, to] = [memoryFS({ "x/f": "X", "y/f": "Y" }), store(tree)];
      const first = move(from, "x", to, "t");
      for (let turn = 0; turn < delay; turn++) await null;
      const results = await Promise.allSettled([first, move(from, "y", sub(to, "."), "t")]);
      expect(results.flatMap(({ reason }) => reason?.code ?? [])).toEqual(["ENOTEMPTY"]);
      expect(Object.values({ ...(await toTree(from)), ...(await toTree(to)) }).sort()).toEqual(["X", "Y"]);
    }
  });
});
