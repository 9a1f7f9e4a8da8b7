// Where an etag is no MD5, an unchanged object costs a HEAD, and no download.
import { createHash, randomBytes } from "node:crypto";
import { copyFile, copyTree, memoryFS, readFile, stat, sub, writeFile, writeFileAtomic, writeFileSync } from "everyfs";
import { osFS } from "everyfs/os";
import { s3FS } from "everyfs/s3";
import { expect, test } from "vitest";
import { mirrored } from "../../mirror/support.js";
import { codeOf, folder } from "../../support/index.js";
import { bucket, countOf, fresh, newClient, S3_BUCKETS } from "./server.js";

const PART = 5 * 2 ** 20;
const [DATA, OTHER] = [randomBytes(3 * PART + 1), randomBytes(3 * PART + 1)];
const md5 = (bytes, encoding = "hex") => createHash("md5").update(bytes).digest(encoding);

/** `writer` sends parts of another size than `fs` would. */
function withWriter() {
  const end = fresh();
  return { ...end, writer: s3FS({ client: newClient(), bucket, prefix: end.prefix, partSize: PART }) };
}

async function costOf({ requests }, from, to) {
  requests.length = 0;
  const changes = await mirrored(from, to);
  const { ListObjectsV2: _, ...rest } = countOf(requests);
  return [changes, rest];
}

test.each([
  ["mirror", (fs) => mirrored(memoryFS({ f: DATA }), fs)],
  ["copyTree from a disk", (fs) => copyTree(osFS(folder({ f: DATA })), ".", sub(fs, "."), ".")],
  ["copyFile", (fs) => copyFile(memoryFS({ f: DATA }), "f", fs, "f")],
  ["writeFile", (fs) => writeFile(fs, "f", DATA)],
  ["writeFileAtomic", (fs) => writeFileAtomic(fs, "f", DATA)],
])("what %s sent in other parts costs one HEAD, in either direction, and a change is seen", async (_, send) => {
  const end = withWriter();
  await send(end.writer);
  expect(await costOf(end, memoryFS({ f: DATA }), end.fs)).toEqual([[], { HeadObject: 1 }]);
  expect(await costOf(end, end.fs, memoryFS({ f: DATA }))).toEqual([[], { HeadObject: 1 }]);
  const [changes, { GetObject }] = await costOf(end, memoryFS({ f: OTHER }), end.fs);
  expect([changes, GetObject, OTHER.equals(await readFile(end.fs, "f"))]).toEqual([["~f"], undefined, true]);
});

test("a copy in another bucket or store has the checksum too, whoever made it", async () => {
  const { writer, fs, requests } = withWriter();
  await writeFile(writer, "f", DATA);
  const elsewhere = newClient({ endpoint: process.env.S3_ENDPOINT.replace("127.0.0.1", "localhost") });
  const restating = { headers: () => ({ "cache-control": "no-cache" }), overridesOnCopy: true };
  for (const copy of [fresh(), fresh(restating), fresh({}, elsewhere)]) {
    await mirrored(fs, copy.fs);
    requests.length = 0;
    const [changes, { GetObject }] = await costOf(copy, fs, copy.fs);
    expect([changes, GetObject, countOf(requests).GetObject]).toEqual([[], undefined, undefined]);
    expect((await copy.head("f")).Metadata).toEqual({ "everyfs-md5": `${md5(DATA)}-${DATA.length}` });
  }
});

test("an object with no checksum, as earlier releases and streams leave, is compared by its bytes", async () => {
  const end = withWriter();
  await writeFile(end.writer, "f", new Blob([DATA]));
  expect((await end.head("f")).Metadata).toEqual({});
  expect(await costOf(end, memoryFS({ f: DATA }), end.fs)).toEqual([[], { GetObject: 1, HeadObject: 1 }]);
  expect(await mirrored(memoryFS({ f: OTHER }), end.fs)).toEqual(["~f"]);
});

test("rclone's checksum serves too", async () => {
  const end = fresh();
  const headers = () => ({ "x-amz-meta-md5chksum": md5(DATA, "base64") });
  await writeFile(
    s3FS({ client: newClient(), bucket, prefix: end.prefix, partSize: PART, headers }),
    "f",
    new Blob([DATA]),
  );
  expect(await costOf(end, memoryFS({ f: DATA }), end.fs)).toEqual([[], { HeadObject: 1 }]);
});

test("an object that cannot be downloaded, as an archived one, is not sent again", async () => {
  const client = newClient();
  const refuseDownloads =
    (next, { commandName }) =>
    (args) =>
      commandName === "GetObjectCommand"
        ? Promise.reject(Object.assign(new Error(), { name: "InvalidObjectState", $metadata: { httpStatusCode: 403 } }))
        : next(args);
  client.middlewareStack.add(refuseDownloads, { step: "initialize" });
  const { fs, prefix } = fresh({}, client);
  await writeFile(s3FS({ client, bucket, prefix, partSize: PART }), "f", DATA);
  expect(await mirrored(memoryFS({ f: DATA }), fs)).toEqual([]);
});

test.skipIf(S3_BUCKETS === "kms")(
  "a checksum that another program has kept over new bytes is not believed",
  async () => {
    const { fs, put, head } = fresh();
    await writeFile(fs, "f", "old");
    await put("f", "new", { Metadata: (await head("f")).Metadata });
    expect(await mirrored(memoryFS({ f: "old" }), fs)).toEqual(["~f"]);
  },
);

test("a file that changes between its two readings gets no checksum that would be believed", async () => {
  const changingTo = async (bytes) => {
    const source = osFS(folder({ f: DATA }));
    // It is asked when the upload starts.
    const end = fresh({ partSize: PART, headers: () => writeFileSync(source, "f", bytes) });
    return { ...end, copying: copyFile(source, "f", end.fs, "f") };
  };
  const rewritten = await changingTo(OTHER);
  expect([await codeOf(rewritten.copying), await rewritten.keys(), await rewritten.uploads()]).toEqual([
    "ESTALE",
    [],
    [],
  ]);
  const longer = Buffer.concat([DATA, Buffer.from("more")]);
  const grown = await changingTo(longer);
  await grown.copying;
  expect(await mirrored(memoryFS({ f: longer }), grown.direct)).toEqual([]);
});

test("the checksum is no header of the file, and yields to metadata that needs the room", async () => {
  const full = "x".repeat(2000);
  const { fs, head } = fresh({ headers: (path) => (path === "full" ? { "x-amz-meta-own": full } : undefined) });
  await Promise.all([writeFile(fs, "f", "text"), writeFile(fs, "full", "text")]);
  expect(Object.keys((await stat(fs, "f")).headers)).toEqual(["content-type"]);
  expect([(await head("f")).Metadata, (await head("full")).Metadata]).toEqual([
    { "everyfs-md5": `${md5("text")}-4` },
    { own: full },
  ]);
});
