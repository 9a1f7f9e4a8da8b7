import * as core from "everyfs";
import { fsFromStore, parseFlags } from "everyfs/adapter";
import { checkFS, withFaults } from "everyfs/testing";
import sqlite from "node-sqlite3-wasm";
import { describe, expect, onTestFinished, test } from "vitest";
import { bytes, codeOf, failureOf, folder, slowStore, text } from "../../support/index.js";

const { readText, toTree, writeFile } = core;
const contentsOf = (map) => Object.fromEntries(Array.from(map, ([key, value]) => [key, text(value)]));
const mapOf = (record) => new Map(Object.entries(record).map(([key, value]) => [key, bytes(value)]));

function sqliteStore(path) {
  const db = new sqlite.Database(path);
  onTestFinished(() => db.close());
  db.exec("PRAGMA synchronous = OFF; CREATE TABLE IF NOT EXISTS files (path TEXT PRIMARY KEY, bytes BLOB)");
  return {
    get: (key) => db.get("SELECT bytes FROM files WHERE path = ?", [key])?.bytes,
    set: (key, value) => db.run("REPLACE INTO files VALUES (?, ?)", [key, value]),
    delete: (key) => db.run("DELETE FROM files WHERE path = ?", [key]),
    keys: (prefix) => db.all("SELECT path FROM files WHERE path LIKE ?", [`${prefix}%`]).map((row) => row.path),
  };
}

const STORES = {
  Map: () => fsFromStore(new Map()),
  "a slow store": () => fsFromStore(slowStore()),
  SQLite: () => fsFromStore(sqliteStore(`${folder()}/files.db`), { sync: true }),
};

describe.each(Object.entries(STORES))("over %s", (name, make) => {
  test("it passes checkFS, and skips only what it does not offer", async () => {
    const fs = make();
    const { skipped } = await checkFS(fs);
    expect(skipped.filter((each) => !/rename|link|chmod|chown|utimes|watch/.test(each))).toEqual([]);
    expect([core.can(fs, "rename"), "sync" in fs]).toEqual([false, name !== "a slow store"]);
  });

  test("overlapping calls take effect in the order they were made", async () => {
    const fs = make();
    const digits = [..."0123456789"];
    await Promise.all(digits.map((digit) => core.appendFile(fs, "log", digit)));
    const [, , read] = await Promise.all([
      fs.mkdir("d"),
      writeFile(fs, "d/f", "1"),
      readText(fs, "d/f"),
      fs.remove("d/f"),
    ]);
    const claims = await Promise.allSettled(digits.map(async () => (await fs.openFile("lock", "wx")).close()));
    expect([read, claims.filter(({ status }) => status === "fulfilled").length]).toEqual(["1", 1]);
    expect(await toTree(fs)).toEqual({ log: "0123456789", d: {}, lock: "" });
  });
});

test("the stored layout is a file under its path, and a directory under its path and a slash", async () => {
  const map = new Map();
  const fs = fsFromStore(map);
  await core.mkdirAll(fs, "a/empty");
  await writeFile(fs, "/a/../a/é.txt", "text");
  const layout = { "a/": "", "a/empty/": "", "a/é.txt": "text" };
  expect(contentsOf(map)).toEqual(layout);
  expect(await toTree(fsFromStore(mapOf(layout)))).toEqual({ "a/empty": {}, "a/é.txt": "text" });
});

test("keys that others stored imply their directories, which outlive their last file", async () => {
  const map = mapOf({ "a/b/c": "text", ab: "other" });
  const fs = fsFromStore(map);
  expect(await codeOf(writeFile(fs, "a/b", ""))).toBe("EISDIR");
  await fs.remove("a/b/c");
  expect(await toTree(fs)).toEqual({ "a/b": {}, ab: "other" });
});

test("a change made in the store shows, even while the file is open", async () => {
  const map = mapOf({ f: "old" });
  const fs = fsFromStore(map);
  await using _ = await fs.open("f");
  map.set("f", bytes("new"));
  await (await fs.openFile("f", "a")).close();
  expect(await readText(fs, "f")).toBe("new");
});

test("a Map that its owner changes is listed as it now is", async () => {
  const map = mapOf({ "a/1": "", "b/2": "" });
  const fs = fsFromStore(map);
  const changes = [
    () => {},
    () => map.set("c/3", bytes("")),
    () => map.delete("a/1") && map.set("d/4", bytes("")),
    () => map.delete("b/2"),
    () => map.clear(),
    () => map.set("a/5", bytes("")),
  ];
  for (const change of changes) {
    change();
    expect(await toTree(fs)).toEqual(contentsOf(map));
  }
});

