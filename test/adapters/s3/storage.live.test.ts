// How objects are kept: their encryption, and the headers that choose it.
import { copyFile, copyTree, memoryFS, mkdirAll, move, toTree, writeFile } from "everyfs";
import { wrap } from "everyfs/adapter";
import { mirror } from "everyfs/mirror";
import { describe, expect, test } from "vitest";
import { codeOf, failureOf } from "../../support/index.js";
import { clientThatMustEncrypt, fresh, S3_BUCKETS, S3_KMS_KEY } from "./server.js";

// A bucket that encrypts by default adds the header before the policy sees the request.
describe.runIf(S3_KMS_KEY && S3_BUCKETS !== "kms")("under a policy that demands encryption", () => {
  const TREE = { "a/b/f": "f", "a/empty": {} };
  const headers = () => ({ "x-amz-server-side-encryption": "aws:kms", "cache-control": "no-cache" });

  test("directories are made as files are, and without the header neither is", async () => {
    const { fs, head } = fresh({ headers }, await clientThatMustEncrypt());
    await mirror(memoryFS(TREE), ".", fs, "mirrored");
    await copyTree(memoryFS(TREE), ".", fs, "copied");
    await mkdirAll(fs, "made/deep");
    expect([await toTree(fs, "mirrored"), await toTree(fs, "copied")]).toEqual([TREE, TREE]);
    const { ServerSideEncryption, CacheControl } = await head("made/deep/");
    expect([ServerSideEncryption, CacheControl]).toEqual(["aws:kms", undefined]);
    const plain = fresh({}, await clientThatMustEncrypt()).fs;
    expect([await codeOf(plain.mkdir("d")), await codeOf(writeFile(plain, "f", ""))]).toEqual(["EACCES", "EACCES"]);
  });
});

test("headers is asked about a directory with a final slash, and need not know it", async () => {
  const asked = [];
  const manifest = { "d/f": { type: "text/x-own" } };
  const { fs } = fresh({ headers: (path) => asked.push(path) && { "content-type": manifest[path].type } });
  await copyTree(memoryFS({ "d/f": "f" }), ".", fs, ".");
  expect([asked, await toTree(fs)]).toEqual([["d/", "d/f"], { "d/f": "f" }]);
});

describe.runIf(S3_KMS_KEY)("an object that has a key of KMS", () => {
  const passingThrough = (fs) => wrap(fs, { open: (path) => fs.open(path) });
  async function encrypted(options) {
    const end = fresh(options);
    await end.put("d/f", "secret", { ServerSideEncryption: "aws:kms", SSEKMSKeyId: S3_KMS_KEY });
    return end;
  }

  test.each([
    ["move", (fs) => move(fs, "d/f", "e/f", { parents: true })],
    ["the move of a tree", (fs) => move(fs, "d", "e")],
    ["copyFile", (fs) => copyFile(fs, "d/f", "e/f")],
    ["copyTree", (fs) => copyTree(fs, "d", "e")],
    ["mirror", (fs) => mirror(fs, "d", fs, "e")],
    ["a move through this process", (fs) => move(passingThrough(fs), "d", fs, "e")],
  ])("keeps it in %s", async (_, act) => {
    const { fs, head } = await encrypted();
    await act(fs);
    expect(await head("e/f")).toMatchObject({
      ServerSideEncryption: "aws:kms",
      SSEKMSKeyId: expect.stringContaining(S3_KMS_KEY),
    });
  });

  test("is kept as headers says, if that chooses another encryption", async () => {
    const { fs, head } = await encrypted({ headers: () => ({ "x-amz-server-side-encryption": "AES256" }) });
    await move(fs, "d", "e");
    const { ServerSideEncryption, SSEKMSKeyId } = await head("e/f");
    expect([ServerSideEncryption, SSEKMSKeyId]).toEqual(["AES256", undefined]);
  });
});

test.runIf(S3_KMS_KEY)("a key of KMS that does not exist is named, and is no missing file", async () => {
  const headers = () => ({
    "x-amz-server-side-encryption": "aws:kms",
    "x-amz-server-side-encryption-aws-kms-key-id": "none",
  });
  const { fs } = fresh({ headers });
  for (const act of [() => writeFile(fs, "f", "f"), () => mkdirAll(fs, "d")])
    expect(await failureOf(act)).toMatchObject({ code: "EACCES", message: expect.stringContaining("KeyNotFound") });
});
