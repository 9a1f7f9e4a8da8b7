import { fileFromBytes, lines, linesSync, memoryFS, pipe, readJson, readText, scan } from "everyfs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { all, bytes, codeOf, failureOf, inPieces, SEED, text } from "../support/index.js";

const cuts = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
const prose = fc
  .array(fc.constantFrom("a", "é", "€", "😀", "\n", "\r", "\r\n", " ", "--", "-", "\t"), { maxLength: 30, size: "max" })
  .map((parts) => parts.join(""));
const utf16le = (string) => Buffer.from(string, "utf16le");
const utf16be = (string) => utf16le(string).swap16();
const SAVED = {
  "UTF-8": bytes,
  "UTF-8 with a mark": (s) => bytes(`\ufeff${s}`),
  "UTF-16 LE": (s) => utf16le(`\ufeff${s}`),
  "UTF-16 BE": (s) => utf16be(`\ufeff${s}`),
};
const withoutLastEmpty = (parts) => (parts.at(-1) === "" ? parts.slice(0, -1) : parts);

test.each(Object.entries(SAVED))("%s gives the same text and tokens however it is cut", async (_, save) => {
  await fc.assert(
    fc.asyncProperty(prose, cuts, async (string, sizes) => {
      const reader = () => inPieces(save(string), sizes);
      expect(await readText(memoryFS({ f: save(string) }), "f")).toBe(string);
      expect(await all(lines(reader()))).toEqual(withoutLastEmpty(string.split(/\r\n|\r|\n/)));
      expect(await all(scan(reader(), "words"))).toEqual(string.match(/\S+/g) ?? []);
      for (const delimiter of ["--", "😀", "a-a"])
        expect(await all(scan(reader(), { delimiter }))).toEqual(withoutLastEmpty(string.split(delimiter)));
    }),
    { ...SEED, numRuns: 300 },
  );
  expect(await readJson(memoryFS({ f: save('{"é":1}') }), "f")).toEqual({ é: 1 });
});

test("any bytes give the same outcome however they are cut, and replacement matches the platform's", async () => {
  const byte = fc.constantFrom(0, 10, 97, 0x80, 0xbb, 0xbf, 0xc3, 0xe2, 0xef, 0xf0, 0x9f, 0xfe, 0xff);
  await fc.assert(
    fc.asyncProperty(fc.array(byte), cuts, async (list, sizes) => {
      const data = Uint8Array.from(list);
      const outcome = (reader, options) => all(lines(reader, options)).catch((error) => error.code);
      expect(await outcome(inPieces(data, sizes))).toEqual(await outcome(fileFromBytes(data)));
      const marked = Uint8Array.of(97, ...list);
      expect(await outcome(inPieces(marked, sizes), { invalid: "replace" })).toEqual(
        withoutLastEmpty(text(marked).split("\n")),
      );
    }),
    { ...SEED, numRuns: 1000 },
  );
});

test.each([
  ["Latin-1", Uint8Array.of(99, 97, 102, 0xe9, 10)],
  ["a cut character", bytes("€").subarray(0, 2)],
  ["half a UTF-16 unit", utf16le("\ufeffab").subarray(0, 5)],
  ...["hi", "1", "\nname\n", "привет", "あい\nう\n", '{"a":1}'].flatMap((string) => [
    [`${JSON.stringify(string)} in UTF-16 LE without a mark`, utf16le(string)],
    [`${JSON.stringify(string)} in UTF-16 BE without a mark`, utf16be(string)],
  ]),
])("%s is EILSEQ, with the path and the way out", async (_, data) => {
  const fs = memoryFS({ "d/f.txt": data });
  for (const read of [() => readText(fs, "d/f.txt"), async () => all(lines(await fs.open("d/f.txt")))]) {
    const error = await failureOf(read);
    expect(error.code).toBe("EILSEQ");
    expect(error.message).toMatch(/^read d\/f\.txt: .*encoding option/);
  }
});

test("NULs that are no UTF-16 are text", async () => {
  expect(await all(scan(fileFromBytes("a\0b\0"), { delimiter: "\0" }))).toEqual(["a", "b"]);
  for (const string of ["a\0b", "abc\0\0\0x", "one\0two\0", "\0\0\0\0"])
    expect(await readText(memoryFS({ f: string }), "f")).toBe(string);
  expect(await readText(memoryFS({ f: "a\0b\0" }), "f", { encoding: "utf-8" })).toBe("a\0b\0");
});

