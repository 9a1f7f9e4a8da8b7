import { diff, memoryFS, mount, overlay, readOnly, sub, toTree, writeFile } from "everyfs";
import { fsFromStore } from "everyfs/adapter";
import { matcher } from "everyfs/glob";
import { mirror } from "everyfs/mirror";
import { osFS } from "everyfs/os";
import { withFaults } from "everyfs/testing";
import { describe, expect, test } from "vitest";
import { ODDITIES, withOddity } from "../matrix/bases.js";
import {
  barelyWritable,
  codeOf,
  FULL,
  failureOf,
  filledFrom,
  folder,
  link,
  openOnly,
  slowStore,
  statingNothing,
  WRITING,
} from "../support/index.js";
import { file, forgivingly, mirrored, readsOf, THEN, writesOf } from "./support.js";

const TARGETS = {
  ...WRITING,
  "a store": (tree) => filledFrom(memoryFS(tree), fsFromStore(new Map())),
  "a mounted store": (tree) => sub(mount({ "/": memoryFS(), "/m": TARGETS["a store"](tree) }), "m"),
  "an FS without rename": (tree) => ({ ...memoryFS(tree), rename: undefined }),
};

describe.each(Object.entries(TARGETS))("onto %s", (_, make) => {
  const SOURCE = {
    same: file("same"),
    edited: file("new"),
    "d/e/fresh": "fresh",
    empty: {},
    "was-dir": "file",
    "was-file/in": "in",
  };
  const TARGET = {
    same: file("same"),
    edited: file("old", { mtimeMs: 5 }),
    "d/extra": "x",
    "gone/deep/f": "f",
    "was-dir/in": "in",
    "was-file": "file",
  };

  test("it gives what diff gives, a dry run changes nothing, and a second run has nothing to do", async () => {
    const [source, target] = [memoryFS(SOURCE), make(TARGET)];
    const expected = await diff(target, source);
    expect(await mirror(source, ".", target, ".", { remove: true, dryRun: true })).toEqual(expected);
    expect(await diff(target, memoryFS(TARGET))).toEqual([]);
    expect(await mirror(source, ".", target, ".", { remove: true })).toEqual(expected);
    expect([await diff(target, source), await mirrored(source, target, { remove: true })]).toEqual([[], []]);
  });

  test("without remove, nothing goes but a file or an empty directory whose name changes type", async () => {
    const target = make({ ...TARGET, "d/e/fresh": {} });
    expect(await codeOf(mirrored(memoryFS(SOURCE), target))).toBe("EISDIR");
    expect(await diff(target, memoryFS({ ...TARGET, "d/e/fresh": {} }))).toEqual([]);
    const { changes, failures, tree } = await forgivingly(memoryFS(SOURCE), target, { skip: matcher("was-dir") });
    expect([changes, failures]).toEqual([["~d/e/fresh", "~edited", "+empty", "~was-file", "+was-file/in"], []]);
    expect(tree).toMatchObject({ "d/extra": "x", "gone/deep/f": "f", "was-dir/in": "in", "d/e/fresh": "fresh" });
  });

  test("paths are relative to the two ends, and the target is made with its parents", async () => {
    const [source, target, seen] = [openOnly(memoryFS({ "a/b/d/f": "f", "a/b/no": "" })), make({}), []];
    const skip = ({ path }) => seen.push(path) && path === "no";
    expect(await mirror(source, "/a/./b/", target, "x/y", { skip })).toEqual([
      { path: "d", kind: "added" },
      { path: "d/f", kind: "added" },
    ]);
    expect([await toTree(target), seen]).toEqual([{ "x/y/d/f": "f" }, ["d", "no", "d/f"]]);
  });

  test("what skip leaves out is neither copied, replaced nor removed, nor is the directory that holds it", async () => {
    const source = memoryFS({ "a.log": "new", "b.log": "b", "cache/c": "c", kept: "" });
    const target = make({ "a.log": "old!", "gone/c.log": "c", "gone/d/e": "e", cache: "a file", kept: "" });
    const skip = matcher(["*.log", "cache/"], { baseNameMatch: true });
    expect(await mirrored(source, target, { remove: true, skip, compare: "contents" })).toEqual([
      "-gone/d",
      "-gone/d/e",
    ]);
    expect(await toTree(target)).toEqual({ "a.log": "old!", "gone/c.log": "c", cache: "a file", kept: "" });
  });

  test("a name does not change type at the cost of something that is skipped", async () => {
    const tree = { "a/x.log": "x", "a/y": "y", cache: {} };
    const skip = matcher(["**/*.log", "cache/"]);
    expect(await forgivingly(memoryFS({ a: "", cache: "" }), make(tree), { remove: true, skip })).toEqual({
      changes: [],
      failures: ["EEXIST cache", "EISDIR a"],
      tree,
    });
  });

  test("a missing source is an error, and so is a file at either end", async () => {
    const [source, target] = [memoryFS({ f: "", l: link("gone") }), make({ f: "f" })];
    const options = { remove: true, onError() {} };
    for (const [from, to, code] of [
      ["no", ".", "ENOENT"],
      ["l", ".", "ENOENT"],
      ["f", ".", "ENOTDIR"],
      [".", "f", "ENOTDIR"],
    ])
      expect(await failureOf(mirror(source, from, target, to, options))).toMatchObject({ code });
    expect(await toTree(target)).toEqual({ f: "f" });
  });
});

