import { describe, expect, test } from "vitest";
import { newPage, serveModule } from "../support/browser.js";
import { launch } from "./driver.js";
import { ENGINES } from "./engines.js";

const KIT = `
  import * as core from "everyfs";
  import { mirror } from "everyfs/mirror";
  import { opfsFS } from "everyfs/opfs";
  import { checkFS } from "everyfs/testing";
  const root = await navigator.storage.getDirectory();
  export default {
    ...core, mirror, opfsFS, checkFS, root,
    fs: opfsFS(root),
    bytes: (text) => new TextEncoder().encode(text),
    textOf: async (file) => new TextDecoder().decode(await core.readAll(file)),
    codeOf: (promise) => promise.then(() => "no error", (error) => error.code),
  };`;

const INDEXED_DB_KIT = `
  import * as core from "everyfs";
  import { checkFS } from "everyfs/testing";
  import { fs } from "./examples/recipes/indexeddb-store.js";
  export default { ...core, checkFS, fs };`;

describe.each(Object.keys(ENGINES))("in %s", (engine) => {
  const renamesDirectories = engine !== "Chromium";

  test("opfsFS passes checkFS, with and without the browser's move", async () => {
    const { tab } = await launch(engine, KIT);
    const { skipped } = await tab.run(({ checkFS, fs }) => checkFS(fs));
    expect(skipped.filter((name) => !/link|chmod|chown|utimes|watch/.test(name))).toEqual(
      renamesDirectories ? [] : ["async: rename moves and replaces"],
    );
    const withoutMove = await tab.run(async ({ checkFS, fs, move, toTree, writeJson, codeOf }) => {
      delete FileSystemFileHandle.prototype.move;
      delete FileSystemHandle.prototype.move;
      await checkFS(fs);
      await fs.mkdir("d");
      await writeJson(fs, "d/f", 1);
      const code = await codeOf(fs.rename("d/f", "g"));
      await move(fs, "d", "e");
      return [code, await toTree(fs)];
    });
    expect(withoutMove).toEqual(["ENOTSUP", { "e/f": "1\n" }]);
  });

  test("mirror brings browser storage up to date, and back out", async () => {
    const { tab } = await launch(engine, KIT);
    const seen = await tab.run(async ({ fs, memoryFS, mirror, toTree }) => {
      const run = async (from, to) =>
        (await mirror(from, ".", to, ".", { remove: true })).map(({ kind, path }) => `${kind} ${path}`);
      await run(memoryFS({ same: "same", "d/f": "old", "was/dir": "" }), fs);
      const [source, copy] = [memoryFS({ same: "same", "d/f": "new", was: "file" }), memoryFS()];
      const changes = [await run(source, fs), await run(source, fs)];
      await run(fs, copy);
      return [changes, await toTree(copy)];
    });
    expect(seen).toEqual([
      [["changed d/f", "changed was", "removed was/dir"], []],
      { same: "same", "d/f": "new", was: "file" },
    ]);
  });

  test("writes appear at close, and a reader keeps what it opened", async () => {
    const { tab } = await launch(engine, KIT);
    const seen = await tab.run(async (kit) => {
      const { fs, readText, readAll, textOf, toTree, writeFile, bytes, create, truncate, codeOf, move } = kit;
      await writeFile(fs, "f", "old");
      const [reader, writer] = [await fs.open("f"), await fs.openFile("f", "a")];
      await writer.write(bytes(" and new"));
      const texts = [await toTree(fs)];
      await writer.close();
      texts.push(await readText(fs, "f"), await textOf(reader));
      for (const path of ["f", "never"]) {
        const file = await fs.openFile(path, "w");
        await file.write(bytes("dropped"));
        await file.abort();
      }
      const both = await create(fs, "both");
      await both.writeAt(bytes("x"), 2);
      texts.push((await readAll(both)).join());
      await both.close();
      await truncate(fs, "f", 7);
      await writeFile(fs, "g", "replaced");
      await fs.rename("both", "g");

      await fs.mkdir("d");
      for (const name of ["a", "b"]) await writeFile(fs, `d/${name}`, name);
      const below = [await fs.open("d/a"), await fs.open("d/b")];
      await move(fs, "d", "e");
      await writeFile(fs, "e/a", "later");
      texts.push(...(await Promise.all(below.map(textOf))));
      return [texts, await toTree(fs), await codeOf(writeFile(fs, "f.crswap", ""))];
    });
    expect(seen).toEqual([
      [{ f: "old" }, "old and new", "old", "0,0,120", "a", "b"],
      { f: "old and", g: [0, 0, 120], "e/a": "later", "e/b": "b" },
      "EINVAL",
    ]);
  });

  test("a file that is open for writing is EBUSY to every tab, by any root, and so is a directory above it", async () => {
    const { tab, newTab } = await launch(engine, KIT);
    const other = await newTab();
    await tab.run(async ({ fs, copyTree, memoryFS, bytes }) => {
      await copyTree(memoryFS({ "d/e/f": "old", "d/e/f2": "", "d/e2/f": "", g: "g" }), ".", fs, ".");
      globalThis.writer = await fs.openFile("d/e/f", "a");
      await writer.write(bytes(" and new"));
    });
    const meddle = async ({ fs, root, opfsFS, appendFile, writeJson, truncate, move, codeOf, writeFile }) => {
      const inner = opfsFS(await root.getDirectoryHandle("d"));
      const calls = [
        ...[
          fs.openFile("d/e/f", "w"),
          appendFile(fs, "d/e/f", "x"),
          writeJson(fs, "d/e/f", 1),
          truncate(fs, "d/e/f", 0),
        ],
        ...[fs.remove("d/e/f"), fs.rename("d/e/f", "h"), fs.rename("g", "d/e/f")],
        ...[fs.rename("d/e", "h"), fs.rename("d", "h"), move(fs, "d", "h")],
        ...[appendFile(inner, "e/f", "x"), inner.rename("e", "h")],
      ];
      const codes = await Promise.all(calls.map(codeOf));
      // Its neighbours are free.
      await Promise.all(["d/e/f2", "d/e2/f"].map((path) => writeFile(fs, path, "free")));
      return codes;
    };
    for (const each of [tab, other]) expect(await each.run(meddle)).toEqual(Array(12).fill("EBUSY"));
    await tab.run(() => writer.close());
    expect(
      await other.run(({ fs, appendFile, toTree }) => appendFile(fs, "d/e/f", "!").then(() => toTree(fs))),
    ).toEqual({ "d/e/f": "old and new!", "d/e/f2": "free", "d/e2/f": "free", g: "g" });
  });

  test("a file is free again after an abort, and when its writer's page has gone", async () => {
    const { tab, newTab } = await launch(engine, KIT);
    const other = await newTab();
    const append = ({ fs, appendFile, codeOf }) => codeOf(appendFile(fs, "f", "x"));
    await tab.run(async ({ fs }) => (await fs.openFile("f", "w")).abort());
    expect(await other.run(append)).toBe("no error");
    await tab.run(async ({ fs }) => {
      globalThis.writer = await fs.openFile("f", "w");
    });
    await tab.reload();
    await expect.poll(() => other.run(append), { timeout: 30_000 }).toBe("no error");
    expect(await tab.run(({ fs, readText }) => readText(fs, "f"))).toBe("xx");
  });

  test("whole calls from two tabs take turns", async () => {
    const { tab, newTab } = await launch(engine, KIT);
    const append = ({ fs, appendFile }) => Promise.all(Array.from({ length: 15 }, () => appendFile(fs, "log", "x")));
    await Promise.all([tab, await newTab()].map((each) => each.run(append)));
    expect(await tab.run(({ fs, readText }) => readText(fs, "log"))).toBe("x".repeat(30));
  });

  test("a reader whose file another tab has changed gets an error, not the new bytes", async () => {
    const { tab, newTab } = await launch(engine, KIT);
    const other = await newTab();
    await tab.run(async ({ fs, writeFile }) => {
      await writeFile(fs, "f", "old");
      globalThis.readers = [await fs.open("f"), await fs.open("f")];
    });
    await other.run(({ fs, writeFile }) => writeFile(fs, "f", "and newer"));
    const codes = await tab.run(async ({ fs, textOf, codeOf, writeFile }) => {
      const first = await codeOf(textOf(readers[0]));
      await writeFile(fs, "f", "third");
      return [first, await codeOf(textOf(readers[1]))];
    });
    expect(codes).toEqual(["EIO", "EIO"]);
  });

  test("only the bytes of a view are written, not its whole buffer", async () => {
    const { tab } = await launch(engine, KIT);
    const tree = await tab.run(async ({ fs, bytes, copyFile, move, memoryFS, toTree, writeFile, appendFile }) => {
      const view = bytes("<<hello>>").subarray(2, 7);
      await writeFile(fs, "written", view);
      await appendFile(fs, "written", bytes("!?").subarray(0, 1));
      const file = await fs.openFile("opened", "w");
      await file.write(view);
      await file.writeAt(view.subarray(4), 0);
      await file.close();
      await copyFile(fs, "written", fs, "copied");
      await move(memoryFS({ f: "hello" }), "f", fs, "moved");
      return toTree(fs);
    });
    expect(tree).toEqual({ written: "hello!", opened: "oello", copied: "hello!", moved: "hello" });
  });

  test("a crash during a write keeps the old contents, and leaves nothing in the way", async () => {
    const { tab, crash } = await launch(engine, KIT);
    const begin = async ({ fs, mkdirAll, exists, writeFile, bytes }) => {
      globalThis.writers = [];
      for (const dir of ["removed", "moved", "renamed"]) {
        await mkdirAll(fs, dir);
        if (!(await exists(fs, `${dir}/f`))) await writeFile(fs, `${dir}/f`, "old");
        writers.push(await fs.openFile(`${dir}/f`, "w"));
        await writers.at(-1).write(bytes("half"));
      }
      // The browser saves its own index of names a little later.
      await new Promise((resolve) => setTimeout(resolve, 1000));
    };
    await tab.run(begin);
    await (await crash()).run(begin);
    const tree = await (await crash()).run(async ({ fs, removeAll, move, toTree }) => {
      await removeAll(fs, "removed");
      await move(fs, "moved", "there");
      await fs.rename("renamed/f", "f");
      await fs.remove("renamed");
      return toTree(fs);
    });
    expect(tree).toEqual({ f: "old", "there/f": "old" });
  });

  test("removing a file spares the draft of one whose name only adds a number", async () => {
    const { tab } = await launch(engine, KIT);
    const tree = await tab.run(async ({ fs, writeFile, bytes, toTree }) => {
      await writeFile(fs, "log", "");
      const rotated = await fs.openFile("log.1", "w");
      await rotated.write(bytes("kept"));
      await fs.remove("log");
      await rotated.close();
      return toTree(fs);
    });
    expect(tree).toEqual({ "log.1": "kept" });
  });

  test("200 MB go in and out as a stream, and are there after a reload and a restart", async () => {
    const { tab, crash } = await launch(engine, KIT);
    await tab.run(async ({ fs }) => {
      const file = await fs.openFile("big", "w");
      const chunk = new Uint8Array(1_000_000);
      for (let at = 0; at < 200; at++) await file.write(chunk.fill(at));
      await file.close();
    });
    await tab.reload();
    const read = await tab.run(async ({ fs, readFull }) => {
      const file = await fs.open("big");
      const chunk = new Uint8Array(1_000_000);
      let right = 0;
      for (let at = 0; at < 200; at++) {
        await readFull(file, chunk);
        if (chunk.indexOf(at) === 0 && chunk[500_000] === at && chunk.at(-1) === at) right++;
      }
      return [right, await file.read(chunk)];
    });
    expect(read).toEqual([200, 0]);
    expect(await (await crash()).run(async ({ fs }) => (await fs.stat("big")).size)).toBe(200_000_000);
  });

  test("fsFromStore passes checkFS over IndexedDB, and its files survive a reload", async () => {
    const { tab } = await launch(engine, INDEXED_DB_KIT);
    const visit = async ({ fs, checkFS, appendFile, readText, exists }) => {
      if (!(await exists(fs, "visits"))) await checkFS(fs);
      await appendFile(fs, "visits", "x");
      return readText(fs, "visits");
    };
    expect(await tab.run(visit)).toBe("x");
    await tab.reload();
    expect(await tab.run(visit)).toBe("xx");
  });
});

