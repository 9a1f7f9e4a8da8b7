import zlib from "node:zlib";
import {
  fileFromBytes,
  fileFromReader,
  fsFromFiles,
  memoryFS,
  readAll,
  readDir,
  readFile,
  readText,
  sub,
  toTree,
} from "everyfs";
import { zipFS } from "everyfs/zip";
import { expect, onTestFinished, test, vi } from "vitest";
import { bytes, codeOf, failureOf } from "../../support/index.js";
import { crcOf, handZip, noise, numbers, PLAIN, prose, raw, utf8, zipOf } from "../archive/samples.js";

const treeOf = async (entries, options) => toTree(await zipFS(handZip(entries), options));
const filesNamed = (...names) => names.map((name) => [name, "data"]);
const holdingData = (...paths) => Object.fromEntries(paths.map((path) => [path, "data"]));

test("backslashes separate, directories are implied, and unmarked names are CP437", async () => {
  const entries = [...filesNamed("a\\b", "/c/d", "caf\x82", "d\\\x82t\xe1"), ["e\\"]];
  expect(await treeOf(entries)).toEqual({ ...holdingData("a/b", "c/d", "café", "d/étß"), e: {} });
  expect(await treeOf(filesNamed("caf\x82\\x"), { encoding: "cp437" })).toEqual(holdingData("café/x"));
  expect(await toTree(await zipFS(await zipOf({})))).toEqual({});
});

test("a second byte that looks like a backslash never splits or loses a file", async () => {
  const entries = [...filesNamed("\x8e\x91\x97\xbf/\x95\\.txt", "\x83\\\x83t", "\x97\\\x92\xe8\x95\\"), ["\xb1\x95\\"]];
  expect(await treeOf([...entries, ["\x95\\\\a", "data"]], { encoding: "shift_jis" })).toEqual({
    ...holdingData("資料/表.txt", "ソフ", "予定表", "表/a"),
    ｱ表: "",
  });
  expect(await treeOf(entries)).toEqual({ ...holdingData("Äæù┐/ò\\.txt", "â\\ât", "ù\\ÆΦò\\"), "▒ò\\": "" });
});

test("one archive has one encoding, which marked names are outside of", async () => {
  // The first is also valid UTF-8.
  const entries = [...filesNamed("\xd1\xa7\xcf\xb0", "\xb1\xa8\xb8\xe6"), [utf8("é"), "data", { flags: 0x800 }]];
  expect(await treeOf(entries, { encoding: "gbk" })).toEqual(holdingData("学习", "报告", "é"));
  expect(await treeOf(entries)).toEqual(holdingData("╤º╧░", "▒¿╕µ", "é"));
  expect(await treeOf(filesNamed(utf8("日本"), utf8("\ufeffa"), "a"))).toEqual(holdingData("日本", "\ufeffa", "a"));
  const falselyMarked = ["\x81", "\x82"].map((name) => [name, "data", { flags: 0x800 }]);
  expect(await treeOf(falselyMarked)).toEqual(holdingData("ü", "é"));
  expect(await codeOf(treeOf(entries, { encoding: "utf-8" }))).toBe("EILSEQ");
  expect((await failureOf(treeOf([], { encoding: "klingon" }))).message).toBe('zipFS: unknown encoding "klingon"');
});

test("a link's target has the archive's encoding", async () => {
  const entries = [...filesNamed("\x95\\"), ["l", "\x95\\", { mode: 0o120777 }]];
  for (const encoding of ["shift_jis", undefined])
    expect(await readText(await zipFS(handZip(entries), { encoding }), "l")).toBe("data");
});

test("Info-ZIP's Unicode name counts while it belongs to the entry", async () => {
  const field = (version, name) => [numbers("2214", 0x7075, 8, version, crcOf("old")), bytes(name)];
  const extra = Buffer.concat([...field(2, "旧"), ...field(1, "新")]);
  const entries = ["old", "renamed"].map((name) => [name, "data", { extra }]);
  expect(await treeOf(entries)).toEqual(holdingData("新", "renamed"));
});