describe.each(Object.entries(FULL))("in %s", (_, make) => {
  const attributed = (mode, mtimeMs) => ({
    d: { ".": { mode: mode | 0o111, mtimeMs }, f: file("f", { mode }), l: { ".": { symlink: "f", mtimeMs } } },
  });
  const metadata = (fs, dir) => toTree(fs, dir, { metadata: true });

  test("modes, times and links arrive, and a mode or a time alone is mended without being a change", async () => {
    const [source, target] = [make({ s: attributed(0o640, THEN) }), make({})];
    await mirror(source, "s", target, "t");
    expect(await metadata(target, "t")).toEqual(await metadata(source, "s"));
    const other = withFaults(make(attributed(0o600, THEN + 5000)));
    expect([await mirror(source, "s", other, "."), readsOf(other)]).toEqual([[], []]);
    expect(await metadata(other, "d")).toEqual(await metadata(source, "s/d"));
  });

  test("an unchanged tree is neither read nor written, however fresh it is", async () => {
    const [source, target] = [make({ "d/f": "f", g: "g", l: link("g") }), make({})];
    await mirrored(source, target);
    const [from, to] = [withFaults(source), withFaults(target)];
    expect(await mirrored(from, to, { remove: true })).toEqual([]);
    expect([readsOf(from), readsOf(to), writesOf(to)]).toEqual([[], [], []]);
  });

  test("nothing is written through a link, nor into a file that has another name", async () => {
    const kept = { "out/f": file("kept"), "out/g": file("g", { mode: 0o644 }) };
    const twin = (path) => ({ ".": { link: path } });
    const fs = make({
      ...kept,
      "t/d": link("../out"),
      "t/f": link("../out/f"),
      "t/h": twin("out/f"),
      "t/g": twin("out/g"),
      "t/x": link("../out"),
    });
    const source = memoryFS({ "d/f": "new", f: "new", h: "new", g: file("g", { mode: 0o600 }) });
    expect(await mirrored(source, sub(fs, "t"), { remove: true })).toEqual(["~d", "+d/f", "~f", "~h", "-x"]);
    expect([await toTree(fs, "out"), await diff(sub(fs, "t"), source, { modes: true })]).toEqual([
      { f: "kept", g: "g" },
      [],
    ]);
    expect((await fs.stat("out/g")).mode).toBe(0o644);
  });

  test("a link does not replace the file or the directory that it leads to", async () => {
    const tree = {
      "s/d": link("../t/d"),
      "s/e": link("../t/e/in"),
      "s/f": link("../t/f"),
      "t/d/in": "d",
      "t/e/in": "e",
      "t/f": "f",
    };
    const fs = make(tree);
    const { failures } = await forgivingly(sub(fs, "s"), sub(fs, "t"), { remove: true });
    expect([failures, await toTree(fs)]).toEqual([["EINVAL d", "EINVAL e", "EINVAL f"], tree]);
  });

  test("ends that overlap are refused, through one adapter or two", async () => {
    const tree = { "a/b/c/f": "f", "a/g": "g", l: link("a/b") };
    const fs = make(tree);
    for (const [from, to] of [
      ["a", "a"],
      ["a", "a/b"],
      ["a", "a/new"],
      ["a", "l"],
      ["a/b/c", "a"],
      ["l", "."],
      ["l", "a/b"],
    ])
      for (const toFs of [fs, sub(fs, "."), statingNothing(fs)])
        for (const options of [{}, { remove: true }, { dryRun: true }])
          expect([from, to, await failureOf(mirror(fs, from, toFs, to, options))]).toMatchObject([
            from,
            to,
            { code: "EINVAL", op: "mirror" },
          ]);
    expect(await codeOf(mirror(fs, "a/b", fs, "a", { skip: matcher("b") }))).toBe("EINVAL");
    expect(await toTree(fs)).toEqual(tree);
  });

  test("the target may lie in the source if it is skipped", async () => {
    for (const adapterOf of [(fs) => fs, (fs) => sub(fs, ".")]) {
      const fs = make({ "p/f": "f" });
      const run = () => mirror(fs, "p", adapterOf(fs), "p/backup/today", { remove: true, skip: matcher("backup") });
      expect([await run(), await run()]).toEqual([[{ path: "f", kind: "added" }], []]);
      expect(await toTree(fs)).toEqual({ "p/f": "f", "p/backup/today/f": "f" });
    }
  });

  test("two mirrors at once leave the target right", async () => {
    const source = memoryFS(Object.fromEntries(Array.from({ length: 60 }, (_, at) => [`d${at % 7}/f${at}`, `${at}`])));
    const target = make({ "d1/f1": "old", extra: "" });
    await Promise.all([1, 2].map(() => mirrored(source, target, { remove: true })));
    expect(await diff(target, source)).toEqual([]);
  });
});

