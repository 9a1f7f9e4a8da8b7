import { randomBytes } from "node:crypto";
import { Agent, createServer, request } from "node:http";
import { gzipSync } from "node:zlib";
import { HeadObjectCommand } from "@aws-sdk/client-s3";
import {
  copyFile,
  copyTree,
  dirname,
  exists,
  memoryFS,
  mkdirAll,
  mount,
  move,
  readAll,
  readDir,
  readFile,
  readOnly,
  readText,
  removeAll,
  stat,
  sub,
  toTree,
  writeFile,
  writeJson,
} from "everyfs";
import { wrap } from "everyfs/adapter";
import { s3FS } from "everyfs/s3";
import { describe, expect, test } from "vitest";
import { bytes, codeOf, failureOf, listen } from "../../support/index.js";
import {
  bucket,
  clientWithoutList,
  countOf,
  fresh,
  KEEPS_FILES,
  newClient,
  S3_ENDPOINT,
  S3_GUEST,
  SUMMED,
} from "./server.js";

const isPlainHttp = S3_ENDPOINT.startsWith("http:");
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

/** A client whose requests pass a loopback proxy, which drops the replies that `loses` picks. */
async function proxied(loses = () => false, settings = {}) {
  const proxy = createServer((asked, answer) => {
    const { url, method, headers } = asked;
    const passed = request(S3_ENDPOINT + url, { method, headers }, (reply) => {
      if (!loses(asked)) return reply.pipe(answer.writeHead(reply.statusCode, reply.headers));
      reply.resume();
      asked.socket.resetAndDestroy();
    });
    // A server may hang up on a request that it refuses.
    asked.pipe(passed.on("error", () => asked.socket.destroy()));
  });
  return newClient({ endpoint: `http://127.0.0.1:${await listen(proxy)}`, ...settings });
}

test("what the first release stored opens whole", async () => {
  const { fs, put } = fresh();
  const [packed, untyped] = [gzipSync("text"), { ContentType: "application/octet-stream" }];
  const stored = { "empty/": "", "d/": "", "d/a b+é.html": "<p>", "implied/deep/f": "", "d/t.gz": packed };
  for (const [key, body] of Object.entries(stored)) await put(key, body, untyped);
  const expected = { empty: {}, "d/a b+é.html": "<p>", "implied/deep/f": "", "d/t.gz": new Uint8Array(packed) };
  expect(await toTree(fs)).toEqual(expected);
  const again = fresh();
  await copyTree(fs, ".", again.fs, ".");
  expect([await toTree(again.fs), await again.keys()]).toEqual([
    expected,
    ["d/", "d/a b+é.html", "d/t.gz", "empty/", "implied/", "implied/deep/", "implied/deep/f"],
  ]);
});

describe.runIf(isPlainHttp).each([1, 4])("with a pool of %i", (maxSockets) => {
  const DATA = randomBytes(3 << 20);
  const pooled = async () => {
    const httpAgent = new Agent({ keepAlive: true, maxSockets });
    const client = newClient({ requestHandler: { httpAgent } });
    const made = fresh({}, client);
    await made.put("d/f", DATA);
    return { ...made, client, httpAgent };
  };

  test("open files hold up no other request, ours or the user's, and are read right", async () => {
    const { fs, client, prefix, httpAgent } = await pooled();
    const files = await Promise.all(times(6, () => fs.open("d/f")));
    await client.send(new HeadObjectCommand({ Bucket: bucket, Key: `${prefix}d/f` }));
    for (const file of files) {
      const start = new Uint8Array(10);
      const count = await file.read(start);
      expect(await exists(fs, "d/f.br")).toBe(false);
      expect(DATA.equals(Buffer.concat([start.subarray(0, count), await readAll(file)]))).toBe(true);
      await file.close();
    }
    await expect.poll(() => Object.values(httpAgent.sockets).flat().length).toBe(0);
  });

  test("many copies through this process all end", async () => {
    const { fs, direct } = await pooled();
    await Promise.all(times(8, (at) => copyFile(sub(fs, "d"), "f", fs, `to${at}/f`)));
    for (const at of [0, 7]) expect(DATA.equals(await readFile(direct, `to${at}/f`))).toBe(true);
  });
});

