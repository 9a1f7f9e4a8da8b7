import {
  appendFile,
  copyFile,
  copyTree,
  diff,
  fileFromBytes,
  fsFromFiles,
  memoryFS,
  mkdirAll,
  mount,
  overlay,
  readAll,
  readDir,
  readOnly,
  readText,
  removeAll,
  toTree,
  writeFile,
  writeFileAtomic,
} from "everyfs";
import { toNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { withFaults } from "everyfs/testing";
import { expect, test } from "vitest";
import { dice, draw } from "../differential/calls.js";
import { ownCalls } from "../differential/own-calls.js";
import { compare, newTally, treeDivergence } from "../differential/play.js";
import { snapshot } from "../differential/sandbox.js";
import { bytes, codeOf, folder, link, openOnly, text } from "../support/index.js";

const TREE = { "d/a": "a", "d/sub/b": "b", f: "f", l: link("d") };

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

const ROOT_USER = { uid: 0, gid: 0 };
const treeOf = (fs) => snapshot(toNodeFs(fs.fork({ user: ROOT_USER })), "/.");

/** A random base, an overlay on it, and a memoryFS that has had the same calls. */
async function randomOverlay(seed, user, attributes, wrap = (base) => base) {
  const d = dice(seed, "");
  const table = ownCalls({ ...user, attributes });
  const base = memoryFS({ "a/b": "lower", "a/a/c": "deep", b: "top" }, { user });
  await compare(draw(table, d, 15), base.fork(), base, newTally());
  const model = base.fork();
  const fs = overlay(wrap(base), { user });
  const play = (count) => compare(draw(table, d, count), fs, model, newTally());
  return { base, model, fs, play };
}

test.each([
  ["root, with modes, owners and times", ROOT_USER, true],
  ["an ordinary user", { uid: 1000, gid: 1000 }, false],
])("it behaves as memoryFS does, before and after commit, for %s", async (_, user, attributes) => {
  for (let seed = 1; seed <= Number(process.env.SEQUENCES ?? 400); seed++) {
    const { base, model, fs, play } = await randomOverlay(seed, user, attributes);
    for (let round = 0; round < 2; round++) {
      const before = base.fork();
      expect(await play(30), `seed ${seed}`).toBeUndefined();
      expect(treeDivergence(treeOf(base), treeOf(before)), `seed ${seed}`).toBeUndefined();
      expect(await fs.changes(), `seed ${seed}`).toEqual(
        expect.arrayContaining(await diff(base, model, { modes: true })),
      );
      await fs.commit();
      const withoutTimes = (tree) =>
        JSON.parse(JSON.stringify(tree, (key, value) => (key === "mtimeMs" ? undefined : value)));
      expect(treeDivergence(withoutTimes(treeOf(base)), withoutTimes(treeOf(model))), `seed ${seed}`).toBeUndefined();
      expect(await fs.changes(), `seed ${seed}`).toEqual([]);
    }
    expect(await diff(fs, model, { modes: true }), `seed ${seed}`).toEqual([]);
  }
});

test("whichever call of a commit fails, the overlay keeps its view and a second commit finishes", async () => {
  let failures = 0;
  for (let seed = 1; seed <= 25; seed++) {
    for (let failAt = 0, hasFailed = true; hasFailed; failAt++) {
      let countdown = Infinity;
      const failOnce = (base) => withFaults(base, [{ path: () => countdown-- === 0 }]);
      const { base, model, fs, play } = await randomOverlay(seed, { uid: 1000, gid: 1000 }, false, failOnce);
      await play(30);
      countdown = failAt;
      hasFailed = await fs.commit().then(
        () => false,
        () => true,
      );
      countdown = Infinity;
      failures += Number(hasFailed);
      expect(await diff(fs, model), `seed ${seed}, call ${failAt}`).toEqual([]);
      await fs.commit();
      expect(await diff(base, model), `seed ${seed}, call ${failAt}`).toEqual([]);
    }
  }
  expect(failures).toBeGreaterThan(300);
});

test("a copy from the overlay onto what it reads from is refused", async () => {
  const base = osFS(folder(TREE));
  const fs = overlay(base);
  await writeFile(fs, "d/a", "new");
  expect(await codeOf(copyTree(fs, ".", base, "."))).toBe("EINVAL");
  expect(await codeOf(copyFile(fs, "f", base, "f"))).toBe("EINVAL");
  await copyFile(fs, "d/a", base, "d/a");
  expect(await toTree(base)).toEqual({ ...TREE, "d/a": "new" });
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