test("a source in the target is found where adapters give no identities", async () => {
  const fs = memoryFS({ "x/s/f": "f" });
  const anonymous = (base) =>
    statingNothing(base, (name, call) =>
      /stat$/.test(name) ? async (path) => ({ ...(await call(path)), dev: undefined, ino: undefined }) : call,
    );
  expect(await codeOf(mirrored(anonymous(sub(fs, "x/s")), anonymous(fs), { remove: true }))).toBe("EINVAL");
  expect(await toTree(fs)).toEqual({ "x/s/f": "f" });
});

test("read-only directories are filled, emptied and removed, and stay read-only", async () => {
  const locked = (tree) => ({ ".": { mode: 0o555 }, ...tree });
  const source = memoryFS({ d: locked({ f: file("new", { mode: 0o444 }) }) });
  const target = memoryFS({
    d: locked({ f: file("old!", { mode: 0o444 }), x: "" }),
    gone: locked({ in: locked({ y: "" }) }),
    half: locked({ y: "", "z.log": "" }),
  });
  await mirrored(source, target, { remove: true, skip: matcher("**/*.log") });
  expect(await toTree(target)).toEqual({ "d/f": "new", "half/z.log": "" });
  expect(["d", "half"].map((path) => target.sync.stat(path).mode)).toEqual([0o555, 0o555]);
});

test("a mode that a store only makes up does not open up the target", async () => {
  const source = TARGETS["a store"]({ "d/key": "k", "d/new": "" });
  const target = memoryFS({ d: { ".": { mode: 0o700 }, key: file("k", { mode: 0o600 }) } });
  expect(await mirrored(source, target)).toEqual(["+d/new"]);
  expect(["d", "d/key"].map((path) => target.sync.stat(path).mode)).toEqual([0o700, 0o600]);
});

