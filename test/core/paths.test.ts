import { posix } from "node:path";
import { basename, dirname, extname, formatMode, join, memoryFS, normalize, relative, sameFile } from "everyfs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { SEED } from "../support/index.js";

const path = fc
  .array(fc.constantFrom("a", "b.txt", ".x", ".", "..", "", "c.d.e"), { maxLength: 5 })
  .map((names) => names.join("/"));
const withoutSlash = (text) => text.replace(/(.)\/+$/, "$1");

test("they agree with node:path, but for trailing slashes", () => {
  fc.assert(
    fc.property(path, path, (a, b) => {
      expect(normalize(a)).toBe(withoutSlash(posix.normalize(a)));
      expect(join(a, b)).toBe(withoutSlash(posix.join(a, b)));
      expect(dirname(a)).toBe(withoutSlash(posix.dirname(a)));
      expect(basename(a)).toBe(posix.basename(a));
      expect(extname(a)).toBe(posix.extname(a));
      expect(relative(a, b)).toBe(posix.relative(`/${a}`, `/${b}`) || ".");
    }),
    { ...SEED, numRuns: 2000 },
  );
});

test.each([
  ["directory", 0o755, "drwxr-xr-x"],
  ["file", 0o640, "-rw-r-----"],
  ["symlink", 0o777, "lrwxrwxrwx"],
  ["file", 0o6745, "-rwsr-Sr-x"],
  ["directory", 0o1777, "drwxrwxrwt"],
])("formatMode shows a %s with mode %d as ls does", (type, mode, shown) => {
  expect(formatMode({ type, mode })).toBe(shown);
});

test("sameFile goes by identity, which a fork does not share", async () => {
  const fs = memoryFS({ a: "x", b: "x", c: { ".": { link: "a" } } });
  const a = await fs.stat("a");
  expect(sameFile(a, await fs.stat("c"))).toBe(true);
  expect(sameFile(a, await fs.stat("b"))).toBe(false);
  expect(sameFile(a, await fs.fork().stat("a"))).toBe(false);
  expect(sameFile({ ...a, ino: undefined }, { ...a, ino: undefined })).toBe(false);
});
