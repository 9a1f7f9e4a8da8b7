import { createReadStream, openAsBlob } from "node:fs";
import { Readable } from "node:stream";
import { runInNewContext } from "node:vm";
import * as core from "everyfs";
import { fsFromStore, wrap } from "everyfs/adapter";
import { osFS } from "everyfs/os";
import { crashStates, everyOrder } from "everyfs/testing";
import { describe, expect, test } from "vitest";
import { bytes, codeOf, FULL, failureOf, filledFrom, folder, link, tick, WRITING } from "../support/index.js";

const { appendFile, memoryFS, open, readText, toTree, writeFile, writeFileAtomic } = core;
const BROKEN = new Error("it broke");
const PARENTS = { parents: true };

const inStore = (tree) => filledFrom(memoryFS(tree), fsFromStore(new Map()));
const STORAGE = {
  ...WRITING,
  "a store": inStore,
  "an overlay": (tree) => core.overlay(memoryFS(tree)),
  "a mounted store": (tree) => core.mount({ "/": inStore(tree) }),
  "a wrapped store": (tree) => {
    const base = inStore(tree);
    return wrap(base, { openFile: (...args) => base.openFile(...args) });
  },
};

async function* giving(...steps) {
  for (const step of steps) {
    if (step instanceof Error) throw step;
    if (typeof step === "function") await step();
    else yield step;
  }
}

function stalled() {
  const stream = new ReadableStream({ cancel: () => void Object.assign(stream, { isCancelled: true }) });
  return stream;
}

describe.each(Object.keys(STORAGE))("on %s", (name) => {
  const make = STORAGE[name];

  test("an upload appears whole, and one that breaks leaves the old file and no temporary", async () => {
    const fs = make({ f: "old" });
    const seen = [];
    const look = async () => seen.push(await readText(fs, "f"));
    expect(await failureOf(writeFileAtomic(fs, "f", giving("a", look, BROKEN)))).toBe(BROKEN);
    expect(await toTree(fs)).toEqual({ f: "old" });
    await writeFileAtomic(fs, "f", giving("n", look, "ew"));
    await writeFileAtomic(fs, "a/b/c", new Response("body").body, PARENTS);
    expect([seen, await toTree(fs)]).toEqual([["old", "old"], { f: "new", "a/b/c": "body" }]);
  });

  test("a signal ends a stalled upload, which is cancelled and leaves nothing", async () => {
    const fs = make({ f: "old" });
    for (const write of [writeFileAtomic, writeFile, appendFile]) {
      const source = stalled();
      const { name } = await failureOf(write(fs, "f", source, { signal: AbortSignal.timeout(10) }));
      expect([name, source.isCancelled, await toTree(fs)]).toEqual(["TimeoutError", true, { f: "old" }]);
    }
  });

  test("a source that cannot be read costs no file, and its own error says why", async () => {
    const [fs, missing] = [make({ f: "old" }), `${folder()}/missing`];
    for (const write of [writeFileAtomic, writeFile, appendFile]) {
      expect(await failureOf(write(fs, "f", createReadStream(missing)))).toMatchObject({
        code: "ENOENT",
        path: missing,
      });
      expect(await codeOf(write(fs, "f", giving(1)))).toBe("EINVAL");
      expect(await codeOf(write(fs, "f", null))).toBe("EINVAL");
    }
    expect(await toTree(fs)).toEqual({ f: "old" });
  });

  test("of two uploads the later wins, though the earlier ends last", async () => {
    const fs = make({});
    const later = () => writeFileAtomic(fs, "f", giving("later"));
    await writeFileAtomic(fs, "f", giving("ear", later, "lier"));
    expect(await toTree(fs)).toEqual({ f: "later" });
  });

  test("every helper that makes a file makes its parents if asked, and only then", async () => {
    const makers = [
      (fs, path, options) => writeFile(fs, path, "1\n", options),
      (fs, path, options) => writeFile(fs, path, giving("1\n"), options),
      (fs, path, options) => appendFile(fs, path, "1\n", options),
      (fs, path, options) => writeFileAtomic(fs, path, "1\n", options),
      (fs, path, options) => writeFileAtomic(fs, path, giving("1\n"), options),
      (fs, path, options) => core.writeJson(fs, path, 1, options),
      (fs, path, options) => core.copyFile(fs, "one", path, options),
      (fs, path, options) => core.move(memoryFS({ one: "1\n" }), "one", fs, path, options),
      async (fs, path, options) => {
        await using file = await core.create(fs, path, options);
        await file.write(bytes("1\n"));
      },
    ];
    for (const maker of makers) {
      const fs = make({ one: "1\n" });
      expect(await codeOf(maker(fs, "a/b/f"))).toBe("ENOENT");
      await Promise.all(["a/b/f", "a/b/g", "a/c/f"].map((path) => maker(fs, path, PARENTS)));
      expect(await codeOf(maker(fs, "one/b/f", PARENTS))).toBe("ENOTDIR");
      expect(await toTree(fs)).toEqual({ one: "1\n", "a/b/f": "1\n", "a/b/g": "1\n", "a/c/f": "1\n" });
    }
  });
});