describe("where case is ignored", () => {
  test("a name that is spelt anew is not removed as the old one", async () => {
    const source = memoryFS({ README: file("same"), "Dir/F": "new", "\u00e9": file("e"), "Was/in": "" });
    const target = memoryFS(
      { readme: file("same"), "dir/f": "old!", "dir/x": "", "e\u0301": file("e"), was: "" },
      { caseInsensitive: true },
    );
    expect(await mirrored(source, target, { remove: true })).toEqual(["~Dir/F", "-Dir/x", "~Was", "+Was/in"]);
    expect(await toTree(target)).toEqual({ README: "same", "Dir/F": "new", "e\u0301": "e", "Was/in": "" });
  });

  test("the second of two names that it takes for one fails, and replaces nothing", async () => {
    const [source, target] = [
      memoryFS({ A: "upper", a: "lower", L: link("d"), "l/f": "", d: {} }),
      memoryFS({}, { caseInsensitive: true }),
    ];
    for (const _ of ["new", "existing"])
      expect(await forgivingly(source, target)).toMatchObject({ failures: expect.arrayContaining(["EEXIST a"]) });
    expect(await toTree(target)).toMatchObject({ A: "upper", d: {} });
    const sensitive = memoryFS({ a: "old" });
    await mirrored(source, sensitive, { remove: true });
    expect(await diff(sensitive, source)).toEqual([]);
  });
});

test("links are followed for a target that has none, and one that cannot be fails alone", async () => {
  const dir = folder({
    "s/f": "f",
    "s/l": link("f"),
    "s/d/out": link("../../secret"),
    "s/d/g": "g",
    "s/gone": link("no"),
    secret: "!",
  });
  for (const target of [fsFromStore(slowStore()), TARGETS["a mounted store"]({})]) {
    expect(await forgivingly(osFS(`${dir}/s`), target)).toMatchObject({
      failures: ["ENOTSUP d/out", "ENOTSUP gone"],
      tree: { f: "f", l: "f", "d/g": "g" },
    });
    expect(await mirrored(osFS(`${dir}/s`), target, { skip: matcher(["gone", "d/out"]) })).toEqual([]);
  }
});

test("progress counts what is copied, up to totals that are known from the start", async () => {
  const source = memoryFS({
    "s/same": file("same"),
    "s/d/big": "x".repeat(3_000_000),
    "s/twin": { ".": { link: "s/d/big" } },
    "s/l": link("same"),
    "s/e": "",
  });
  const [target, seen] = [memoryFS({ "t/same": file("same") }), []];
  await mirror(source, "s", target, "t", { onProgress: (progress) => seen.push(progress) });
  expect(seen.at(-1)).toEqual({ path: "l", files: 4, totalFiles: 4, bytes: 6_000_000, totalBytes: 6_000_000 });
  expect(new Set(seen.map(({ totalBytes }) => totalBytes))).toEqual(new Set([6_000_000]));
  expect(seen.filter(({ path, bytes }) => path === "d/big" && bytes < 3_000_000).length).toBeGreaterThan(1);
  expect(target.sync.stat("t/twin").nlink).toBe(2);
});

test("concurrency bounds the files in flight", async () => {
  const source = withFaults(memoryFS({ a: "", b: "", c: "", d: "", e: "" }), [{ op: "read", delayMs: 1 }]);
  let most = 0;
  const counting = {
    ...source,
    open: (path) => source.open(path).finally(() => (most = Math.max(most, source.openFiles().length))),
  };
  await mirrored(counting, memoryFS(), { concurrency: 2 });
  expect(most).toBe(2);
});

test("a dry run takes a read-only target, and an overlay can hold the real one", async () => {
  const [source, base] = [memoryFS({ f: "new", l: link("f") }), memoryFS({ l: link("f"), x: "" })];
  expect(await mirrored(source, readOnly(base), { remove: true, dryRun: true })).toEqual(["+f", "-x"]);
  expect(await codeOf(mirrored(source, readOnly(base)))).toBe("EROFS");
  const draft = overlay(base);
  expect(await mirror(source, ".", draft, ".", { remove: true })).toEqual(await diff(base, draft));
});

