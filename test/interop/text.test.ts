import { execFileSync } from "node:child_process";
import { lines, memoryFS, readText } from "everyfs";
import { expect, test } from "vitest";
import { all, inPieces } from "../support/index.js";

test.each([
  ["windows-1252", "CP1252", "5 € “café”"],
  ["latin1", "CP1252", "€"],
  ["shift_jis", "SHIFT_JIS", "日本語"],
  ["gb18030", "GB18030", "中文😀"],
  ["koi8-r", "KOI8-R", "привет"],
  ["utf-16be", "UTF-16BE", "hi"],
])("%s is read as iconv writes it", async (encoding, name, string) => {
  const data = execFileSync("iconv", ["-f", "UTF-8", "-t", name], { input: string });
  expect(await readText(memoryFS({ f: data }), "f", { encoding })).toBe(string);
  expect(await all(lines(inPieces(data, [1]), { encoding }))).toEqual([string]);
});

test("every byte of ISO-8859-16, which Node lacks, is read as iconv reads it", async () => {
  const data = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const fs = memoryFS({ f: data });
  expect(await readText(fs, "f", { encoding: "ISO-8859-16" })).toBe(
    execFileSync("iconv", ["-f", "ISO-8859-16", "-t", "UTF-8"], { input: data }).toString(),
  );
});