test.runIf(isPlainHttp)("a move or a copy onto itself through another address destroys nothing", async () => {
  const { fs, prefix, put } = fresh();
  const other = s3FS({ client: await proxied(), bucket, prefix });
  await Promise.all([put("d/f", "kept"), put("d/d/f", "inner")]);
  for (const [from, to] of [
    [fs, other],
    [sub(fs, "."), sub(other, ".")],
  ]) {
    await move(from, "d/f", to, "d/f");
    await move(from, "d", to, "d");
    expect(await codeOf(copyFile(from, "d/f", to, "d/f"))).toBe("EINVAL");
    expect(await codeOf(move(from, "d", to, "d/inside"))).toBe("EINVAL");
    expect(await codeOf(copyTree(from, "d", to, "."))).toBe("EINVAL");
    expect(await toTree(fs)).toEqual({ "d/f": "kept", "d/d/f": "inner" });
  }
});

describe.runIf(isPlainHttp).each([
  ["small", bytes("same"), ({ method }) => method === "PUT"],
  ["large", randomBytes(6 << 20), ({ method, url }) => method === "POST" && url.includes("uploadId")],
])("when the reply to a %s write is lost", (_, data, publishes) => {
  const losingOne = async (settings) => {
    let lost = 0;
    const client = await proxied((asked) => publishes(asked) && lost++ === 0, settings);
    return { ...fresh({ partSize: 5 << 20 }, client), lost: () => lost };
  };

  test.each([
    ["wx", {}],
    ["wx", { maxAttempts: 1 }],
    ["w", {}],
  ])("%s with %j knows its own object", async (flags, settings) => {
    const { fs, direct, lost } = await losingOne(settings);
    await writeFile(fs, "f", data, { flags });
    expect([lost() > 0, Buffer.from(data).equals(await readFile(direct, "f"))]).toEqual([true, true]);
  });

  test("wx does not take another's same bytes for its own", async () => {
    const { fs, direct } = await losingOne();
    const file = await fs.openFile("f", "wx");
    await file.write(data);
    await writeFile(direct, "f", data, { flags: "wx" });
    expect(await codeOf(file.close())).toBe("EEXIST");
  });
});

describe("headers", () => {
  const headers = (path) =>
    path.startsWith("a/") ? { "Cache-Control": "max-age=60", "x-amz-meta-path": path } : undefined;
  const CSS = {
    "content-type": "text/css; charset=utf-8",
    "cache-control": "max-age=60",
    "x-amz-meta-path": "a/s.css",
  };

  test("an upload gets its type by extension, and the user's headers", async () => {
    const { fs, head } = fresh({ headers, partSize: 5 << 20 });
    await copyTree(
      memoryFS({ "index.html": "", "a/s.css": "", "a/v.mp4": new Uint8Array(6 << 20), x: "" }),
      ".",
      fs,
      ".",
    );
    await writeJson(fs, "n.json", 1);
    const heads = await Promise.all(["index.html", "a/v.mp4", "x", "n.json"].map(head));
    expect(heads.map(({ ContentType, CacheControl, Metadata }) => [ContentType, CacheControl, Metadata])).toEqual([
      ["text/html; charset=utf-8", undefined, SUMMED],
      ["video/mp4", "max-age=60", { ...SUMMED, path: "a/v.mp4" }],
      ["application/octet-stream", undefined, SUMMED],
      ["application/json; charset=utf-8", undefined, SUMMED],
    ]);
    expect((await stat(fs, "a/s.css")).headers).toEqual(CSS);
  });

  test("every kind of copy and move keeps them, and within a store no bytes pass through us", async () => {
    const { fs, direct, requests, prefix } = fresh({ headers });
    await writeFile(fs, "a/s.css", "css");
    const odd = "a b+c?d=%2F#é&.txt";
    await copyFile(fs, "a/s.css", odd);
    await move(fs, odd, "moved");
    await copyTree(fs, "a", direct, "b");
    await move(fs, "b", "c");
    await copyFile(sub(fs, "c"), "s.css", "viewed");
    await move(mount({ "/s3": fs }), "s3/c", "s3/mounted");
    const { CopyObject, GetObject } = countOf(requests);
    expect([CopyObject, GetObject]).toEqual([6, undefined]);
    await copyFile(sub(fs, "a"), "s.css", fs, "streamed");
    if (isPlainHttp) await copyFile(fs, "a/s.css", s3FS({ client: await proxied(), bucket, prefix }), "abroad");
    for (const path of Object.keys(await toTree(fs)))
      expect([path, await readText(fs, path), (await stat(fs, path)).headers]).toEqual([path, "css", CSS]);
  });
});

