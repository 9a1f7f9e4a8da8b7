// Any character of a name can be matched: escaped always, and plain unless it is syntax.
import { memoryFS } from "everyfs";
import { escapePath, glob, globSync } from "everyfs/glob";
import fastGlob from "fast-glob";
import { expect, test } from "vitest";

const SYNTAX = "*?[]{}()|\\!,+";
const ASCII = Array.from({ length: 96 }, (_, at) => String.fromCharCode(at + 32));
const CHARACTERS = [...ASCII.filter((char) => !/[a-z\d/]/i.test(char)), ..."\x01\t\n\u00a0\ufeff\u2028é’🐀"];

/** What goes wrong with the name that `shape` makes of `char`, when that is spelt `spelling`. */
function faultsOf(shape, char, spelling) {
  const [name, spelt] = [char, spelling].map((each) => shape.replaceAll("_", () => each));
  const decoy = shape.replaceAll("_", "");
  const paths = [name, decoy].flatMap((dir) => [`${dir}/${name}`, `${dir}/${decoy}`, `${dir}/p.jpg`, `${dir}/p.png`]);
  const fs = memoryFS(Object.fromEntries(paths.map((path) => [path, ""])));
  const pictures = [`${name}/p.jpg`, `${name}/p.png`];
  const cases = {
    [`${spelt}/${spelt}`]: [`${name}/${name}`],
    [`${spelt}/*.{jpg,png}`]: pictures,
    [`${spelt}/p.{jpg,png}`]: pictures,
    [`${spelt}*/**/*.jpg`]: paths.filter((path) => path.startsWith(name) && path.endsWith("jpg")),
    [`*/**/${spelt}`]: [`${name}/${name}`, `${decoy}/${name}`],
    [`{${spelt},none}/{none,${spelt}}`]: [`${name}/${name}`],
    [`@(${spelt}|none)/p.*`]: pictures,
    // Too costly for the engine's own matcher.
    [`${spelt}/${"*(z)".repeat(8)}${spelt}`]: [`${name}/${name}`],
  };
  return Object.entries(cases).flatMap(([pattern, wanted]) => {
    const rest = paths.filter((path) => !wanted.includes(path));
    const found = [globSync(fs, pattern, { dot: true }), globSync(fs, "*/*", { dot: true, ignore: [pattern] })];
    return JSON.stringify(found) === JSON.stringify([wanted.toSorted(), rest.toSorted()]) ? [] : [pattern];
  });
}

test.each(["a_b", "a__b", "_a_"])("every character matches itself in a name like %s", (shape) => {
  const spellings = (char) => (SYNTAX.includes(char) ? [`\\${char}`] : [`\\${char}`, char]);
  expect(CHARACTERS.flatMap((char) => spellings(char).flatMap((each) => faultsOf(shape, char, each)))).toEqual([]);
});

test("an apostrophe before braces finds its files, and leaves them out", async () => {
  const fs = memoryFS({ "Ann's/a.jpg": "", "Ann's/b.png": "", "Ann's/c.txt": "" });
  expect(await glob(fs, "Ann's/*.{jpg,png}")).toEqual(["Ann's/a.jpg", "Ann's/b.png"]);
  expect(await glob(fs, ["**", "!Ann's/*.{jpg,png}"])).toEqual(["Ann's/c.txt"]);
});

test.each(["c++", "a, b", "hi!", "a]", "a}", "US$"])("%s needs no escape", (name) => {
  const fs = memoryFS({ [`${name}/${name}.jpg`]: "", [`${name}/b.txt`]: "" });
  for (const pattern of [`${name}/${name}.jpg`, `${name}/*.{jpg,png}`, `**/${name}.{jpg,png}`, `${name}*/*.jpg`])
    expect(globSync(fs, pattern), pattern).toEqual([`${name}/${name}.jpg`]);
});

test("escapePath gives a pattern for just that path, whatever two characters it holds", () => {
  const odd = [...SYNTAX, ..."@'\"$^.a"];
  const names = odd.flatMap((first) => odd.flatMap((second) => [`${first}${second}x`, `(${first})${second}`]));
  const fs = memoryFS(Object.fromEntries(names.map((name) => [`${name}/${name}`, ""])));
  const isFound = (name) =>
    [escapePath(`${name}/${name}`), `${escapePath(name)}/*`].every(
      (pattern) => globSync(fs, pattern, { dot: true }).join("\0") === `${name}/${name}`,
    );
  expect(names.filter((name) => !isFound(name))).toEqual([]);
  for (const name of names.filter((each) => !each.includes("\\")))
    expect(escapePath(name)).toBe(fastGlob.posix.escapePath(name));
  expect(escapePath("")).toBe("");
  expect(() => escapePath(undefined)).toThrow("must be a string");
});
