import { randomBytes } from "node:crypto";
import { createServer as createHttpServer } from "node:http";
import { connect, createServer } from "node:net";
import { pipeline } from "node:stream/promises";
import { GetObjectCommand } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import {
  appendFile,
  bufferedWriter,
  copy,
  copyFile,
  copyTree,
  create,
  exists,
  fileFromBytes,
  fileFromStream,
  isTemporary,
  limitReader,
  memoryFS,
  mount,
  move,
  overlay,
  readAll,
  readDir,
  readFile,
  readJson,
  readText,
  removeAll,
  sub,
  toTree,
  walk,
  writeFile,
  writeFileAtomic,
  writeJson,
} from "everyfs";
import { glob } from "everyfs/glob";
import { toNodeFs } from "everyfs/node";
import { s3FS } from "everyfs/s3";
import { fetchHandler } from "everyfs/serve";
import { checkFS, withFaults } from "everyfs/testing";
import { writeZip, zipFS } from "everyfs/zip";
import { expect, test } from "vitest";
import { blocksOf } from "../../../scripts/manual.js";
import { all, bytes, codeOf, failureOf, link, listen, text, tick } from "../../support/index.js";
import {
  bucket,
  CHECKS_OF_A_LISTING,
  countOf,
  fresh,
  KEEPS_FILES,
  newClient,
  S3_ENDPOINT,
  S3_SERVER,
} from "./server.js";

const LARGE = randomBytes(30 << 20);

test("it passes checkFS, and declines only what S3 cannot do", async () => {
  const { skipped } = await checkFS(fresh().fs);
  expect(skipped.filter((name) => !/rename|link|chmod|chown|utimes|watch/.test(name))).toEqual([
    "async: a adds to the end",
    "async: r+ changes a file in place, and gaps read as zeros",
  ]);
});

test("what it cannot do is ENOTSUP, and changes nothing", async () => {
  const { fs } = fresh();
  await writeFile(fs, "f", "old");
  expect(await codeOf(appendFile(fs, "f", "x"))).toBe("ENOTSUP");
  expect([fs.rename, fs.symlink, fs.sync, await readText(fs, "f")]).toEqual([undefined, undefined, undefined, "old"]);
});

test("odd keys round-trip, and an empty directory is a marker", async () => {
  const { fs, keys } = fresh();
  const tree = { "a b/c+d": "1", "100%/%2F": "2", "é/日本 😀": "3", "q?&=#<x>": "4", empty: {} };
  if (S3_SERVER !== "seaweedfs") tree["back\\slash"] = "5";
  await copyTree(memoryFS(tree), ".", fs, ".");
  expect(await toTree(fs)).toEqual(tree);
  expect(await keys()).toEqual(expect.arrayContaining(["a b/c+d", "100%/%2F", "empty/"]));
  expect(await codeOf(writeFile(fs, "n".repeat(1100), ""))).toBe("ENAMETOOLONG");
});

test("a write implies its directories, but never makes a key that is also a prefix", async () => {
  const { fs, direct, keys } = fresh();
  await writeFile(fs, "a/b/c", "x");
  for (const each of [fs, direct]) {
    expect(await codeOf(writeFile(each, "a/b", ""))).toBe("EISDIR");
    expect(await codeOf(writeFile(each, "a/b/c/d/e", ""))).toBe("ENOTDIR");
  }
  await writeFile(fs, "../../up", "x");
  expect(await keys()).toEqual(["a/b/c", "up"]);
});

test.skipIf(KEEPS_FILES).each(["d//b", "d/../../escaped", "d/./x", "d/ok/under", "d/"])(
  "the key %j is reported, never dropped or followed",
  async (key) => {
    const invalid = [];
    const { fs, direct, put, keys } = fresh({ onInvalidKey: (each) => invalid.push(each) });
    await Promise.all([put("d/ok", "ok"), put(key, "x")]);
    const target = memoryFS({ out: {} });
    expect((await failureOf(copyTree(direct, "d", target, "out"))).message).toContain("onInvalidKey");
    expect(await codeOf(move(direct, "d", target, "moved"))).toBe("EINVAL");
    expect(await toTree(target)).toEqual({ out: {} });
    expect([await toTree(fs), invalid.length]).toEqual([{ "d/ok": "ok" }, 1]);
    await removeAll(fs, "d");
    expect(await keys()).toEqual([]);
  },
);

