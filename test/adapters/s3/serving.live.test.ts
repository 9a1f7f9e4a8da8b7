import { Agent, createServer } from "node:http";
import { gunzipSync, gzipSync } from "node:zlib";
import { copyTree, memoryFS } from "everyfs";
import { nodeHandler } from "everyfs/serve";
import { expect, onTestFinished, test, vi } from "vitest";
import { BROWSER, noise, send } from "../../serve/client.js";
import { SITE, survivesLoad } from "../../serve/load.js";
import { listen } from "../../support/index.js";
import { clientWithoutList, fresh, KEEPS_FILES, newClient, S3_GUEST } from "./server.js";

async function serving(tree, options, client) {
  const store = fresh({}, client);
  await copyTree(memoryFS(tree), ".", store.direct, ".");
  const port = await listen(createServer(nodeHandler(store.fs, options)));
  return { ...store, get: (path, headers, method) => send(port, path, { ...BROWSER, ...headers }, method) };
}

test("500 clients over a bucket get right replies and leave nothing open", async () => {
  const httpAgent = new Agent({ keepAlive: true, maxSockets: 50 });
  const { fs, direct } = fresh({}, newClient({ requestHandler: { httpAgent } }));
  await copyTree(memoryFS(SITE), ".", direct, ".");
  await survivesLoad(fs, async (patience) => {
    await vi.waitFor(() => expect([httpAgent.sockets, httpAgent.requests].flatMap(Object.keys)).toEqual([]), patience);
    // What is left is the pool's idle sockets.
    for (const socket of Object.values(httpAgent.freeSockets).flat()) socket.destroy();
  });
});

test("browsers do not starve each other of a pool of one socket", async () => {
  const large = noise(400_000);
  const client = newClient({ requestHandler: { httpAgent: new Agent({ keepAlive: true, maxSockets: 1 }) } });
  const { get } = await serving({ large }, {}, client);
  const replies = await Promise.all(Array.from({ length: 20 }, () => get("/large")));
  expect(replies.map(({ raw }) => raw.equals(large))).toEqual(Array(20).fill(true));
});

test("a file that was served before takes one request", async () => {
  const tree = { "index.html": "home", "d/index.html": "d", "a.js": "a", "a.js.br": "br", large: noise(400_000) };
  const { get, requests } = await serving(tree);
  for (const path of ["/", "/d/", "/a.js", "/large"]) {
    const first = await get(path);
    for (const [headers, method, status] of [
      [{}, "GET", 200],
      [{}, "HEAD", 200],
      [{ "if-none-match": first.etag }, "GET", 304],
    ]) {
      requests.length = 0;
      const reply = await get(path, headers, method);
      expect([path, reply.status, reply.etag, requests.length]).toEqual([path, status, first.etag, 1]);
    }
  }
});

test("a changed or removed file shows at once, and a new sibling or a removed original within a minute", async () => {
  const { get, put, direct } = await serving({ a: "one", large: noise(400_000), b: "b", c: "c", "c.br": "br" });
  const bodies = async (...paths) => (await Promise.all(paths.map((path) => get(path)))).map(({ body }) => body);
  await bodies("/a", "/large", "/b", "/c");
  await Promise.all([put("a", "two"), direct.remove("large"), put("b.br", "br"), direct.remove("c")]);
  expect(await bodies("/a", "/large")).toEqual(["two", "Not Found\n"]);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 61_000 });
  onTestFinished(() => void vi.useRealTimers());
  expect(await bodies("/b", "/c")).toEqual(["br", "Not Found\n"]);
});

test("an object stored with Content-Encoding: gzip is readable by every client", async () => {
  const { get, put } = await serving({});
  for (const text of ["body { color: red }", noise(400_000).toString("hex")]) {
    await put("a.css", gzipSync(text), { ContentEncoding: "gzip" });
    for (const _ of ["first", "again"]) {
      const [coded, plain] = [await get("/a.css"), await get("/a.css", { "accept-encoding": "identity" })];
      expect([coded["content-encoding"], `${gunzipSync(coded.raw)}` === text]).toEqual(["gzip", true]);
      expect([plain["content-encoding"], plain.body === text]).toEqual([undefined, true]);
    }
  }
});

test.runIf(S3_GUEST)("without the right to list, files, indexes and the fallback are served", async () => {
  const tree = { "index.html": "home", "d/index.html": "d", "a.js": "a", "b.js": "b", "b.js.gz": "gz" };
  const { get } = await serving(tree, { fallback: "index.html" }, await clientWithoutList());
  const replies = await Promise.all(["/", "/d/", "/a.js", "/b.js", "/users/7"].map((path) => get(path)));
  expect(replies.map(({ body }) => body)).toEqual(["home", "d", "a", "gz", "home"]);
  expect([(await get("/d")).location, (await get("/missing.js")).status]).toEqual(["/d/", KEEPS_FILES ? 404 : 403]);
});
