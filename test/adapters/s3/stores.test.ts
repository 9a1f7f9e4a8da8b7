// What radosgw cannot be made to do, on loopback mocks. The tests against the real server are in s3/.
import { randomBytes } from "node:crypto";
import { Agent, createServer } from "node:http";
import { S3Client } from "@aws-sdk/client-s3";
import { copyFile, copyTree, memoryFS, move, readAll, readFile, removeAll, stat, writeFile, writeJson } from "everyfs";
import { s3FS } from "everyfs/s3";
import { describe, expect, test } from "vitest";
import { MIB, nextPartSize, partSizeFor } from "../../../adapters/s3/multipart.js";
import { Upload } from "../../../adapters/s3/upload.js";
import { bytes, codeOf, failureOf, listen } from "../../support/index.js";

process.env.AWS_EC2_METADATA_DISABLED = "true";

const xml = (name, ...parts) => `<${name}>${parts.join("")}</${name}>`;
const refuse = (response, status, code) => response.writeHead(status).end(xml("Error", xml("Code", code)));

/**
 * A small store, with no batch deletes and no copies. `answer` sees each request first, and returns true if it has
 * dealt with it.
 */
async function store(objects, answer = () => false, options = {}, settings = {}) {
  const keys = new Map(Object.entries(objects));
  const server = createServer(async (request, response) => {
    const { pathname, searchParams: query } = new URL(request.url, "http://127.0.0.1");
    const { method, headers } = request;
    const key = decodeURIComponent(pathname.replace(/^\/[^/]*\/*/, ""));
    const body = Buffer.concat(await request.toArray().catch(() => []));
    if (answer({ method, key, query, headers, body, object: keys.get(key) }, response)) return;
    if (query.has("list-type")) {
      const below = [...keys].filter(([each]) => each.startsWith(query.get("prefix")));
      const listed = below.map(([each, { length }]) => xml("Contents", xml("Key", each), xml("Size", length)));
      return response.end(xml("ListBucketResult", xml("IsTruncated", false), ...listed));
    }
    if (method === "POST" || headers["x-amz-copy-source"]) return refuse(response, 501, "NotImplemented");
    if (method === "PUT") keys.set(key, body);
    if (method === "DELETE") keys.delete(key);
    if (method === "PUT" || method === "DELETE") return response.end();
    if (!keys.has(key)) return refuse(response, 404, "NoSuchKey");
    response.writeHead(200, { etag: '"1"', "content-length": keys.get(key).length }).end(keys.get(key));
  });
  const client = new S3Client({
    endpoint: `http://127.0.0.1:${await listen(server)}`,
    region: "us-east-1",
    credentials: { accessKeyId: "dummy", secretAccessKey: "dummy" },
    defaultsMode: "standard",
    forcePathStyle: true,
    ...settings,
  });
  return { fs: s3FS({ client, bucket: "b", ...options }), keys };
}

describe.each([0, 10, 17 * MIB])("an object of %i bytes that is sent with no length and no ranges", (size) => {
  const data = Buffer.alloc(size, "0123456");
  const transcoding = ({ method, object }, response) => {
    if (!object || (method !== "GET" && method !== "HEAD")) return false;
    response.writeHead(200, { etag: 'W/"1"' }).write(object);
    return response.end();
  };

  test("is described, read and moved whole", async () => {
    const { fs, keys } = await store({ f: data }, transcoding);
    await using file = await fs.open("f");
    const end = new Uint8Array(9);
    const count = await file.readAt(end, Math.max(0, size - 3));
    expect([(await stat(fs, "f")).size, [...end.subarray(0, count)]]).toEqual([size, [...data.subarray(-3)]]);
    const target = memoryFS();
    await move(fs, "f", target, "f");
    expect([data.equals(await readFile(target, "f")), keys.size]).toEqual([true, 0]);
  });
});

test("a reply with no length that breaks off is no short file", async () => {
  const { fs, keys } = await store({ f: bytes("whole") }, ({ method, key }, response) => {
    if (method !== "GET" || key !== "f") return false;
    response.write("wh", () => response.destroy());
    return true;
  });
  expect([await codeOf(move(fs, "f", memoryFS(), "f")), keys.size]).toEqual(["ECONNRESET", 1]);
});

test("a store with no batch deletes and no copies is served by single requests", async () => {
  const { fs, keys } = await store({ "d/a": bytes("a"), "d/b": bytes("b"), f: bytes("f") });
  await move(fs, "f", "g");
  await removeAll(fs, "d");
  expect([...keys].map(([key, body]) => `${key}=${body}`)).toEqual(["g=f"]);
});

test('where the store ignores If-None-Match, "wx" still spares a file that came while it was open', async () => {
  const { fs, keys } = await store({});
  const file = await fs.openFile("lock", "wx");
  await file.write(bytes("mine"));
  keys.set("lock", Buffer.from("theirs"));
  expect([await codeOf(file.close()), `${keys.get("lock")}`]).toEqual(["EEXIST", "theirs"]);
});

test("a directory bucket is asked only for prefixes that end in a slash", async () => {
  const strict = ({ key, query }, response) =>
    key === "secret"
      ? refuse(response, 403, "AccessDenied")
      : /[^/]$/.test(query.get("prefix") ?? "") && refuse(response, 400, "InvalidRequest");
  const { fs, keys } = await store(
    { "d/a": bytes("a") },
    strict,
    { bucket: "b--usw2-az1--x-s3" },
    { disableS3ExpressSessionAuth: true },
  );
  await fs.mkdir("e");
  await copyTree(memoryFS({ "g/f": "" }), ".", fs, "copy");
  for (const path of ["d", "missing"]) await removeAll(fs, path);
  expect([...keys.keys()].sort()).toEqual(["copy/", "copy/g/", "copy/g/f", "e/"]);
  expect([await codeOf(fs.mkdir("e")), await codeOf(stat(fs, "secret"))]).toEqual(["EEXIST", "EACCES"]);
});

test("an expired token is EACCES, even where the reply has no body", async () => {
  const { fs } = await store({}, (_, response) => refuse(response, 400, "ExpiredToken"));
  for (const act of [
    () => stat(fs, "f"),
    () => readFile(fs, "f"),
    () => writeFile(fs, "f", ""),
    () => removeAll(fs, "d"),
  ])
    expect(await failureOf(act)).toMatchObject({ code: "EACCES", cause: { name: "ExpiredToken" } });
});

test("where only the listing tells that a key is missing, it is asked", async () => {
  const denying = ({ key }, response) => key !== "" && refuse(response, 403, "AccessDenied");
  const { fs } = await store({ secret: bytes("x"), "d/f": bytes("x") }, denying);
  const answers = [await codeOf(stat(fs, "secret")), await codeOf(stat(fs, "sec")), (await stat(fs, "d")).type];
  expect(answers).toEqual(["EACCES", "ENOENT", "directory"]);
});

test("an open file gives up the only socket, and goes on from where it was", async () => {
  const data = randomBytes(2 * MIB);
  const requestHandler = { httpAgent: new Agent({ keepAlive: true, maxSockets: 1 }) };
  const { fs } = await store({ f: data }, undefined, {}, { requestHandler });
  const files = await Promise.all([fs.open("f"), fs.open("f"), fs.open("f")]);
  await writeFile(fs, "g", "");
  for (const file of files) expect(data.equals(await readAll(file))).toBe(true);
});

describe.each([
  ["every request", () => true],
  ["all but the look-ups", ({ method, query }) => method !== "HEAD" && !query.has("list-type")],
])("on a store that never answers %s, a signal ends", (_, isIgnored) => {
  test.for([
    ["readFile", (fs, options) => readFile(fs, "d/f", options)],
    ["readFile with a limit", (fs, options) => readFile(fs, "d/f", { ...options, maxBytes: 9 })],
    ["writeFile", (fs, options) => writeFile(fs, "g", "x", options)],
    ["writeFile in parts", (fs, options) => writeFile(fs, "g", new Uint8Array(6 * MIB), options)],
    ["writeJson", (fs, options) => writeJson(fs, "g", 1, options)],
    ["removeAll", (fs, options) => removeAll(fs, "d", options)],
    ["copyFile", (fs, options) => copyFile(fs, "d/f", "g", options)],
    ["copyTree", (fs, options) => copyTree(fs, "d", memoryFS(), "d", options)],
    ["move", (fs, options) => move(memoryFS({ f: "" }), "f", fs, "f", options)],
  ])("%s", async ([, act]) => {
    const stop = new AbortController();
    const ignoring = (asked) => {
      if (isIgnored(asked)) stop.abort("stop");
      return isIgnored(asked);
    };
    const { fs } = await store({ "d/f": bytes("f") }, ignoring, { partSize: 5 * MIB });
    expect(await failureOf(act(fs, { signal: stop.signal }))).toBe("stop");
  });
});

/** Takes uploads in parts, and keeps what it was told. */
function takingParts(log) {
  return ({ method, query, headers, body }, response) => {
    const range = headers["x-amz-copy-source-range"];
    if (query.has("uploads")) log.created = headers;
    else if (query.has("partNumber")) log.parts[query.get("partNumber") - 1] = range ?? body.length;
    else if (query.has("uploadId")) log.ended = method;
    else return false;
    const result = range ? xml("CopyPartResult", xml("ETag", "1")) : xml("Result", xml("UploadId", "1"));
    return response.writeHead(200, { etag: '"1"' }).end(result);
  };
}

test("all parts but the last have one size, which fits the length", async () => {
  const log = { parts: [] };
  const { fs } = await store({}, takingParts(log), { partSize: 5 * MIB });
  await writeFile(fs, "f", new Uint8Array(11 * MIB));
  expect(log.parts.splice(0)).toEqual([5 * MIB, 5 * MIB, MIB]);

  const claiming = (size) => {
    const base = memoryFS({ f: new Uint8Array(8 * MIB) });
    const open = async (path) => {
      const file = await base.open(path);
      return { ...file, stat: async () => ({ ...(await file.stat()), size }) };
    };
    return { open };
  };
  await copyFile(claiming(69_000 * MIB), "f", fs, "f");
  expect(log.parts).toEqual([7 * MIB, MIB]);
  expect(await codeOf(copyFile(claiming(2 ** 44), "f", fs, "f"))).toBe("EFBIG");
  expect(partSizeFor(5 * 2 ** 40, 8 * MIB)).toBe(525 * MIB);
});

test("a stream's parts are equal for 65 GiB, and then grow to reach 2 TiB", () => {
  const sizes = Array.from({ length: 10_000 }, (_, count) => nextPartSize(count, 8 * MIB, 0));
  expect(sizes.lastIndexOf(8 * MIB) * 8 * MIB).toBeGreaterThan(65 * 2 ** 30);
  expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThan(2 ** 41);
  expect(Math.max(...sizes)).toBeLessThan(2 ** 31);
});

test("an upload outgrows 10,000 equal parts only if its length was not known", async () => {
  // Parts of one byte, since real ones would take 78 GiB.
  const partsOf = async (length, expected) => {
    const parts = [];
    const bucket = {
      until: () => bucket,
      during: (act) => act(),
      async send(name, { Body, PartNumber }) {
        if (name === "UploadPart") parts[PartNumber - 1] = Buffer.from(Body);
        return {};
      },
    };
    const upload = new Upload(Object.assign(bucket, { unbound: bucket }), "f", {}, 1, expected, false);
    const data = randomBytes(length);
    await upload.write(data);
    await upload.close();
    expect(Buffer.concat(parts).equals(data)).toBe(true);
    return [parts.length, [...new Set(parts.map((part) => part.length))]];
  };
  expect(await partsOf(10_000, 10_000)).toEqual([10_000, [1]]);
  expect(await partsOf(11_400, 0)).toEqual([8800, [1, 2, 4, 8, 16]]);
  expect(await codeOf(partsOf(10_001, 10_000))).toBe("EFBIG");
});

test("the server copies an object of over 5 GB in equal parts, with its headers", async () => {
  const log = { parts: [] };
  const size = 10 * 512 * MIB + 1;
  const stored = { "content-type": "video/mp4", "cache-control": "max-age=1", "x-amz-meta-by": "me" };
  const { fs } = await store({}, (asked, response) =>
    asked.key === "huge"
      ? response.writeHead(200, { ...stored, etag: '"1"', "content-length": size }).end()
      : takingParts(log)(asked, response),
  );
  await copyFile(fs, "huge", "copy");
  const ranges = Array.from(
    { length: 11 },
    (_, at) => `bytes=${at * 512 * MIB}-${Math.min((at + 1) * 512 * MIB, size) - 1}`,
  );
  expect(log).toMatchObject({ created: stored, parts: ranges, ended: "POST" });
});

test.each([
  [{ partSize: MIB }, "partSize"],
  [{ partSize: 2048 * MIB }, "partSize"],
  [{ headers: { "cache-control": "no-cache" } }, "must be a function"],
  [{ headers: async () => ({}) }, "plain object"],
  [{ headers: () => ({ CacheControl: "no-cache" }) }, '"CacheControl"'],
  [{ headers: () => ({ "x-amz-meta-a": "b\r\nx-amz-acl: public-read" }) }, "printable"],
  [{ headers: () => ({ expires: "soon" }) }, "date"],
])("the options %o are refused", async (options, cause) => {
  const error = await failureOf(async () => writeFile((await store({}, undefined, options)).fs, "f", ""));
  expect(error).toMatchObject({ code: "EINVAL", message: expect.stringContaining(cause) });
});