test("a count that wrapped hides no entry, and one that is too high is damage", async () => {
  const archive = handZip(Array.from({ length: 65_546 }, (_, at) => [String(at)]));
  expect(await (await zipFS(archive)).readDir(".")).toHaveLength(65_546);
  expect((await failureOf(zipFS(archive, { maxEntries: 1000 }))).message).toBe(
    "zipFS: the entries pass the limit of 1000; raise maxEntries",
  );
  const short = handZip(filesNamed("a"));
  short[short.length - 12] = 2;
  expect((await failureOf(zipFS(short))).message).toBe("zipFS: the zip is damaged: it lists 1 of 2 entries");
});

test("the last entry of a name wins, but no other file is dropped", async () => {
  expect(await treeOf([["a", "old"], ["d/"], ["a", "new"], ["d/"]])).toEqual({ a: "new", d: {} });
  for (const entries of [filesNamed("a/b", "a\\b"), [["a", "data"], ["a/"]], filesNamed("a/b", "a")])
    expect(await codeOf(treeOf(entries))).toBe("EEXIST");
  expect(await codeOf(treeOf(filesNamed("d/")))).toBe("EBADMSG");
  expect(
    await treeOf([
      ["a", "data", { mode: 0o40755 }],
      ["b", "", { dos: 0x10 }],
    ]),
  ).toEqual({ a: "data", b: {} });
});

test("no special bit comes out, and Maven's mode means none", async () => {
  const fs = await zipFS(
    handZip([
      ["d/", "", { mode: 0xffff }],
      ["f", "", { mode: 0xffff }],
      ["s", "", { mode: 0o107751 }],
    ]),
  );
  expect(["d", "f", "s"].map((path) => fs.sync.stat(path).mode)).toEqual([0o755, 0o644, 0o751]);
});

test("times come from the most exact field", async () => {
  const unix = (seconds) => numbers("2214", 0x5455, 5, 1, seconds);
  const ntfs = numbers("22422888", 0xa, 32, 0, 1, 24, 116_444_736_012_340_000n, 0, 0);
  const timeOf = async (fields) => (await zipFS(handZip([["f", "", fields]]))).sync.stat("f").mtimeMs;
  expect(await timeOf({ time: 0x5a4f_6b5d })).toBe(new Date(2025, 1, 15, 13, 26, 58).getTime());
  expect(await timeOf({ extra: unix(-5) })).toBe(-5000);
  expect(await timeOf({ extra: unix(2 ** 31 + 1), time: 0x7433_0000 })).toBe(2 ** 31 * 1000 + 1000);
  expect(await timeOf({ extra: Buffer.concat([unix(1), ntfs]) })).toBe(1234);
});

/** Packs `[value, count]` pairs, lowest bit first. A string is a Huffman code, which goes as it is written. */
function bits(...fields) {
  const all = fields.map((each) =>
    typeof each === "string" ? each : [...each[0].toString(2).padStart(each[1], "0")].reverse().join(""),
  );
  return Uint8Array.from(all.join("").match(/.{1,8}/g), (byte) => Number.parseInt([...byte].reverse().join(""), 2));
}

test("Deflate64 has longer matches, from further back", async () => {
  const start = noise(60_000);
  // A stored block, then a fixed one: length code 285 with 16 bits, and distance code 31 with 14.
  const match = ["11000101", [50_000 - 3, 16], "11111", [60_000 - 49_153, 14]];
  const stored = Buffer.concat([numbers("122", 0, 60_000, ~60_000), start, bits([1, 1], [1, 2], ...match, "0000000")]);
  const data = Buffer.concat([start, start.subarray(0, 50_000)]);
  const fs = await zipFS(handZip([["f", data, { method: 9, stored }]]));
  for (const read of [await readFile(fs, "f"), await readAll(await fs.open("f")), fs.sync.readFile("f")])
    expect(data.equals(read)).toBe(true);
});

