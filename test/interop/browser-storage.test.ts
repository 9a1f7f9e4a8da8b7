import { opfsFS } from "everyfs/opfs";
import { describe, expect, test } from "vitest";
import { browserWithProfile, hasBrowser, serveModule } from "../support/browser.js";
import { folder } from "../support/index.js";

const KIT = `
  import * as core from "everyfs";
  import { fsFromStore } from "everyfs/adapter";
  import { opfsFS } from "everyfs/opfs";
  import { checkFS } from "everyfs/testing";
  export default {
    ...core, fsFromStore, opfsFS, checkFS,
    fs: opfsFS(await navigator.storage.getDirectory()),
    bytes: (text) => new TextEncoder().encode(text),
    codeOf: (promise) => promise.then(() => "no error", (error) => error.code),
  };`;

/** `run(work)` calls `work` in the page, with the kit above. */
async function newTab(browser, url) {
  const page = await browser.newPage();
  await page.goto(url);
  return { page, run: (work) => page.evaluate(`import("/main.js").then((kit) => (${work})(kit.default))`) };
}

async function start() {
  const [profile, url] = [folder(), await serveModule(KIT)];
  const browser = await browserWithProfile(profile);
  return { profile, url, browser, ...(await newTab(browser, url)) };
}

describe.runIf(hasBrowser)("in Chromium", { timeout: 180_000 }, () => {
  test("opfsFS passes checkFS, with and without the browser's move", async () => {
    const { run } = await start();
    const lacking = ({ skipped }) => skipped.filter((name) => !/link|chmod|chown|utimes|watch/.test(name));
    expect(lacking(await run(({ checkFS, fs }) => checkFS(fs)))).toEqual(["async: rename moves and replaces"]);
    const withoutMove = await run(async ({ checkFS, fs, move, toTree, writeJson, codeOf }) => {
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

  test("writes appear at close, a second writer is refused, and a reader keeps what it opened", async () => {
    const { run, browser, url } = await start();
    const during = await run(async ({ fs, writeFile, readText, bytes, codeOf, toTree }) => {
      await writeFile(fs, "f", "old");
      globalThis.reader = await fs.open("f");
      globalThis.writer = await fs.openFile("f", "a");
      await writer.write(bytes(" and new"));
      const refused = [fs.openFile("f", "w"), writeFile(fs, "f", ""), fs.remove("f"), fs.rename("f", "g")];
      return [await Promise.all(refused.map(codeOf)), await readText(fs, "f"), await toTree(fs)];
    });
    expect(during).toEqual([Array(4).fill("EBUSY"), "old", { f: "old" }]);
    const other = await newTab(browser, url);
    expect(await other.run(({ fs, writeFile, codeOf }) => codeOf(writeFile(fs, "f", "")))).toBe("EBUSY");

    const after = await run(async ({ fs, readText, readAll, toTree, writeFile, bytes, create, truncate, codeOf }) => {
      await writer.close();
      const texts = [await readText(fs, "f"), new TextDecoder().decode(await readAll(reader))];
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
      return [
        texts,
        await toTree(fs),
        await Promise.all(["a\\b", "f.crswap"].map((name) => codeOf(writeFile(fs, name, "")))),
      ];
    });
    expect(after).toEqual([
      ["old and new", "old", "0,0,120"],
      { f: "old and", g: Uint8Array.of(0, 0, 120) },
      ["EINVAL", "EINVAL"],
    ]);

    const append = ({ fs, appendFile }) => Promise.all(Array.from({ length: 15 }, () => appendFile(fs, "log", "x")));
    await Promise.all([run(append), other.run(append)]);
    expect(await run(({ fs, readText }) => readText(fs, "log"))).toBe("x".repeat(30));
  });

  test("a full quota is ENOSPC, and the old contents stay", async () => {
    const { run, page, browser, url } = await start();
    const session = await browser.newCDPSession(page);
    await session.send("Storage.overrideQuotaForOrigin", { origin: new URL(url).origin, quotaSize: 1 << 20 });
    const result = await run(async ({ fs, writeFile, copyFile, memoryFS, toTree, codeOf }) => {
      await writeFile(fs, "f", "old");
      const big = new Uint8Array(4 << 20);
      const file = await fs.openFile("f", "w");
      const codes = [await codeOf(file.write(big)), await codeOf(file.close())];
      for (const path of ["f", "new"]) codes.push(await codeOf(writeFile(fs, path, big)));
      codes.push(await codeOf(copyFile(memoryFS({ big }), "big", fs, "f")));
      return [codes, await toTree(fs)];
    });
    expect(result).toEqual([Array(5).fill("ENOSPC"), { f: "old" }]);
  });

  test("200 MB go in and out as a stream, and are there after a reload and a restart", async () => {
    const { run, page, browser, profile, url } = await start();
    await run(async ({ fs }) => {
      const file = await fs.openFile("big", "w");
      const chunk = new Uint8Array(1_000_000);
      for (let at = 0; at < 200; at++) await file.write(chunk.fill(at));
      await file.close();
    });
    await page.reload();
    const read = await run(async ({ fs, readFull }) => {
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
    await browser.close();
    const restarted = await newTab(await browserWithProfile(profile), url);
    expect(await restarted.run(async ({ fs }) => (await fs.stat("big")).size)).toBe(200_000_000);
  });

  test("fsFromStore passes checkFS over IndexedDB, and its files survive a reload", async () => {
    const { run, page } = await start();
    const visit = async ({ fsFromStore, checkFS, appendFile, readText, exists }) => {
      const opening = indexedDB.open("files");
      opening.onupgradeneeded = () => opening.result.createObjectStore("files");
      await new Promise((resolve) => opening.addEventListener("success", resolve));
      const ask = (mode, make) =>
        new Promise((resolve, reject) => {
          const transaction = opening.result.transaction("files", mode);
          const request = make(transaction.objectStore("files"));
          transaction.oncomplete = () => resolve(request.result);
          transaction.onabort = () => reject(transaction.error);
        });
      const fs = fsFromStore({
        get: (key) => ask("readonly", (files) => files.get(key)),
        set: (key, bytes) => ask("readwrite", (files) => files.put(bytes, key)),
        delete: (key) => ask("readwrite", (files) => files.delete(key)),
        keys: (prefix) => ask("readonly", (files) => files.getAllKeys(IDBKeyRange.lowerBound(prefix))),
      });
      if (!(await exists(fs, "visits"))) await checkFS(fs);
      await appendFile(fs, "visits", "x");
      return readText(fs, "visits");
    };
    expect(await run(visit)).toBe("x");
    await page.reload();
    expect(await run(visit)).toBe("xx");
  });
});

test("what is no directory handle is refused, with the way to get one", () => {
  expect(() => opfsFS(Promise.resolve())).toThrow("await navigator.storage.getDirectory()");
});