test("2,500 keys list whole, and go in batches, with no needless request per file", async () => {
  const { fs, requests, keys } = fresh();
  const tree = Object.fromEntries(Array.from({ length: 2500 }, (_, at) => [`d/f${at}`, `${at}`]));
  await copyTree(memoryFS(tree), ".", fs, ".");
  expect(countOf(requests).PutObject).toBe(2501);
  expect(requests.splice(0).length).toBeLessThan(2520);
  expect(await all(walk(fs))).toHaveLength(2501);
  expect(countOf(requests.splice(0))).toEqual({ ListObjectsV2: 4 + CHECKS_OF_A_LISTING });
  const copied = memoryFS();
  await copyTree(fs, ".", copied, ".");
  expect(await toTree(copied)).toEqual(tree);
  expect(requests.splice(0).length).toBeLessThan(2520);
  await removeAll(fs, "d");
  expect([countOf(requests).DeleteObjects, await keys()]).toEqual([3, []]);
});

test("a large file goes up in parts, appears only at close, and is read in ranges", async () => {
  const { fs, direct, requests } = fresh();
  const upload = await create(fs, "large");
  await copy(fileFromBytes(LARGE), upload);
  expect(await exists(direct, "large")).toBe(false);
  await upload.close();
  expect([countOf(requests).UploadPart, LARGE.equals(await readFile(fs, "large"))]).toEqual([4, true]);
  await using file = await fs.open("large");
  const into = new Uint8Array(10);
  expect(await file.readAt(into, LARGE.length - 4)).toBe(4);
  await file.seek(-4, "end");
  expect(await readAll(file)).toEqual(into.slice(0, 4));
  expect(LARGE.subarray(-4).equals(into.subarray(0, 4))).toBe(true);
});

test("an object that changes under an open file is an error", async () => {
  const { fs, direct } = fresh();
  await writeFile(fs, "f", "the old text");
  await using file = await fs.open("f");
  await file.read(new Uint8Array(4));
  await writeFile(direct, "f", "THE NEW TEXT");
  expect(await codeOf(file.readAt(new Uint8Array(4), 4))).toBe("ESTALE");
  await file.seek(8);
  expect(await codeOf(readAll(file))).toBe("ESTALE");
});

test.each([
  ["small", bytes("x")],
  ["large", LARGE],
])("of two %s wx writers the second to close fails", async (_, data) => {
  const { fs, uploads } = fresh();
  const [first, second] = [await fs.openFile("f", "wx"), await fs.openFile("f", "wx")];
  await Promise.all([first.write(bytes("first")), second.write(data)]);
  await first.close();
  expect(await failureOf(second.close())).toMatchObject({ code: "EEXIST", path: "f" });
  expect([await readText(fs, "f"), await uploads()]).toEqual(["first", []]);
});

