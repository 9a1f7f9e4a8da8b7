import { gunzipSync } from "node:zlib";
import * as core from "everyfs";
import { fsFromStore, wrap, wrapFile } from "everyfs/adapter";
import { toNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { checkFS, withFaults } from "everyfs/testing";
import { describe, expect, test } from "vitest";
import { all, bytes, codeOf, FULL, failureOf, folder, link } from "../support/index.js";

const { memoryFS, PathError, readText, toTree, writeFile } = core;
const TREE = { "d/f": "text", g: "more" };
const BASES = {
  ...FULL,
  store: (tree) => fsFromStore(new Map(Object.entries(tree).map(([path, text]) => [path, bytes(text)]))),
};
const refusing = (code) => (path) => {
  throw new PathError(code, "open", path);
};
/** A wrapper must hold below other wrappers too. */
const VIEWS = { itself: (fs) => fs, sub: (fs) => core.sub(fs, "."), mount: (fs) => core.mount({ "/": fs }) };

describe.each(Object.entries(BASES))("over %s", (_, make) => {
  test.each(Object.entries(VIEWS))("no write gets round openFile, through %s", async (_, view) => {
    const base = make(TREE);
    const fs = view(wrap(base, { openFile: refusing("EROFS") }));
    const writes = [
      () => writeFile(fs, "g", "new"),
      () => fs.writeFile("g", bytes("new")),
      () => core.appendFile(fs, "g", "new"),
      () => core.writeJson(fs, "g", 1),
      () => core.copyFile(fs, "d/f", "g"),
      () => core.copyTree(memoryFS({ g: "new" }), ".", fs, "."),
      () => toNodeFs(fs, { cwd: "/" }).promises.writeFile("/g", "new"),
      ...(fs.replaceFile ? [() => fs.replaceFile("g", bytes("new"))] : []),
      ...(fs.copyFile ? [() => fs.copyFile("d/f", "g")] : []),
    ];
    for (const write of writes) expect(await codeOf(write), String(write)).toBe("EROFS");
    expect(fs.sync).toBeUndefined();
    expect(await toTree(base)).toEqual(TREE);
  });

  test.each(Object.entries(VIEWS))("no read gets round open, through %s", async (_, view) => {
    const base = make(TREE);
    const fs = view(wrap(base, { open: (path) => (path.endsWith("g") ? refusing("EIO")(path) : base.open(path)) }));
    const reads = [
      () => readText(fs, "g"),
      () => fs.stat("g"),
      () => fs.openFile("g", "r"),
      () => core.copyFile(fs, "g", "h"),
      () => core.copyTree(fs, ".", memoryFS(), "."),
      () => toNodeFs(fs, { cwd: "/" }).promises.readFile("/g"),
    ];
    for (const read of reads) expect(await codeOf(read), String(read)).toBe("EIO");
    expect(await readText(fs, "d/f")).toBe("text");
  });

  test("removeAll does not get round remove", async () => {
    const base = make(TREE);
    const fs = wrap(base, { remove: (path) => (path === "d/f" ? refusing("EPERM")(path) : base.remove(path)) });
    expect(await codeOf(core.removeAll(fs, "d"))).toBe("EPERM");
    expect(await toTree(base)).toEqual(TREE);
  });

  test("a wrapper that passes every call on passes checkFS", async () => {
    const base = make(TREE);
    const passing = (view) => ({
      open: (...args) => view.open(...args),
      openFile: (...args) => view.openFile(...args),
      remove: (...args) => view.remove(...args),
    });
    const { skipped } = await checkFS(wrap(base, { ...passing(base), sync: passing(base.sync), before() {} }));
    expect(skipped).toEqual((await checkFS(base)).skipped);
  });

  test("before sees each path of each call, on both views, and can refuse it", async () => {
    const base = make(TREE);
    const seen = [];
    const fs = wrap(base, {
      before({ op, paths }) {
        seen.push(`${op} ${paths}`);
        if (paths.includes("d/f")) refusing("EACCES")("");
      },
    });
    await writeFile(fs, "new", "text");
    core.readTextSync(fs, "g");
    expect(seen).toEqual(["writeFile new", "readFile g"]);
    expect((await failureOf(fs.stat("d/f"))).message).toBe("stat d/f: permission denied");
    expect(await codeOf(core.removeAll(fs, "d"))).toBe("EACCES");
    expect(await codeOf(() => core.copyFileSync(fs, "g", "d/f"))).toBe("EACCES");
    if (fs.watch) expect(await codeOf(all(fs.watch("d/f")))).toBe("EACCES");
    expect(await readText(base, "d/f")).toBe("text");
  });

  test("files that are changed on the way are changed for every helper", async () => {
    const base = make({});
    const zip = (data) => core.readAll(core.gzip(core.fileFromBytes(data)));
    const fs = wrap(base, {
      async open(path) {
        const file = await base.open(path);
        const info = await file.stat();
        if (info.type !== "file") return file;
        const plain = await core.readAll(core.gunzip(file)).finally(() => file.close());
        return core.fileFromBytes(plain, info);
      },
      async openFile(path, flags, options) {
        const file = await base.openFile(path, flags, options);
        return wrapFile(file, { write: async (data) => file.write(await zip(data)) });
      },
    });
    await writeFile(fs, "a", "one");
    await core.appendFile(fs, "a", "two");
    await core.writeFileAtomic(fs, "b", "three");
    await core.copyFile(fs, "b", "c");
    expect(await toTree(fs)).toEqual({ a: "onetwo", b: "three", c: "three" });
    expect((await fs.stat("a")).size).toBe(6);
    expect(`${gunzipSync(await core.readFile(base, "b"))}`).toBe("three");
  });
});

test("replaceFile asks the overrides about the real path, and a failure leaves nothing behind", async () => {
  const base = BASES.store(TREE);
  const guarded = wrap(base, {
    openFile: (path, flags) => (/^(g|new)$/.test(path) ? refusing("EACCES")(path) : base.openFile(path, flags)),
  });
  for (const path of ["g", "new"]) expect(await codeOf(guarded.replaceFile(path, bytes("x")))).toBe("EACCES");
  const full = wrap(base, {
    openFile: async (path, flags) =>
      wrapFile(await base.openFile(path, flags), { write: () => refusing("ENOSPC")(path) }),
  });
  expect(await codeOf(full.replaceFile("g", bytes("x")))).toBe("ENOSPC");
  expect(await toTree(base)).toEqual(TREE);
});

test("stat does not open what cannot be opened, and lstat still shows a link", async () => {
  const base = memoryFS({ locked: { ".": { contents: "text", mode: 0o200 } }, l: link("locked") });
  const fs = wrap(base, { open: (path) => base.open(path) });
  expect([(await fs.stat("locked")).size, (await fs.lstat("l")).type]).toEqual([4, "symlink"]);
});

test("the rest is kept, from a class too, but not fork", async () => {
  class Counter {
    #opened = 0;
    async open() {
      return core.fileFromBytes(String(++this.#opened));
    }
    count() {
      return this.#opened;
    }
  }
  const fs = wrap(new Counter(), { before() {} });
  expect([await readText(fs, "x"), fs.count()]).toEqual(["1", 1]);
  expect(wrap(memoryFS(), {}).fork).toBeUndefined();
  expect(await wrap(core.overlay(memoryFS()), {}).changes()).toEqual([]);
  const readOnly = wrap(core.readOnly(memoryFS()), {});
  expect([core.can(readOnly, "openFile"), await codeOf(writeFile(readOnly, "f", ""))]).toEqual([false, "EROFS"]);
});

test.each([
  [{ openfile() {} }, 'there is no method "openfile" to override'],
  [{ open: true }, "open must be a function, got Boolean"],
  [undefined, "the overrides must be an object"],
  [{ sync: { mkdir() {} } }, "mkdir must be overridden both in sync and beside it"],
  [{ mkdir() {}, remove() {}, sync: { mkdir() {} } }, "remove must be overridden both"],
])("overrides that would guard nothing are refused: %j", (overrides, message) => {
  expect(() => wrap(memoryFS(), overrides)).toThrow(message);
});

test("an async before is refused, since it could not stop the call", async () => {
  const base = memoryFS();
  expect(await codeOf(wrap(base, { before: async () => refusing("EACCES")("") }).mkdir("d"))).toBe("EINVAL");
  expect(await toTree(base)).toEqual({});
});

test("wrapFile takes away what would get round read and write, and disposal goes through close", async () => {
  let closes = 0;
  const file = await memoryFS(TREE).openFile("g", "r+");
  {
    await using wrapped = wrapFile(file, { read: () => 0, write() {}, close: () => void closes++ });
    expect([wrapped.readAt, wrapped.writeAt, await wrapped.seek(0, "end")]).toEqual([undefined, undefined, 4]);
  }
  expect(closes).toBe(1);
});

describe("a spread with a method replaced", () => {
  test("is not bypassed by the helpers", async () => {
    const base = osFS(folder(TREE));
    expect(await codeOf(writeFile({ ...base, openFile: refusing("EROFS") }, "g", "new"))).toBe("EROFS");
    expect(await codeOf(core.copyFile({ ...base, openFile: refusing("EROFS") }, "d/f", "g"))).toBe("EROFS");
    expect(await codeOf(readText({ ...base, open: refusing("EIO") }, "g"))).toBe("EIO");
    expect(await codeOf(core.removeAll({ ...memoryFS(TREE), remove: refusing("EPERM") }, "d"))).toBe("EPERM");
    expect(await toTree(base)).toEqual(TREE);
  });

  test.each(
    Object.entries({
      sub: VIEWS.sub,
      withFaults,
      wrap: (fs) => wrap(fs, {}),
      twice: (fs) => withFaults(VIEWS.sub(fs)),
    }),
  )("is not bypassed below %s", async (_, view) => {
    const base = memoryFS(TREE);
    expect(await codeOf(writeFile(view({ ...base, openFile: refusing("EROFS") }), "g", "new"))).toBe("EROFS");
    expect(await codeOf(readText(core.readOnly(view({ ...base, open: refusing("EIO") })), "g"))).toBe("EIO");
  });

  test("fails checkFS, which names the shortcut", async () => {
    const base = memoryFS();
    const { message } = await failureOf(checkFS({ ...base, openFile: (...args) => base.openFile(...args) }));
    expect(message).toContain("writeFile gets round openFile; use wrap");
  });
});

test.each([
  ["closes the file", (file) => file.close()],
  ["writes a trailer first", (file) => file.write(bytes("end")).finally(() => file.close())],
])("an abort reaches an override of close that %s, and publishes nothing", async (_, finish) => {
  const base = fsFromStore(new Map([["f", bytes("old")]]));
  let locks = 0;
  const locking = wrap(base, {
    async openFile(...args) {
      const file = await base.openFile(...args);
      locks++;
      return wrapFile(file, { close: () => finish(file).finally(() => locks--) });
    },
  });
  const failing = withFaults(memoryFS({ f: "x".repeat(3e6) }), [{ op: "read", after: 1 }]);
  expect(await failureOf(core.copyFile(failing, "f", locking, "f"))).toSatisfy(
    ({ code, suppressed }) => code === "EIO" && !suppressed,
  );
  const file = await locking.openFile("f", "w");
  await file.abort();
  await file.close();
  expect([locks, await toTree(base)]).toEqual([0, { f: "old" }]);
});

test("an override of abort is all that an abort runs", async () => {
  const calls = [];
  const file = await fsFromStore(new Map()).openFile("f", "w");
  await wrapFile(file, { close: () => void calls.push("close"), abort: () => void calls.push("abort") }).abort();
  expect(calls).toEqual(["abort"]);
});