test("Deflate64 with any byte flipped gives right data or an error", async () => {
  // With no match of 258 bytes, deflate is Deflate64 too.
  const data = prose(400);
  const stored = zlib.deflateRawSync(data);
  const read = (bytes) => zipFS(handZip([["f", data, { method: 9, stored: bytes }]])).then((fs) => readText(fs, "f"));
  expect(await read(stored)).toBe(data);
  for (let at = 0; at < stored.length; at++) {
    for (const damaged of [stored.subarray(0, at), stored.with(at, stored[at] ^ (1 << (at % 8)))])
      expect([data, "EBADMSG"]).toContain(await read(damaged).catch(({ code }) => code));
  }
});

test("a blocking read decodes every kind of block in pieces, and can go back", async () => {
  const data = Buffer.concat([bytes(prose(400_000)), noise(1_100_000), Buffer.alloc(300_000)]);
  for (const options of [{}, { strategy: zlib.constants.Z_FIXED }]) {
    const fs = await zipFS(handZip([["f", data, { method: 8, stored: zlib.deflateRawSync(data, options) }]]));
    using file = fs.sync.open("f");
    for (const offset of [1_499_990, 7, 300_000]) {
      const into = Buffer.alloc(50_000);
      expect([file.readAt(into, offset), into.compare(data, offset, offset + 50_000)]).toEqual([50_000, 0]);
    }
    expect(data.equals(fs.sync.readFile("f"))).toBe(true);
  }
});

test("a blocking read is right for an entry that ends just as the decoder's buffer fills", async () => {
  const data = Buffer.alloc(320 * 1024, noise(251));
  expect(data.equals((await zipFS(handZip([["f", data, { method: 8 }]]))).sync.readFile("f"))).toBe(true);
});

test("stray bytes and comments do not hide the archive, and a jar in a truncated one is not it", async () => {
  const archive = handZip(filesNamed("a"), `note PK\x05\x06${"\0".repeat(18)}`);
  for (const [before, after] of [
    ["#!/bin/sh\n", ""],
    ["", "\0".repeat(5000)],
    ["x", `PK\x05\x06${"junk".repeat(9)}`],
  ])
    expect(await toTree(await zipFS(Buffer.concat([raw(before), archive, raw(after)])))).toEqual({ a: "data" });
  expect(await codeOf(zipFS(handZip([["lib.jar", archive]]).subarray(0, -30)))).toBe("EBADMSG");
});

test.each([
  ["a small stored", 0, 9],
  ["a small deflated", 8, 9],
  ["a large deflated", 8, 300_000],
])("in %s entry, a wrong checksum or size is an error", async (_, method, size) => {
  const archive = handZip([["f", "x".repeat(size), { method }]]);
  const failures = async (offset, change) => {
    const copy = Buffer.from(archive);
    const at = archive.indexOf("PK\x01\x02") + offset;
    copy.writeUInt32LE(copy.readUInt32LE(at) + change, at);
    const fs = await zipFS(copy);
    const reads = [() => readFile(fs, "f"), async () => readAll(await fs.open("f")), () => fs.sync.readFile("f")];
    return Promise.all([...reads, () => fs.sync.open("f").read(new Uint8Array(size + 1))].map(failureOf));
  };
  for (const { message } of await failures(16, 1)) expect(message).toBe("read f: the entry's CRC-32 checksum is wrong");
  for (const change of [1, -1, -size]) for (const { code } of await failures(24, change)) expect(code).toBe("EBADMSG");
});

test("checksums are the same on a Node without zlib.crc32", async () => {
  const archive = await zipOf(PLAIN);
  const hidden = vi.spyOn(zlib, "crc32", "get").mockReturnValue(undefined);
  onTestFinished(() => hidden.mockRestore());
  expect(archive.equals(await zipOf(PLAIN))).toBe(true);
});

