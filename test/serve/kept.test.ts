// What a handler keeps is bounded, is never stale, and never gets round confinement.
import { chmodSync, mkdirSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import { fileFromBytes, fsFromFiles, memoryFS, PathError, readOnly, sub, writeFile } from "everyfs";
import { osFS } from "everyfs/os";
import { fetchHandler, nodeHandler } from "everyfs/serve";
import { describe, expect, test, vi } from "vitest";
import { folder, link, listen, tick } from "../support/index.js";
import { BROWSER, noise, send } from "./client.js";

const PINNED = 1_000_000_000;
const LARGE = noise(300_000);
const TREE = { "d/a.txt": "one", "d/z.txt": "zed", "d/z.txt.gz": "gz", "d/large": LARGE, "d/index.html": "index" };

/** A site whose files are old enough to be kept, and have been. */
async function warm(open = osFS, tree = TREE) {
  const top = folder({ root: tree, "outside/a.txt": "secret" });
  const root = `${top}/root`;
  for (const path of Object.keys(tree)) utimesSync(`${root}/${path}`, PINNED, PINNED);
  await tick(60);
  const fs = open(root);
  const port = await listen(createServer(nodeHandler(fs)));
  const get = (path, headers) => send(port, path, { ...BROWSER, ...headers });
  const etags = {};
  for (const path of [...Object.keys(tree), "d/"]) etags[path] = (await get(`/${path}`)).etag;
  return { top, root, fs, get, etags };
}

function overwrite(path, contents) {
  writeFileSync(path, contents);
  utimesSync(path, PINNED, PINNED);
}

describe.each(
  Object.entries({
    "osFS(dir)": osFS,
    "sub(osFS(), dir)": (dir) => sub(osFS(), dir),
    "readOnly(osFS(dir))": (dir) => readOnly(osFS(dir)),
  }),
)("from %s the next request sees", (_, open) => {
  test("a change, even one that keeps the size and the time", async () => {
    const { root, get, etags } = await warm(open);
    const revalidate = () => get("/d/a.txt", { "if-none-match": etags["d/a.txt"] });
    expect((await revalidate()).status).toBe(304);
    overwrite(`${root}/d/a.txt`, "two");
    expect(await revalidate()).toMatchObject({ status: 200, body: "two" });
    for (let version = 100; version < 120; version++) {
      overwrite(`${root}/d/a.txt`, `${version}`);
      expect((await get("/d/a.txt")).body).toBe(`${version}`);
    }
    overwrite(`${root}/d/new`, "shorter");
    renameSync(`${root}/d/new`, `${root}/d/large`);
    expect(await get("/d/large", { range: "bytes=1-2" })).toMatchObject({ body: "ho", "content-range": "bytes 1-2/7" });
  });

  test("a file that has gone, or has become a directory", async () => {
    const { root, get } = await warm(open);
    for (const name of ["a.txt", "z.txt", "large", "index.html"]) rmSync(`${root}/d/${name}`);
    mkdirSync(`${root}/d/a.txt`);
    writeFileSync(`${root}/d/a.txt/index.html`, "");
    const replies = await Promise.all(["/d/a.txt", "/d/z.txt", "/d/large", "/d/"].map((path) => get(path)));
    expect(replies.map(({ status }) => status)).toEqual([301, 404, 404, 404]);
  });

  test("a compressed form that has come, changed or gone", async () => {
    const { root, get } = await warm(open);
    writeFileSync(`${root}/d/large.gz`, gzipSync(LARGE));
    writeFileSync(`${root}/d/a.txt.br`, "br");
    overwrite(`${root}/d/z.txt.gz`, "GZ");
    expect((await get("/d/large"))["content-encoding"]).toBe("gzip");
    expect([(await get("/d/a.txt")).body, (await get("/d/z.txt")).body]).toEqual(["br", "GZ"]);
    await tick(60);
    await get("/d/z.txt");
    rmSync(`${root}/d/z.txt.gz`);
    expect((await get("/d/z.txt")).body).toBe("zed");
  });

  test.skipIf(process.platform === "win32")("a link that leads out, even to the very same file", async () => {
    const { top, root, get } = await warm(open, { ...TREE, "e/a.txt": "e", "f.txt": "f" });
    renameSync(`${root}/d`, `${top}/moved`);
    symlinkSync("../moved", `${root}/d`);
    rmSync(`${root}/e`, { recursive: true });
    symlinkSync("../outside", `${root}/e`);
    symlinkSync("../outside/a.txt", `${root}/f.txt.br`);
    for (const path of ["/d/a.txt", "/d/large", "/d/", "/e/a.txt"]) expect((await get(path)).status).toBe(403);
    expect((await get("/f.txt")).body).toBe("f");
  });
});

test.skipIf(process.platform === "win32")("a link inside that is turned to another file", async () => {
  const { root, get } = await warm(osFS, { ...TREE, current: link("d/a.txt") });
  rmSync(`${root}/current`);
  symlinkSync("d/z.txt", `${root}/current`);
  expect((await get("/current")).body).toBe("zed");
});

test.runIf(process.getuid?.())("a file that may no longer be read", async () => {
  const { root, get } = await warm();
  for (const name of ["a.txt", "z.txt"]) chmodSync(`${root}/d/${name}`, 0);
  expect([(await get("/d/a.txt")).status, (await get("/d/z.txt")).status]).toEqual([403, 403]);
});

test.skipIf(process.platform === "win32")("a failure is reported in the FS's own terms", async () => {
  const onError = vi.fn();
  await fetchHandler(osFS(folder({ out: link("..") })), { onError })(new Request("http://localhost/out"));
  expect(onError.mock.calls).toEqual([[expect.any(PathError)]]);
  expect(onError.mock.calls[0][0].message).toBe("open out: the path leaves the root of this file system");
});

test("a request is not answered by a check that came before it", async () => {
  const { root, fs } = await warm();
  const handle = fetchHandler(fs);
  const get = async () => (await handle(new Request("http://localhost/d/a.txt"))).text();
  await get();
  await handle(new Request("http://localhost/d/a.txt"));
  // Still in the turn of the event loop in which the file was checked.
  overwrite(`${root}/d/a.txt`, "two");
  expect(await get()).toBe("two");
});

test("a wrapper's open, or a replaced one, is never passed by", async () => {
  const { fs, get } = await warm();
  const open = vi.fn(fs.open);
  const port = await listen(createServer(nodeHandler({ ...fs, open })));
  for (const _ of [1, 2]) {
    open.mockClear();
    expect([(await send(port, "/d/a.txt")).body, open.mock.calls.at(-1)]).toEqual(["one", ["d/a.txt"]]);
  }
  vi.spyOn(fs, "open").mockRejectedValue(Object.assign(new Error("no"), { code: "EACCES" }));
  expect((await get("/d/a.txt")).status).toBe(403);
});

test("a memoryFS whose clock stands still is never taken for unchanged", async () => {
  const fs = memoryFS({ f: "one" }, { now: () => 1234 });
  const get = async (handle) => (await handle(new Request("http://localhost/f"))).text();
  const handle = fetchHandler(fs);
  expect([await get(handle), await get(handle)]).toEqual(["one", "one"]);
  await writeFile(fs, "f", "two");
  expect(await get(handle)).toBe("two");
});

test("what is kept has a bound, and a file in steady use outlasts a sweep of others", async () => {
  const bytes = new Uint8Array(256 * 1024);
  const reads = [];
  const opener = (name) => () => {
    const file = fileFromBytes(bytes, { etag: "v1" });
    return { ...file, read: (into) => reads.push(name) && file.read(into) };
  };
  const names = Array.from({ length: 140 }, (_, at) => `f${at}`);
  const handle = fetchHandler(fsFromFiles(Object.fromEntries(["hot", ...names].map((name) => [name, opener(name)]))));
  const get = (name) => handle(new Request(`http://localhost/${name}`, { headers: { range: "bytes=0-0" } }));
  for (const name of [...names, "f139", "f0"]) for (const each of ["hot", name]) await get(each);
  expect(reads).toEqual(["hot", ...names, "f0"]);
});