test("a failed or aborted copy publishes nothing and leaves no upload", async () => {
  const { fs, uploads, requests } = fresh();
  await writeFile(fs, "f", "old");
  // The first 33 reads are for the checksum.
  const source = () => withFaults(memoryFS({ f: LARGE }), [{ op: "read", after: 33 + 22 }]);
  const stop = new AbortController();
  const attempts = [
    () => copyFile(source(), "f", fs, "f"),
    () => copyFile(source(), "f", sub(mount({ "/s3": fs }), "s3"), "f"),
    () =>
      copyTree(memoryFS({ f: LARGE }), ".", fs, ".", {
        signal: stop.signal,
        onProgress: ({ bytes }) => bytes > 20e6 && stop.abort(),
      }),
    async () => {
      await using file = await create(fs, "f");
      await copy(limitReader(fileFromBytes(LARGE), 20e6), file);
    },
  ];
  for (const attempt of attempts) await failureOf(attempt);
  const node = toNodeFs(fs, { cwd: "/" });
  const breaksOff = async function* () {
    yield bytes("part");
    await tick(100);
    throw new Error("broken");
  };
  const stream = node.createWriteStream("f");
  await Promise.all([failureOf(pipeline(breaksOff, stream)), new Promise((resolve) => stream.on("close", resolve))]);
  await failureOf(node.promises.writeFile("f", breaksOff()));
  await failureOf(async () => {
    await using writer = bufferedWriter(await create(fs, "f"));
    await copy(fileFromStream(breaksOff()), writer);
  });
  await failureOf(async () => {
    await using file = await create(fs, "f");
    await file.write(bytes("part"));
    await file.write(bytes("rest"), { signal: AbortSignal.abort() });
  });
  expect([await readText(fs, "f"), await uploads(), countOf(requests).AbortMultipartUpload]).toEqual(["old", [], 4]);
});

/** A loopback proxy that resets each connection once it has carried `limit` bytes in one direction. */
async function cuttingClient(direction, limit) {
  const { hostname, port } = new URL(S3_ENDPOINT);
  const proxy = createServer((near) => {
    const far = connect(Number(port), hostname);
    let carried = 0;
    (direction === "up" ? near : far).on("data", (chunk) => {
      carried += chunk.length;
      if (carried > limit) near.resetAndDestroy();
    });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from
        .on("error", () => {})
        .on("close", () => to.destroy())
        .pipe(to);
  });
  return newClient({ endpoint: `http://127.0.0.1:${await listen(proxy)}`, maxAttempts: 2 });
}

const isPlainHttp = S3_ENDPOINT.startsWith("http:");

test.runIf(isPlainHttp).each([
  ["one request", 4 << 20],
  ["parts", LARGE.length],
])("a connection cut in an upload in %s leaves the old object", async (_, size) => {
  const { fs, direct, uploads } = fresh({}, await cuttingClient("up", 1 << 20));
  await writeFile(fs, "f", "old");
  expect(isTemporary(await failureOf(writeFile(fs, "f", LARGE.subarray(0, size))))).toBe(true);
  expect([await readText(direct, "f"), await uploads()]).toEqual(["old", []]);
});

test.runIf(isPlainHttp)("a connection cut in a download is an error, and the next read goes on", async () => {
  const { fs, direct } = fresh({}, await cuttingClient("down", 20 << 20));
  await writeFile(direct, "f", LARGE);
  await using file = await fs.open("f");
  const chunks = [];
  const sink = { write: async (chunk) => void chunks.push(chunk.slice()) };
  expect(isTemporary(await failureOf(copy(file, sink)))).toBe(true);
  await copy(file, sink);
  expect(Buffer.concat(chunks).equals(LARGE)).toBe(true);
});

test("service errors get our codes, with the original as cause", async () => {
  const denied = await failureOf(
    readText(fresh({}, newClient({ credentials: { accessKeyId: "nobody", secretAccessKey: "dummy" } })).fs, "f"),
  );
  expect(denied).toMatchObject({ code: "EACCES", op: "open", path: "f", cause: { name: "InvalidAccessKeyId" } });
  expect((await failureOf(readDir(s3FS({ client: newClient(), bucket: `${bucket}-missing` })))).message).toBe(
    "readDir .: the bucket does not exist",
  );
});