test("a few NULs anywhere in valid UTF-8 are text", async () => {
  for (const line of ["The quick brown fox é\n", "1\t2\n", "a\n", "0"]) {
    const base = line.repeat(60).slice(0, 60);
    for (let at = 0; at <= base.length; at++) {
      const once = `${base.slice(0, at)}\0${base.slice(at)}`;
      for (const string of [once, once.slice(1), once.repeat(20), `${once}\0\n`])
        expect(await readText(memoryFS({ f: string }), "f")).toBe(string);
    }
  }
  for (const string of ["name\0\n", "one\0\ntwo\0\n", `${"word ".repeat(12)}a\0b\0c\0d\0`])
    expect(await readText(memoryFS({ f: string }), "f")).toBe(string);
});

test("no line of UTF-16 is given before it is refused, and the refusal names its byte order", async () => {
  for (const [encoding, save] of Object.entries({ "utf-16le": utf16le, "utf-16be": utf16be })) {
    for (const string of ["one\ntwo\n", "привет мир\n".repeat(99), "नमस्ते दुनिया\n"])
      expect((await failureOf(lines(inPieces(save(string), [8])).next())).message).toContain(encoding);
  }
});

test.each([
  ["windows-1252", "3520802093636166e994", "5 € “café”"],
  ["shift_jis", "93fa967b8cea", "日本語"],
  ["iso-8859-16", "aaa4ff", "Ș€ÿ"],
])("%s is read by its label", async (encoding, hex, string) => {
  expect(await all(lines(inPieces(Buffer.from(hex, "hex"), [1]), { encoding }))).toEqual([string]);
});

test("the encodings that Node lacks are read too, and unknown ones refused", async () => {
  const data = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const fs = memoryFS({ f: data, wide: Uint8Array.of(0xff, 0xfe, 0, 0) });
  expect((await readText(fs, "f", { encoding: "x-user-defined" })).slice(127, 129)).toBe("\x7f\uf780");
  expect((await failureOf(readText(fs, "f", { encoding: "klingon" }))).message).toBe(
    'read f: unknown encoding "klingon"',
  );
  expect((await failureOf(readText(fs, "wide"))).message).toContain("UTF-32");
});

test("a token past the limit fails after those before it, and without reading on", async () => {
  const reader = lines(fileFromBytes("abc\nabcd\nx"), { maxLength: 3 });
  expect((await reader.next()).value).toBe("abc");
  expect((await failureOf(reader.next())).message).toContain("maxLength");
  const endless = { read: async (into) => into.fill(97).length };
  expect(await codeOf(all(lines(endless)))).toBe("EFBIG");
  expect(await codeOf(all(scan(endless, () => undefined, { maxLength: 1e6 })))).toBe("EFBIG");
});

test("a line is given as soon as it ends", async () => {
  const { reader, writer } = pipe();
  await writer.write(bytes("y\r"));
  expect((await lines(reader).next()).value).toBe("y");
});

test("a custom split cuts bytes however they arrive", async () => {
  const lengthPrefixed = (data) =>
    data.length > data[0] ? { advance: data[0] + 1, token: [...data.subarray(1, data[0] + 1)] } : undefined;
  await fc.assert(
    fc.asyncProperty(fc.array(fc.array(fc.nat(255))), cuts, async (records, sizes) => {
      const data = Uint8Array.from(records.flatMap((record) => [record.length, ...record]));
      expect(await all(scan(inPieces(data, sizes), lengthPrefixed))).toEqual(records);
    }),
    SEED,
  );
  expect(await codeOf(all(scan(fileFromBytes(Uint8Array.of(5, 1)), lengthPrefixed)))).toBe("ENODATA");
  expect(await codeOf(all(scan(fileFromBytes("x"), () => ({ advance: 0 }))))).toBe("EINVAL");
});

test("lines has a sync form", () => {
  using file = memoryFS({ f: "a\r\nb" }).sync.open("f");
  expect([...linesSync(file)]).toEqual(["a", "b"]);
});