describe("a full quota is ENOSPC, and the old contents stay", () => {
  const overfill = async ({ fs, writeFile, copyFile, memoryFS, toTree, codeOf }) => {
    await writeFile(fs, "f", "old");
    const big = new Uint8Array(4 << 20);
    const file = await fs.openFile("f", "w");
    const codes = [await codeOf(file.write(big)), await codeOf(file.close())];
    for (const path of ["f", "new"]) codes.push(await codeOf(writeFile(fs, path, big)));
    codes.push(await codeOf(copyFile(memoryFS({ big }), "big", fs, "f")));
    return [codes, await toTree(fs)];
  };
  const expected = [Array(5).fill("ENOSPC"), { f: "old" }];

  test("in Chromium", async () => {
    const [page, url] = [await newPage(), await serveModule(KIT)];
    await page.goto(url);
    const devtools = await page.context().newCDPSession(page);
    await devtools.send("Storage.overrideQuotaForOrigin", { origin: new URL(url).origin, quotaSize: 1 << 20 });
    expect(await page.evaluate(`import("/main.js").then((kit) => (${overfill})(kit.default))`)).toEqual(expected);
  });

  test("in Firefox", async () => {
    const { tab } = await launch("Firefox", KIT, { "dom.quotaManager.temporaryStorage.fixedLimit": 2048 });
    expect(await tab.run(overfill)).toEqual(expected);
  });
});

test.each(Object.keys(ENGINES))("in %s, an upload is stored whole or not at all, also without move", async (engine) => {
  const { tab } = await launch(engine, KIT);
  const seen = await tab.run(async ({ fs, writeFileAtomic, toTree, copy, root, readText }) => {
    async function* broken() {
      yield "a start";
      throw new Error("it broke");
    }
    const trees = [];
    for (const body of ["first", "second", "third"]) {
      await writeFileAtomic(fs, "a/b/f", new Response(body).body, { parents: true });
      for (const path of ["a/b/f", "a/new"]) await writeFileAtomic(fs, path, broken()).catch(() => {});
      trees.push(await toTree(fs));
      if (body === "second") for (const type of [FileSystemFileHandle, FileSystemHandle]) delete type.prototype.move;
    }
    const writable = await (await root.getFileHandle("native", { create: true })).createWritable();
    await copy(new Blob(["own"]), writable);
    await writable.close();
    return [...trees, await readText(fs, "native")];
  });
  expect(seen).toEqual([{ "a/b/f": "first" }, { "a/b/f": "second" }, { "a/b/f": "third" }, "own"]);
});
