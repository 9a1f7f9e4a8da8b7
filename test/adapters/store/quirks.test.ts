// Stores that break their promises, fill up, or are shared with another process.
import {
  appendFile,
  copyFile,
  memoryFS,
  mount,
  move,
  readAll,
  readText,
  removeAll,
  sub,
  toTree,
  writeFile,
} from "everyfs";
import { fsFromStore } from "everyfs/adapter";
import { checkFS, withFaults } from "everyfs/testing";
import Keyv from "keyv";
import { describe, expect, test } from "vitest";
import { all, bytes, codeOf, failureOf, text } from "../../support/index.js";

/** A store over `map`, with some methods replaced. */
const storeOver = (map, methods = {}) => ({
  get: (key) => map.get(key),
  set: (key, value) => void map.set(key, value),
  delete: (key) => void map.delete(key),
  keys: () => [...map.keys()],
  ...methods,
});
const mapOf = (record) => new Map(Object.entries(record).map(([key, value]) => [key, bytes(value)]));

const respelling = (respell) => (map) => ({
  get: (key) => map.get(respell(key)),
  set: (key, value) => void map.set(respell(key), value),
  delete: (key) => void map.delete(respell(key)),
});

const [THROWS, KEEPS, LISTS] = ["throws on failure", "keeps keys as given", "lists what it holds"];
const QUIRKS = {
  "drops large values": [THROWS, (map) => ({ set: (key, value) => void (value.length < 100 && map.set(key, value)) })],
  "drops empty values": [THROWS, (map) => ({ set: (key, value) => void (value.length > 0 && map.set(key, value)) })],
  "keeps values as text": [THROWS, (map) => ({ set: (key, value) => void map.set(key, bytes(text(value))) })],
  "never deletes": [THROWS, () => ({ delete() {} })],
  "folds case": [KEEPS, respelling((key) => key.toLowerCase())],
  "trims keys": [KEEPS, respelling((key) => key.trim())],
  "composes accents": [KEEPS, respelling((key) => key.normalize())],
  "cuts keys short": [KEEPS, respelling((key) => key.slice(0, 128))],
  "lists one page": [
    LISTS,
    (map) => ({ keys: (prefix) => [...map.keys()].filter((key) => key.startsWith(prefix)).slice(0, 1000) }),
  ],
  "lists nothing": [LISTS, () => ({ keys: () => [] })],
};

describe.each(Object.entries(QUIRKS))("a store that %s", (_, [promise, methodsOver]) => {
  const make = (map = new Map()) => fsFromStore(storeOver(map, methodsOver(map)));

  test(`is told first that a store ${promise}`, async () => {
    expect((await failureOf(checkFS(make()))).errors[0].message).toContain(`a store ${promise}: `);
  });

  const LONG = "k".repeat(128);
  test.each([
    { a: "1", A: "2" },
    { a: "1", "a ": "2" },
    { "\u00e9": "1", "e\u0301": "2" },
    { [`${LONG}1`]: "1", [`${LONG}2`]: "2" },
    { empty: "", large: "x".repeat(200), binary: new Uint8Array([255, 0]), nothing: {} },
  ])("is given a directory whole, or the source stays (%#)", async (tree) => {
    for (const view of [(fs) => fs, (fs) => sub(fs, "."), (fs) => mount({ "/": fs, "/m": memoryFS() })]) {
      const [source, store] = [memoryFS({ d: tree }), make()];
      const isMoved = await move(source, "d", view(store), "d").then(
        () => true,
        () => false,
      );
      expect(await toTree(isMoved ? store : source, "d")).toEqual(tree);
    }
  });

  test.each([
    ["a", "A"],
    ["a", "a "],
    ["a ", "a"],
    ["\u00e9", "e\u0301"],
    [`${LONG}1`, `${LONG}2`],
  ])("keeps a file that is moved to what may be its own key (%#)", async (from, to) => {
    const map = new Map();
    const fs = make(map);
    await writeFile(fs, from, "only copy");
    await move(fs, from, to).catch(() => {});
    expect([...map.values()].map(text)).toContain("only copy");
  });
});

test("a store that forgets its oldest keys does not cost a move its source", async () => {
  const map = new Map();
  const set = (key, value) => map.set(key, value).size > 3 && map.delete([...map.keys()][1]) && undefined;
  const source = memoryFS({ d: { a: "1", b: "2", c: "3", e: "4" } });
  const failure = await failureOf(move(source, "d", fsFromStore(storeOver(map, { set })), "d"));
  expect(failure.message).toContain("the store does not give back what it was given");
  expect(await toTree(source, "d")).toEqual({ a: "1", b: "2", c: "3", e: "4" });
});