test("a copy behind wrappers is made by the server, unless that would pass an override by", async () => {
  const { fs, requests } = fresh();
  await copyTree(memoryFS({ "a/f": "1", "a/d/g": "2" }), ".", fs, ".");
  const seen = new Set();
  const watched = wrap(fs, { before: ({ paths }) => void seen.add(paths[0]) });
  const copiesFor = async (from, to, name) => {
    requests.length = 0;
    await copyTree(from, "a", to, name);
    const { GetObject = 0, CopyObject = 0 } = countOf(requests);
    expect([await toTree(fs, name), GetObject > 0]).toEqual([{ f: "1", "d/g": "2" }, CopyObject === 0]);
    return CopyObject;
  };
  expect(await copiesFor(readOnly(fs), sub(fs, "."), "b")).toBe(2);
  expect(await copiesFor(mount({ "/": fs }), wrap(fs, {}), "c")).toBe(2);
  expect(await copiesFor(watched, watched, "d")).toBe(2);
  expect([...seen]).toEqual(expect.arrayContaining(["a/f", "a/d/g", "d/f", "d/d/g"]));
  expect(await copiesFor(wrap(fs, { open: (path) => fs.open(path) }), fs, "e")).toBe(0);
  expect(await copiesFor(fs, wrap(fs, { openFile: (...args) => fs.openFile(...args) }), "f")).toBe(0);
  expect(await codeOf(copyTree(fs, "a", readOnly(fs), "g"))).toBe("EROFS");
});

describe("requests", () => {
  /** The others take a few more for each directory. */
  const BUDGET = KEEPS_FILES ? 220 : 150;
  const SITE = Object.fromEntries(times(100, (at) => [`${at % 2 ? "" : "d1/"}d${at % 20}/f${at}.txt`, `${at}`]));

  test.each([
    ["nothing", (fs) => fs],
    ["sub", (fs) => sub(fs, ".")],
    ["mount", (fs) => mount({ "/": fs })],
    ["a hook", (fs) => wrap(fs, { before() {} })],
  ])(
    "behind %s, 100 files in 20 directories go up, up again, across and away in a request or two each",
    async (_, wrapped) => {
      const { fs: bare, direct, requests } = fresh();
      const fs = wrapped(bare);
      const steps = {
        up: () => copyTree(memoryFS(SITE), ".", fs, "site"),
        again: () => copyTree(memoryFS(SITE), ".", fs, "site"),
        copy: () => copyTree(fs, "site", "copy"),
        move: () => move(fs, "site", "moved"),
        down: () => move(fs, "copy", memoryFS(), "copy"),
      };
      for (const [name, step] of Object.entries(steps)) {
        await step();
        // Within a bucket each object is asked for its encryption.
        const most = BUDGET + (name === "copy" || name === "move" ? 100 : 0);
        expect(requests.length, `${name}: ${JSON.stringify(countOf(requests))}`).toBeLessThanOrEqual(most);
        requests.length = 0;
      }
      expect([await readDir(direct), await toTree(direct, "moved")]).toEqual([
        [{ name: "moved", type: "directory" }],
        SITE,
      ]);
    },
  );

  test.each([false, true])("so they do one by one, making the directories first: %s", async (makesThem) => {
    const { fs, requests } = fresh();
    if (makesThem) for (const dir of new Set(Object.keys(SITE).map(dirname).sort())) await mkdirAll(fs, dir);
    for (const [path, text] of Object.entries(SITE)) await writeFile(fs, path, text);
    expect(requests.length).toBeLessThanOrEqual(BUDGET);
  });
});

