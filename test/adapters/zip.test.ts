import { randomBytes } from "node:crypto";
import { fileFromBytes, memoryFS, readFile, readText, sub, toTree } from "everyfs";
import { everyFailure, withFaults } from "everyfs/testing";
import { writeZip, zipFS } from "everyfs/zip";
import { expect, test } from "vitest";
import { codeOf, collector, failureOf, link } from "../support/index.js";

const PLAIN = {
  "a/b é.txt": "text ".repeat(100),
  "a/empty": {},
  zero: "",
  "日本/bin": new Uint8Array(randomBytes(3000)),
};
const RICH = { ...PLAIN, run: { ".": { contents: "#!", mode: 0o755, mtimeMs: 1_700_000_002_000 } }, l: link("a") };

async function zipOf(tree, options) {
  const sink = collector();
  await writeZip(memoryFS(tree), ".", sink, options);
  return sink.bytes();
}

test("it reads only the directory and what is asked for", async () => {
  const file = fileFromBytes(await zipOf({ a: randomBytes(2_000_000), m: "wanted", z: randomBytes(2_000_000) }));
  let taken = 0;
  const counting = (into, offset) => {
    taken += into.length;
    return file.readAt(into, offset);
  };
  expect(await readText(await zipFS({ readAt: counting, stat: file.stat }), "m")).toBe("wanted");
  expect(taken).toBeLessThan(300_000);
});

test.each([true, false])("with compress %s, a wrong checksum or size is an error", async (compress) => {
  const archive = await zipOf({ f: "some text" }, { compress });
  const record = archive.indexOf("PK\x01\x02");
  const spoilt = async (offset, change) => {
    const copy = Buffer.from(archive);
    copy[record + offset] += change;
    return readFile(await zipFS(copy), "f");
  };
  expect((await failureOf(spoilt(16, 1))).message).toBe("read f: the entry's CRC-32 checksum is wrong");
  for (const change of [1, -1, -9]) expect(await codeOf(spoilt(24, change))).toBe("EBADMSG");
});

test("writeZip leaves out its own output, and refuses names that a zip would change", async () => {
  const fs = memoryFS({ f: "text", "bad/a\\b": "" });
  await using out = await fs.openFile("out.zip", "w");
  await writeZip(fs, ".", out, { skip: ({ name }) => name === "bad" });
  expect(await toTree(await zipFS(await readFile(fs, "out.zip")))).toEqual({ f: "text" });
  expect(await failureOf(writeZip(sub(fs, "bad"), ".", collector()))).toMatchObject({ code: "EINVAL", path: "a\\b" });
});

test("writeZip reports every failure, and leaks no file", async () => {
  const work = async (fs) => {
    const out = await fs.openFile("out.zip", "w");
    await writeZip(fs, "in", out).finally(out.close);
  };
  for await (const { call, outcome, openFiles } of everyFailure(
    memoryFS({ in: { ...RICH, big: randomBytes(200_000) } }),
    work,
  )) {
    expect([call, outcome.reason?.code, openFiles]).toEqual([call, "EIO", []]);
  }
  const fs = withFaults(memoryFS(PLAIN));
  expect(await failureOf(writeZip(fs, ".", collector(), { signal: AbortSignal.abort("stop") }))).toBe("stop");
});