describe.each(Object.keys(FULL))("on %s", (name) => {
  const make = FULL[name];

  test("a failed call lets go of a stream without waiting for it", async () => {
    const fs = make({ d: {}, f: "old" });
    const calls = [writeFile, appendFile, writeFileAtomic].flatMap((write) => [
      (source) => write(fs, "missing/f", source),
      (source) => write(fs, "d", source),
      (source) => write(fs, "", source),
      (source) => write(fs, "f", source, "utf8"),
      (source) => write(fs, "f", source, { signal: AbortSignal.abort() }),
      (source) => write(core.readOnly(fs), "f", source),
      (source) => write(fs, "missing/f", core.gunzip(source)),
    ]);
    for (const act of [...calls, (source) => writeFile(fs, "f", source, { flags: "wx" })]) {
      const [web, node] = [stalled(), new Readable({ read() {} })];
      for (const source of [web, node]) await failureOf(act(source));
      expect([web.isCancelled, node.destroyed], `${act}`).toEqual([true, true]);
    }
    expect(await toTree(fs)).toEqual({ d: {}, f: "old" });
  });

  test("an ArrayBuffer or any view of one is written as its own bytes, from any realm", async () => {
    const fs = make({});
    const { buffer } = Uint8Array.from(bytes("..data.."));
    const shared = new SharedArrayBuffer(4);
    new Uint8Array(shared).set(bytes("data"));
    const foreign = runInNewContext("Uint8Array.of(100, 97, 116, 97).buffer");
    const blocking = [core.writeFileSync, core.appendFileSync, core.writeFileAtomicSync];
    const writers = [writeFile, appendFile, writeFileAtomic];
    for (const data of [
      buffer.slice(2, 6),
      new DataView(buffer, 2, 4),
      new Uint16Array(buffer, 2, 2),
      shared,
      foreign,
    ]) {
      for (const write of [...writers, ...blocking]) {
        await write(fs, "a/f", data, PARENTS);
        expect(await readText(fs, "a/f")).toBe("data");
        await core.removeAll(fs, "a");
      }
    }
  });

  test("a file is not written from a source that reads it, except atomically", async () => {
    const old = "text".repeat(200_000);
    const fs = make({ f: old, l: link("f") });
    for (const through of [
      (file) => file,
      core.gzip,
      core.fileFromReader,
      (file) => core.fileFromStream(core.toReadableStream(file, { close: false })),
      (file) => core.concatReaders(core.limitReader(file, 1e9)),
    ]) {
      await using file = await open(fs, "f");
      for (const write of [writeFile, appendFile]) expect(await codeOf(write(fs, "l", through(file)))).toBe("EINVAL");
    }
    await using file = await open(fs, "f");
    await writeFileAtomic(fs, "f", core.gunzip(core.gzip(file)));
    expect(await readText(fs, "f")).toBe(old);
  });

  test("parents get the usual mode, and come before temporaries and blocking calls too", async () => {
    const fs = make({ f: "" });
    await writeFile(fs, "a/f", giving("x"), { parents: true, mode: 0o600 });
    await fs.mkdir("usual");
    expect([(await fs.stat("a")).mode, (await fs.stat("a/f")).mode]).toEqual([(await fs.stat("usual")).mode, 0o600]);
    await using file = await core.tempFile(fs, "b/c/*", PARENTS);
    using dir = core.tempDirSync(fs, "d/*", PARENTS);
    core.createSync(fs, "e/f", PARENTS).close();
    core.copyFileSync(fs, "f", "g/f", PARENTS);
    core.moveSync(fs, "f", "h/f", PARENTS);
    core.writeJsonSync(fs, "i/f", 1, PARENTS);
    for (const path of [file.path, dir.path, "e/f", "g/f", "h/f", "i/f"])
      expect(await core.exists(fs, path)).toBe(true);
  });

  test("a missing source makes no parents", async () => {
    const fs = make({});
    for (const act of [core.copyFile, core.move]) expect(await codeOf(act(fs, "no", "a/f", PARENTS))).toBe("ENOENT");
    expect(await toTree(fs)).toEqual({});
  });
});

