import { memoryFS } from "everyfs";
import { glob, globSync } from "everyfs/glob";
import { osFS } from "everyfs/os";
import fastGlob from "fast-glob";
import { describe, expect, test } from "vitest";
import { codeOf, failureOf, folder, link, READING } from "../support/index.js";

const LOOPS = { "d/f": "", "d/loop": link("."), "d/again": link(".") };

describe.each(Object.entries(READING))("on %s", (_, make) => {
  test.each([
    [{ "a/f": "", ".b/f": "", "ab/f": "" }, "?/f", {}, ["a/f"]],
    [{ "ab/f": "", ".b/f": "" }, "??/f", {}, ["ab/f"]],
    [{ "ab/f": "", ".b/f": "" }, "??/f", { dot: true }, [".b/f", "ab/f"]],
    [{ "x/a.b/f": "", "x/c/f": "", "y/f": "" }, "{x/a?b,?}/*", {}, ["x/a.b/f", "y/f"]],
    [{ "?/f": "", "a/f": "" }, "[?]/f", {}, ["?/f"]],
    [{ "a/f": "", "bb/f": "" }, ["*/f", "!?/f"], {}, ["bb/f"]],
    [{ f: "" }, ["f/*", "f/x", "f/**/x"], {}, []],
    [{ f: "", d: {} }, "{f,d}/", { onlyFiles: false }, ["d/"]],
    [{ f: "" }, "f/", { onlyFiles: false }, []],
    [{ f: "" }, "f/", {}, []],
    [{ "d/f": "", "d/loop": link(".") }, "**", { onlyFiles: false }, ["d", "d/f", "d/loop"]],
    [LOOPS, "**", { followSymbolicLinks: true }, ["d/f"]],
    [{ "d/f": "", l: link("d"), none: link("missing") }, "**", { followSymbolicLinks: true }, ["d/f", "l/f"]],
    [{ "a(b)/f": "" }, "*", { cwd: "a(b)" }, ["f"]],
    [{ "a[b]/f": "", "a[b]/g": "" }, "*", { cwd: "a[b]", ignore: ["g"], absolute: true }, ["/a[b]/f"]],
    [{ "a/f": "", "a/g": "" }, ["/a/f", "./f", "./*"], { cwd: "a" }, ["f", "g"]],
    [{}, ["*", "package.json", "/etc/*"], {}, []],
    [{}, "*", { cwd: "missing" }, []],
    [{ "a\\b/f": "" }, "*", { cwd: "a\\b" }, ["f"]],
    [{ "a\nb/c\r": "", "d\n": "", "🐀": "" }, ["**", "!d\n"], {}, ["a\nb/c\r", "🐀"]],
  ])("in %j, %j with %j gives %j", async (tree, pattern, options, expected) => {
    const fs = make(tree);
    expect(await glob(fs, pattern, options)).toEqual(expected);
    if (fs.sync) expect(globSync(fs, pattern, options)).toEqual(expected);
  });
});

test("the usual options mean what they do to fast-glob", async () => {
  const tree = { "src/a.ts": "", "src/B.TS": "", "src/deep/c.ts": "", ".hidden/d.ts": "", "e.js": "", empty: {} };
  const cwd = folder(tree);
  const variants = [
    {},
    { dot: true },
    { deep: 2 },
    { onlyDirectories: true },
    { onlyFiles: false, markDirectories: true },
    { caseSensitiveMatch: false },
    { baseNameMatch: true },
    { ignore: ["**/deep"] },
  ];
  for (const pattern of ["**", "**/*.ts", "*.{js,ts}", "src/!(a).*", ["**", "!src/**"]]) {
    for (const options of variants)
      expect(await glob(memoryFS(tree), pattern, options)).toEqual(fastGlob.sync(pattern, { ...options, cwd }).sort());
  }
  expect(await glob(osFS(), "package.jso?")).toEqual(["package.json"]);
});

test("errors and aborts surface", async () => {
  const fs = memoryFS({ locked: { ".": { mode: 0 } }, f: "" });
  expect(await codeOf(glob(fs, "**"))).toBe("EACCES");
  expect(await glob(fs, "**", { suppressErrors: true })).toEqual(["f"]);
  expect(await failureOf(glob(fs, "*", { signal: AbortSignal.abort("stop") }))).toBe("stop");
});
