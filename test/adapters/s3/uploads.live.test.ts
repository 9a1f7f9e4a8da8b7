import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { memoryFS, mount, readFile, readText, sub, writeFile, writeFileAtomic } from "everyfs";
import { expect, test } from "vitest";
import { failureOf } from "../../support/index.js";
import { fresh } from "./server.js";

const DATA = randomBytes(12e6);
const BROKEN = new Error("it broke");
const VIEWS = {
  "a bucket": (fs) => fs,
  "a part of it": (fs) => sub(fs, "."),
  "a mounted bucket": (fs) => mount({ "/": fs, "/other": memoryFS() }),
};

test.each(Object.keys(VIEWS))("in %s, an upload is sent as it comes, and lands whole or not at all", async (name) => {
  const { fs: bucket, keys, uploads, requests } = fresh({ partSize: 5 << 20 });
  const fs = VIEWS[name](bucket);
  await writeFileAtomic(fs, "a/b/f", Readable.from([DATA.subarray(0, 9), DATA.subarray(9)]), { parents: true });
  for (const write of [writeFileAtomic, writeFile]) {
    requests.length = 0;
    async function* broken() {
      yield* [DATA, DATA];
      expect(requests).toContain("UploadPart");
      throw BROKEN;
    }
    expect(await failureOf(write(fs, "a/b/f", broken(), { parents: true }))).toBe(BROKEN);
  }
  expect([DATA.equals(await readFile(fs, "a/b/f")), await keys(), await uploads()]).toEqual([true, ["a/b/f"], []]);
});

test("an upload that a later one overtakes is dropped, with its parts", async () => {
  const { fs, uploads } = fresh({ partSize: 5 << 20 });
  async function* earlier() {
    yield DATA;
    await writeFileAtomic(fs, "f", new Blob(["later"]));
  }
  await writeFileAtomic(fs, "f", earlier());
  expect([await readText(fs, "f"), await uploads()]).toEqual(["later", []]);
});