describe("over Keyv", () => {
  const over = (keyv) =>
    fsFromStore({
      get: (key) => keyv.get(key),
      set: (key, value) => keyv.set(key, value),
      delete: (key) => keyv.delete(key),
      keys: async () => (await all(keyv.iterator())).map(([key]) => key),
    });

  test("it passes checkFS, and leaves nothing", async () => {
    const map = new Map();
    await checkFS(over(new Keyv({ store: map })));
    expect(map.size).toBe(0);
  });

  test("a set or a delete that is answered with false fails", async () => {
    const map = new Map();
    const fs = over(new Keyv({ store: map }).on("error", () => {}));
    await writeFile(fs, "f", "old");
    map.set = map.delete = () => {
      throw new Error("down");
    };
    const source = memoryFS({ f: "new" });
    const calls = [writeFile(fs, "f", "new"), fs.mkdir("d"), fs.remove("f"), move(source, "f", fs, "g")];
    expect(await Promise.all(calls.map(codeOf))).toEqual(Array(4).fill("EIO"));
    expect([await toTree(fs), await toTree(source)]).toEqual([{ f: "old" }, { f: "new" }]);
  });

  test("a value that is not bytes can be replaced and removed", async () => {
    const keyv = new Keyv();
    for (const key of ["a", "b", "d/c"]) await keyv.set(key, { 0: 104, 1: 105 });
    const fs = over(keyv);
    expect([await codeOf(readText(fs, "a")), await codeOf(appendFile(fs, "a", "!"))]).toEqual(["EINVAL", "EINVAL"]);
    await writeFile(fs, "a", "hi");
    await fs.remove("b");
    await removeAll(fs, "d");
    expect(await toTree(fs)).toEqual({ a: "hi" });
  });
});

test("false from a set that worked is no failure", async () => {
  const map = new Map();
  const fs = fsFromStore(storeOver(map, { set: (key, value) => !map.set(key, value) }));
  await writeFile(fs, "f", "text");
  expect(await readText(fs, "f")).toBe("text");
});

test.each([
  ["throws", () => Promise.reject(new DOMException("full", "QuotaExceededError"))],
  ["gives false", () => false],
])("a full store whose set %s can be emptied", async (_, set) => {
  const map = mapOf({ "a/b/1": "", "a/b/2": "", "a/3": "", "c/4": "", "e/5": "text" });
  const fs = fsFromStore(storeOver(map, { set }));
  await fs.remove("c/4");
  await removeAll(fs, "a");
  const other = memoryFS();
  await move(fs, "e", other, "e");
  expect([map.size, await toTree(other)]).toEqual([0, { "e/5": "text" }]);
});

test("a removal from an implied directory that still has files adds no key", async () => {
  const map = mapOf({ "d/1": "", "d/2": "" });
  await fsFromStore(map).remove("d/1");
  expect([...map.keys()]).toEqual(["d/2"]);
});

describe.each(["r", "r+"])("a file that was opened with %s keeps its bytes", (flags) => {
  const SAVES = {
    saves: (map) => map.set("f", bytes("NEW TEXT, LONGER")),
    removes: (map) => map.delete("f"),
  };
  const LATER = {
    "opens it": async (fs) => (await fs.openFile("f", "a+")).close(),
    "appends to it": (fs) => appendFile(fs, "f", "!"),
    "writes it": (fs) => writeFile(fs, "f", "OUR TEXT"),
  };
  test.each(Object.keys(SAVES).flatMap((save) => Object.keys(LATER).map((later) => [save, later])))(
    "when another process %s it, and this one then %s",
    async (save, later) => {
      const map = mapOf({ f: "old text" });
      const fs = fsFromStore(map);
      await using file = await fs.openFile("f", flags);
      const [start, info] = [new Uint8Array(4), await file.stat()];
      await file.read(start);
      SAVES[save](map);
      await LATER[later](fs);
      expect(text(start) + text(await readAll(file))).toBe("old text");
      expect(await file.stat()).toMatchObject({ size: 8, etag: info.etag });
    },
  );
});

test("a reader is not left with the bytes of a copy that failed", async () => {
  const fs = fsFromStore(mapOf({ f: "old" }));
  await using reader = await fs.open("f");
  const failing = withFaults(memoryFS({ f: "x".repeat(3e6) }), [{ op: "read", after: 1 }]);
  expect(await codeOf(copyFile(failing, "f", fs, "f"))).toBe("EIO");
  expect(text(await readAll(reader))).toBe("old");
});