test("bad arguments are refused by name", async () => {
  const fs = barelyWritable(memoryFS({ a: {}, "b/f": "" }));
  await writeFile(fs, "b/f", "f");
  for (const [name, value] of Object.entries({
    compare: "bytes",
    concurrency: 0,
    remove: "false",
    skip: ["*.log"],
    last: "*.html",
    ignoreTimes: "false",
    onError: true,
  }))
    expect(await failureOf(mirror(fs, "a", fs, "b", { [name]: value }))).toMatchObject({
      code: "EINVAL",
      reason: expect.stringContaining(name),
    });
  for (const args of [
    [fs, "a", "b"],
    ["a", "b"],
    [fs, "", fs, "b"],
    [fs, "a", fs, "b", null],
    [fs, ".", memoryFS(), ".", { skip: async () => false }],
  ])
    expect(await codeOf(mirror(...args))).toBe("EINVAL");
});

describe("ends that may share files", () => {
  const logs = (first) =>
    Object.fromEntries(
      [0, 1, 2].map((n) => [`log.${n}`, file(`day ${first - n}`, { mtimeMs: THEN + 9000 * (first - n) })]),
    );

  test("an overlay's rotated logs are refused onto its base, and arrive anywhere else", async () => {
    const base = memoryFS(logs(3));
    const [fs, backup, before] = [overlay(base), memoryFS(logs(3)), await toTree(base)];
    for (const n of [2, 1, 0]) await fs.rename(`log.${n}`, `log.${n + 1}`);
    await writeFile(fs, "log.0", "day 4");
    for (const options of [{}, { dryRun: true }, { onError() {} }])
      expect(await failureOf(() => mirrored(fs, base, options))).toMatchObject({ code: "EINVAL", end: "both" });
    expect(await toTree(base)).toEqual(before);
    await mirrored(fs, backup);
    expect(await toTree(backup)).toEqual(await toTree(fs));
  });

  test.each([
    ["ignores case", { caseInsensitive: true }, "base"],
    ["got the directory by a commit", {}, "new"],
  ])("so they are behind a wrapper that hides identities, where the base %s", async (_, options, dir) => {
    const base = memoryFS({ base: logs(3) }, options);
    const fs = overlay(base);
    await fs.mkdir("new");
    for (const n of dir === "new" ? [0, 1, 2] : []) await fs.rename(`base/log.${n}`, `new/log.${n}`);
    await fs.commit();
    const before = await toTree(base);
    for (const n of [2, 1, 0]) await fs.rename(`${dir}/log.${n}`, `${dir}/log.${n + 1}`);
    await writeFile(fs, `${dir}/log.0`, "day 4");
    const hiding = withOddity(fs, ODDITIES["without identities"]);
    expect(await codeOf(mirror(hiding, dir, base, dir, { concurrency: 1 }))).toBe("EINVAL");
    expect(await toTree(base)).toEqual(before);
  });

  test("rotated logs reach a backup that only holds the same bytes, with identities or without", async () => {
    for (const oddity of [undefined, ODDITIES["without identities"]]) {
      const [source, backup] = [withOddity(memoryFS(logs(4)), oddity), withOddity(memoryFS(logs(3)), oddity)];
      expect(await mirrored(source, backup)).toEqual(["~log.0", "~log.1", "~log.2"]);
      expect(await toTree(backup)).toEqual(await toTree(source));
    }
  });

  test("what an overlay has copied, edited or renamed to a free name reaches its base", async () => {
    for (const oddity of [undefined, ODDITIES["without identities"]]) {
      const base = withOddity(memoryFS({ a: "old", b: "b", "d/f": "f" }), oddity);
      const fs = overlay(base);
      await writeFile(fs, "a.bak", "old");
      await writeFile(fs, "a", "new");
      await fs.rename("b", "c");
      await fs.rename("d", "e");
      await mirrored(fs, base, { remove: true });
      expect(await toTree(base)).toEqual({ a: "new", "a.bak": "old", c: "b", "e/f": "f" });
    }
  });
});