test("a move leaves what was saved again or added while it copied", async () => {
  const client = newClient();
  const { fs, direct, put } = fresh({}, client);
  for (const key of ["d/", "d/a/saved", "d/b/plain", "d/c/", "d/c/old"]) await put(key, key.endsWith("/") ? "" : "old");
  let copies = 0;
  const meddle =
    (next, { commandName }) =>
    async (args) => {
      const result = await next(args);
      if (commandName === "CopyObjectCommand" && ++copies === 3)
        await Promise.all([put("d/a/saved", "new"), put("d/c/new", "new")]);
      return result;
    };
  client.middlewareStack.add(meddle, { step: "initialize" });
  await failureOf(move(fs, "d", "e"));
  expect([await toTree(direct, "d"), await toTree(direct, "e")]).toEqual([
    { "a/saved": "new", "c/new": "new" },
    { "a/saved": "old", "b/plain": "old", "c/old": "old" },
  ]);
});

test("keys that XML cannot carry are moved and removed with the rest, and no others are", async () => {
  const { fs, put } = fresh();
  const names = ["plain", "bell\x07", "cr\r", "lf\n", "tab\tx", " lead", "trail ", "nel\x85", "<&>"];
  for (const name of names) await put(`d/${name}`, encodeURIComponent(name));
  await move(fs, "d", "e");
  expect(await toTree(fs)).toEqual(Object.fromEntries(names.map((name) => [`e/${name}`, encodeURIComponent(name)])));
  await Promise.all([put("e\x01", "x"), put("keep\n", "x"), put("keep\r", "x")]);
  for (const path of ["e", "e\x01", "keep\r"]) await removeAll(fs, path);
  expect(await toTree(fs)).toEqual({ "keep\n": "x" });
});

test.runIf(S3_GUEST)("without the right to list, all that names a file works", async () => {
  const headers = () => (S3_GUEST === "anyone" ? {} : { "x-amz-acl": "bucket-owner-full-control" });
  const { fs, direct } = fresh({ partSize: 5 << 20, headers }, await clientWithoutList());
  await writeFile(fs, "a/f", "f");
  await writeFile(fs, "a/once", "1", { flags: "wx" });
  await writeFile(fs, "large", new Uint8Array(6 << 20), { flags: "wx" });
  expect(await codeOf(writeFile(fs, "a/once", "2", { flags: "wx" }))).toBe("EEXIST");
  expect(await codeOf(writeFile(fs, "a/f/under", ""))).toBe("ENOTDIR");
  await writeJson(fs, "n.json", 1);
  await copyFile(fs, "a/f", "b/copy");
  await move(fs, "b/copy", "c/moved", { parents: KEEPS_FILES });
  await move(memoryFS({ f: "up" }), "f", fs, "c/up");
  for (const _ of [1, 2]) {
    await mkdirAll(fs, "made/deep");
    await copyTree(memoryFS({ "x/y": "y", empty: {} }), ".", fs, "site");
    await copyTree(memoryFS({ top: "" }), ".", fs, ".");
  }
  await fs.remove("large");
  await removeAll(fs, "n.json");
  const tree = {
    "a/f": "f",
    "a/once": "1",
    "c/moved": "f",
    "c/up": "up",
    "made/deep": {},
    "site/x/y": "y",
    "site/empty": {},
    top: "",
  };
  expect([await readText(fs, "a/f"), await toTree(direct)]).toEqual(["f", tree]);

  expect((await failureOf(readText(fs, "missing"))).message).toMatch(
    KEEPS_FILES ? /no such file/ : /^open missing: .*s3:ListBucket/,
  );
  for (const act of [
    () => readDir(fs, "a"),
    () => removeAll(fs, "a"),
    () => fs.remove("site"),
    () => move(fs, "site", "b"),
  ])
    expect(await codeOf(act)).toBe("EACCES");
  expect(await toTree(direct)).toEqual(tree);
});