test("throttling is temporary, and each key that cannot be deleted is reported", async () => {
  // The real server cannot be made to give these answers on demand.
  const keys = "<Contents><Key>d/a</Key></Contents><Contents><Key>d/b</Key></Contents>";
  const refusals = ["a", "b"].map((name) => `<Error><Key>d/${name}</Key><Code>AccessDenied</Code></Error>`).join("");
  const server = createHttpServer(({ url, method }, response) => {
    if (url.includes("list-type")) response.end(`<ListBucketResult>${keys}</ListBucketResult>`);
    else if (method === "POST") response.end(`<DeleteResult>${refusals}</DeleteResult>`);
    else response.writeHead(method === "HEAD" ? 404 : 503).end("<Error><Code>SlowDown</Code></Error>");
  });
  const fs = s3FS({
    client: newClient({ endpoint: `http://127.0.0.1:${await listen(server)}`, maxAttempts: 1 }),
    bucket,
  });
  expect(isTemporary(await failureOf(readText(fs, "f")))).toBe(true);
  const { code, cause } = await failureOf(removeAll(fs, "d"));
  expect([code, ...cause.errors.map(({ message }) => message)]).toEqual([
    "EACCES",
    "remove d/a: permission denied",
    "remove d/b: permission denied",
  ]);
});

test("the helpers work on it", async () => {
  const { fs, direct } = fresh();
  await writeFileAtomic(fs, "d/a.txt", "0123456789");
  await writeJson(fs, "d/b.json", { b: 1 });
  await move(fs, "d", direct, "d");
  expect(await codeOf(copyTree(fs, "d", direct, "d/inside"))).toBe("EINVAL");
  await move(fs, "d", "e");
  expect([await glob(fs, "**"), await readJson(fs, "e/b.json")]).toEqual([["e/a.txt", "e/b.json"], { b: 1 }]);

  const response = await fetchHandler(fs)(new Request("http://localhost/e/a.txt", { headers: { range: "bytes=-3" } }));
  expect([response.status, await response.text(), response.headers.get("etag")[0]]).toEqual([206, "789", '"']);

  const upload = await create(fs, "e.zip");
  await writeZip(fs, "e", upload);
  await upload.close();
  await using archive = await fs.open("e.zip");
  expect(await toTree(await zipFS(archive))).toEqual(await toTree(fs, "e"));
  expect(text(await readFile(fs, "e.zip")).slice(0, 2)).toBe("PK");
});

test("it works under a mount and an overlay", async () => {
  const { fs } = fresh();
  const joined = mount({ "/": memoryFS({ "d/f": "f", "linked/l": link("../d/f") }), "/s3": fs });
  await copyTree(joined, "linked", joined, "s3/linked");
  await move(joined, "d", "s3/d");
  await writeJson(joined, "s3/n.json", 1);
  const draft = overlay(fs);
  await draft.rename("d", "e");
  await draft.commit();
  expect(await toTree(fs)).toEqual({ "e/f": "f", "linked/l": "f", "n.json": "1\n" });
});

test("a walk that describes its entries costs no more than one that does not", async () => {
  const { fs, direct, requests } = fresh();
  const tree = Object.fromEntries(Array.from({ length: 300 }, (_, at) => [`d${at % 30}/f${at}`, "x".repeat(at)]));
  await copyTree(memoryFS(tree), ".", direct, ".");
  expect((await all(walk(fs))).length).toBe(330);
  const plain = countOf(requests.splice(0));
  const entries = await all(walk(fs, ".", { stat: true }));
  expect([entries.reduce((sum, { info }) => sum + info.size, 0), countOf(requests)]).toEqual([44_850, plain]);
  expect(plain).toEqual({ ListObjectsV2: 31 + CHECKS_OF_A_LISTING });
  for (const { path, info } of entries.slice(0, 3))
    expect(info).toEqual({ ...(await fs.stat(path)), headers: undefined });
  expect((await fs.readDir("."))[0]).toEqual({ name: "d0", type: "directory" });
});

test("the manual's signed URL gives the file at a path", async () => {
  const { fs, prefix } = fresh();
  await writeFile(fs, "a b/é+.txt", "text");
  const { code } = blocksOf("docs/s3.md").find((block) => block.code.includes("getSignedUrl"));
  const body = /=>([^;]*);/.exec(code)[1].replace("my-bucket", bucket).replace("site/", prefix);
  const urlFor = new Function("getSignedUrl", "GetObjectCommand", "client", "path", `return (${body})`);
  expect(await (await fetch(await urlFor(getSignedUrl, GetObjectCommand, newClient(), "a b/é+.txt"))).text()).toBe(
    "text",
  );
});
