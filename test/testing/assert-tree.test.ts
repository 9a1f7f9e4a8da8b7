import { memoryFS } from "everyfs";
import { assertTree, withFaults } from "everyfs/testing";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { lineDiff } from "../../src/testing/line-diff.js";
import { bytes, codeOf, FULL, failureOf, link, READING, SEED } from "../support/index.js";

const linesOf = async (pending) => (await failureOf(pending)).message.split("\n").slice(1);

describe.each(Object.entries(READING))("on %s", (_, make) => {
  test("every spelling of a tree passes", async () => {
    const fs = make({ "d/a": "é", "d/e/b": new Uint8Array([0]), empty: {} });
    await assertTree(fs, { d: { a: Buffer.from("é"), "e/b": "\0" }, empty: null });
    await assertTree(fs, {
      "/d/a": { ".": { contents: bytes("é") } },
      "./d": { e: { b: Buffer.of(0) } },
      "empty/": "",
    });
  });

  test("the error lists each missing, extra and differing path", async () => {
    const fs = make({ "new/a": "", text: "1\n2\nthree\n4\n5", bytes: "\0ab", kind: {}, same: "" });
    const tree = { "old/b": "", text: "1\n2\n3\n4\n5\n", bytes: "\0ac!", kind: "", same: "" };
    expect(await failureOf(assertTree(fs, tree))).toMatchObject({ name: "AssertionError", code: "ERR_ASSERTION" });
    expect(await linesOf(assertTree(fs, tree))).toEqual([
      ...["missing: old", "missing: old/b", "extra: new", "extra: new/a"],
      ...["differs: bytes", "  expected 4 bytes, found 3; they differ from byte 2"],
      ...["differs: kind", "  expected a file, found a directory"],
      ...["differs: text", '  - 3: "3\\n"', '  + 3: "three\\n"', '  - 5: "5\\n"', '  + 5: "5"'],
    ]);
  });

  test("it checks one directory, and can allow extra entries", async () => {
    const fs = make({ "out/a": "1", "out/d/b": "2", "out/d/c": "3", other: "" });
    await assertTree(fs, { b: "2", c: "3" }, { dir: "out/d" });
    await assertTree(fs, { "d/b": "2" }, { dir: "out", allowExtra: true });
    expect(await linesOf(assertTree(fs, { "out/x": "", "out/d": "" }, { allowExtra: true }))).toEqual([
      ...["missing: out/x", "differs: out/d", "  expected a file, found a directory"],
    ]);
    expect(await linesOf(assertTree(fs, {}, { dir: "dist" }))).toEqual(["missing: dist"]);
  });
});

test.each(Object.entries(FULL))("on %s, attributes count only where the literal gives them", async (_, make) => {
  const entry = (attributes) => ({ ".": { contents: "", ...attributes } });
  const hard = { ".": { link: "a" } };
  const fs = make({
    a: entry({ mode: 0o600, mtimeMs: 1e12 }),
    b: hard,
    c: "",
    d: { ".": { mode: 0o700 } },
    l: link("a"),
  });
  await assertTree(fs, { a: "", b: "", c: "", d: {}, l: link("a") });
  await assertTree(fs, { a: entry({ mode: 0o100600, mtimeMs: 1e12 }), b: hard }, { allowExtra: true });
  const wrong = { a: entry({ mtimeMs: 5 }), b: "", c: hard, d: { ".": { mode: 0o755 } }, l: link("b") };
  expect(await linesOf(assertTree(fs, wrong))).toEqual([
    ...["differs: a", "  expected mtimeMs 5, found 1000000000000", "differs: c", "  expected a hard link to a"],
    ...["differs: d", "  expected mode 0o755, found 0o700", "differs: l", "  expected a link to b, found a link to a"],
  ]);
});

test("no mode of a memoryFS stops it, and withFaults does not see it", async () => {
  const locked = { d: { ".": { mode: 0 }, f: { ".": { contents: "1", mode: 0 } } } };
  await assertTree(memoryFS(locked), locked);
  const faulty = withFaults(memoryFS({ a: "1" }), [{}]);
  expect([await linesOf(assertTree(faulty, { a: "2" })), faulty.calls]).toMatchObject([{ length: 3 }, []]);
});

test("the lines that are shown turn the one text into the other", () => {
  const texts = fc.array(fc.constantFrom("a\n", "b\n", "c\n", "\n"), { maxLength: 9 });
  const without = (lines, shown, sign) =>
    lines.filter((_, at) => !shown.some((line) => line.startsWith(`${sign} ${at + 1}:`)));
  const property = fc.property(texts, texts, (a, b) => {
    const shown = lineDiff(a.join(""), b.join(""));
    expect(without(a, shown, "-")).toEqual(without(b, shown, "+"));
  });
  fc.assert(property, SEED);
});

test("a difference that the eye would miss is spelt out", () => {
  expect(lineDiff("é b", "\ufeffé\u00a0b")).toEqual(['- 1: "é b"', '+ 1: "\\u{feff}é\\u{a0}b"']);
  expect(lineDiff("é", "e\u0301")).toEqual(['- 1: "\\u{e9}"', '+ 1: "e\\u{301}"']);
});

test("a long line shows where it differs, and a long difference is cut", () => {
  const long = "x".repeat(1e6);
  expect(lineDiff(`${long}a${long}`, `${long}b${long}`)[1]).toMatch(/^\+ 1: …"x{50}bx{49}"…$/);
  expect(lineDiff("a\n".repeat(1e5), "").at(-1)).toBe("- and 99990 more");
  expect(lineDiff("a\nsame\n".repeat(1e5), "b\nsame\n".repeat(1e5))).toHaveLength(21);
});

test.each([
  [{ fs: memoryFS() }, {}],
  [memoryFS(), memoryFS()],
  [memoryFS(), undefined],
  [memoryFS(), { a: 1 }],
  [memoryFS(), {}, "out"],
  [memoryFS(), {}, { extra: true }],
])("bad input is refused (%#)", async (...args) => {
  expect(await codeOf(assertTree(...args))).toBe("EINVAL");
});