test("Node's own stream of a file is not written over that file, and its Blob is a source", async () => {
  const dir = folder({ f: "text" });
  expect(await codeOf(writeFile(osFS(dir), "f", createReadStream(`${dir}/f`)))).toBe("EINVAL");
  await writeFile(osFS(dir), "g", await openAsBlob(`${dir}/f`));
  expect(await toTree(osFS(dir))).toEqual({ f: "text", g: "text" });
});

test("an adapter with replaceFile alone takes an upload, and says what it lacks for parents", async () => {
  const base = inStore({});
  const fs = { open: base.open, replaceFile: base.replaceFile };
  await writeFileAtomic(fs, "f", giving("a", "b"), PARENTS);
  expect((await failureOf(writeFileAtomic(fs, "d/f", giving("a"), PARENTS))).message).toMatch("has no mkdir");
  expect(await toTree(base)).toEqual({ f: "ab" });
});

test("an upload arrives where rename proves to be missing only at the end", async () => {
  const base = memoryFS({ f: "old" });
  const rename = async (from) => {
    await base.stat(from);
    throw new core.PathError("ENOTSUP", "rename", from);
  };
  await writeFileAtomic({ ...base, rename, replaceFile: base.writeFile }, "f", giving("new"));
  expect(await toTree(base)).toEqual({ f: "new" });
});

test.each([
  ["an upload", (fs) => writeFileAtomic(fs, "a/b/f", giving("n", "ew"), PARENTS)],
  ["a move", (fs) => core.move(memoryFS({ f: "new" }), "f", fs, "a/b/f", PARENTS)],
])("%s that is done survives a power cut with its new directories", async (_, work) => {
  const seen = new Set();
  const marking = async (fs) => {
    await work(fs);
    await fs.mkdir("done");
  };
  for await (const { fs } of crashStates(memoryFS(), marking)) {
    const tree = await toTree(fs);
    seen.add(`${"done" in tree} ${tree["a/b/f"]}`);
  }
  expect([...seen].sort()).toEqual(["false new", "false undefined", "true new"]);
});

test("uploads into one new directory succeed in every order", async () => {
  const work = (fs) => Promise.all(["f", "g"].map((name) => writeFileAtomic(fs, `a/${name}`, giving(name), PARENTS)));
  for await (const { fs, outcome } of everyOrder(memoryFS(), work, { limit: 100 }))
    expect([outcome.reason, await toTree(fs)]).toEqual([undefined, { "a/f": "f", "a/g": "g" }]);
});

test("a blocking save that cuts in while an upload takes effect still wins", async () => {
  const base = memoryFS();
  let cutIn = () => core.writeFileAtomicSync(fs, "f", "later");
  const fs = {
    ...base,
    async rename(from, to) {
      cutIn();
      cutIn = () => {};
      await tick();
      await base.rename(from, to);
    },
  };
  await writeFileAtomic(fs, "f", giving("earlier"));
  expect(await toTree(base)).toEqual({ f: "later" });
});