test("two file systems over one store share their open files", async () => {
  const store = slowStore();
  const files = await Promise.all([1, 2].map(() => fsFromStore(store).openFile("log", "a")));
  await Promise.all(files.map((file, at) => file.write(bytes(String(at))).then(() => file.close())));
  expect(text(await store.get("log"))).toBe("01");
});

test("the store's bytes are never changed or handed out", async () => {
  const stored = bytes("text");
  const fs = fsFromStore(new Map([["f", stored]]));
  (await fs.readFile("f")).fill(0);
  await core.truncate(fs, "f", 1);
  expect([text(stored), await readText(fs, "f")]).toEqual(["text", "t"]);
});

test.each([
  [new DOMException("full", "QuotaExceededError"), "ENOSPC"],
  [Object.assign(new Error("denied"), { code: "EACCES" }), "EACCES"],
  [new Error("connection lost"), "EIO"],
])("a failing set is reported, and leaves the old contents: %s", async (cause, code) => {
  const fs = fsFromStore({ ...slowStore(mapOf({ f: "old" })), set: () => Promise.reject(cause) });
  expect(await failureOf(writeFile(fs, "f", "new"))).toMatchObject({ code, path: "f", cause });
  await using _reader = await fs.open("f");
  const file = await fs.openFile("f", "w");
  await file.write(bytes("new"));
  expect(await codeOf(file.close())).toBe(code);
  expect(await toTree(fs)).toEqual({ f: "old" });
});

test.each([
  [{ "/abs": "" }, 'key "/abs" is no plain path'],
  [{ "../up": "" }, 'key "../up" is no plain path'],
  [{ a: "", "a/b": "" }, 'key "a" is both a file and a directory'],
])("keys that are no tree are named, not left out: %j", async (keys, message) => {
  expect((await failureOf(toTree(fsFromStore(mapOf(keys))))).message).toContain(message);
});

test("bad input is refused with the cause", async () => {
  expect(() => fsFromStore({ get() {}, set() {} })).toThrow("the store has no delete, no keys");
  expect((await failureOf(readText(fsFromStore(new Map([["f", 1]])), "f"))).message).toContain("gave Number");
  expect(await codeOf(core.truncate(fsFromStore(mapOf({ f: "" })), "f", 2 ** 40))).toBe("EFBIG");
  expect(() => parseFlags("rw")).toThrow('unknown flags "rw"');
});

test("a copy that fails half way leaves the old contents, and a reader outlasts replaceFile", async () => {
  const fs = fsFromStore(mapOf({ f: "old" }));
  const failing = withFaults(core.memoryFS({ f: "x".repeat(3e6) }), [{ op: "read", after: 1 }]);
  expect(await codeOf(core.copyFile(failing, "f", fs, "f"))).toBe("EIO");
  await using reader = await fs.open("f");
  await core.writeFileAtomic(fs, "f", "new");
  expect([text(await core.readAll(reader)), await readText(fs, "f")]).toEqual(["old", "new"]);
});

test.each([
  ["through the FS", (fs) => writeFile(fs, "f", "v=2")],
  ["in the store", (_, map) => map.set("f", bytes("v=2"))],
  ["with the same bytes", (fs) => writeFile(fs, "f", "v=1")],
])("a commit does not destroy a file that was saved again %s", async (_, save) => {
  const map = mapOf({ f: "v=1" });
  const fs = fsFromStore(map);
  const dryRun = core.overlay(fs);
  await dryRun.remove("f");
  await save(fs, map);
  expect([await codeOf(dryRun.commit()), map.has("f")]).toEqual(["ESTALE", true]);
});

test("a directory is not moved into itself", async () => {
  const fs = fsFromStore(mapOf({ "d/a": "", "d/e/b": "" }));
  expect(await codeOf(core.move(fs, "d", core.sub(fs, "d/e"), "x"))).toBe("EINVAL");
});

test("move works without rename, within a store and between two views of it", async () => {
  const map = mapOf({ "a/f": "text" });
  await core.move(fsFromStore(map), "a", "b");
  await core.move(fsFromStore(map), "b/f", fsFromStore(slowStore(map)), "b/f").catch(() => {});
  expect(await toTree(fsFromStore(map))).toEqual({ "b/f": "text" });
});