test("what cannot be read says why", async () => {
  const entries = [
    ["secret", "x", { flags: 1 }],
    ["bz", "x", { method: 12 }],
    ["name", "x", { localName: "game", flags: 0x800 }],
  ];
  const fs = await zipFS(handZip([...entries, ["a/b", "x", { localName: "old" }]]));
  expect([(await readDir(fs)).length, await readText(fs, "a/b")]).toEqual([4, "x"]);
  expect(await Promise.all(entries.map(async ([path]) => (await failureOf(readFile(fs, path))).message))).toEqual([
    "read secret: the entry is encrypted",
    "read bz: the entry uses compression method 12 (bzip2), not deflate",
    "read name: the zip is damaged: an entry has another name in its header",
  ]);
  const archive = await zipOf(PLAIN);
  for (const bad of [bytes(""), bytes("no zip"), archive.subarray(0, -5), archive.subarray(100)])
    expect(await codeOf(zipFS(bad))).toBe("EBADMSG");
  archive[archive.length - 18] = 1;
  expect((await failureOf(zipFS(archive))).message).toContain("split archive");
});

test("no entry can lie outside the archive, or under a link", async () => {
  const symlink = ["l", "..", { mode: 0o120777 }];
  for (const [entries, code] of [
    [filesNamed("../evil"), "EINVAL"],
    [filesNamed("a\\..\\..\\evil"), "EINVAL"],
    [filesNamed("a\0b"), "EINVAL"],
    [filesNamed("."), "EEXIST"],
    [[symlink, ["l/evil"]], "ENOTDIR"],
    [[["l/evil"], symlink], "EEXIST"],
  ]) {
    expect(await codeOf(treeOf(entries))).toBe(code);
  }
  expect(await treeOf([symlink, ["l", "x"]])).toEqual({ l: "x" });
});

test("deep paths cannot make a tree without bound", async () => {
  expect(await codeOf(treeOf([["d/".repeat(2049)]]))).toBe("ENAMETOOLONG");
  const entries = Array.from({ length: 60 }, (_, at) => [`${at}/${"d/".repeat(2000)}`]);
  expect(await codeOf(treeOf(entries, { maxEntries: 60 }))).toBe("EFBIG");
});

test("a stored entry has its checksum and size in front, however large", async () => {
  const large = Buffer.alloc(17 * 2 ** 20, "large");
  for (const data of [Buffer.from("small"), large]) {
    const archive = await zipOf({ f: data }, { compress: false });
    expect([archive.readUInt16LE(6) & 8, archive.readUInt16LE(8)]).toEqual([0, 0]);
    expect([archive.readUInt32LE(14), archive.readUInt32LE(22)]).toEqual([crcOf(data), data.length]);
  }
  // What cannot be read twice goes in deflate's stored blocks.
  const once = fsFromFiles({ f: () => fileFromReader(fileFromBytes(large)) });
  const archive = await zipOf(once, { compress: false });
  expect([archive.readUInt16LE(8), large.equals(await readFile(await zipFS(archive), "f"))]).toEqual([8, true]);
});

test("writeZip refuses names that a reader would change", async () => {
  const fs = memoryFS({ "1/a\\b": "", "2/c:d": "" });
  expect(await failureOf(zipOf(sub(fs, "1")))).toMatchObject({ code: "EINVAL", path: "a\\b" });
  expect(await codeOf(zipOf(sub(fs, "2")))).toBe("EINVAL");
});

test("with mtimeMs a zip has the same bytes in every time zone, and without it local times", async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  const inZone = (zone, options) => {
    vi.stubEnv("TZ", zone);
    return zipOf({ f: { ".": { contents: "", mtimeMs: Date.UTC(2020, 0, 1, 12) } } }, options);
  };
  for (const mtimeMs of [0, Date.UTC(1980, 0, 1), 1.7e12]) {
    const wanted = await inZone("UTC", { mtimeMs });
    for (const zone of ["Asia/Kolkata", "America/Los_Angeles"]) expect(await inZone(zone, { mtimeMs })).toEqual(wanted);
  }
  // The local header's DOS time: 17:30.
  expect((await inZone("Asia/Kolkata", {})).readUInt16LE(10)).toBe((17 << 11) | (30 << 5));
});
