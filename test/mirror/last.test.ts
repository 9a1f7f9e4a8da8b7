import { memoryFS, toTree } from "everyfs";
import { matcher } from "everyfs/glob";
import { withFaults } from "everyfs/testing";
import { describe, expect, test } from "vitest";
import { codeOf, FULL, link } from "../support/index.js";
import { forgivingly, mirrored } from "./support.js";

const last = matcher(["*.html", "pages/"], { baseNameMatch: true });
const SITE = {
  "a.html": "new page",
  "l.html": link("a.html"),
  "pages/deep/p": "p",
  "was-dir.html": "file",
  "z/app.js": "script",
  "z/index.html": "page",
  "z/link": link("app.js"),
  "z/was-file/font": "font",
};
const OLD = { "a.html": "old", "was-dir.html/in": "in", "z/was-file": "file", "z/gone.js": "old" };

describe.each(Object.entries(FULL))("on %s", (_, make) => {
  test("what is last comes after all the rest, and before the removals", async () => {
    const [target, order] = [make(OLD), new Set()];
    const onProgress = ({ path }) => order.add(path).has("a.html") && target.sync.stat("z/gone.js");
    await mirrored(memoryFS(SITE), target, { last, remove: true, onProgress });
    expect([...order].slice(0, 3).sort()).toEqual(["z/app.js", "z/link", "z/was-file/font"]);
    expect(await toTree(target)).toEqual(SITE);
  });

  test.each(["z/app.js", "z/was-file/font"])("if %s fails, what is last stays as it was", async (path) => {
    const source = withFaults(memoryFS(SITE), [{ op: "read", path }]);
    const { changes, failures, tree } = await forgivingly(source, make(OLD), { last, remove: true });
    expect([changes.filter((each) => /html|pages/.test(each)), failures[0]]).toEqual([[], `EIO ${path}`]);
    expect(Object.entries(tree).filter(([each]) => /html|pages/.test(each))).toEqual(Object.entries(OLD).slice(0, 2));
  });
});

test("a failure in the listing holds it back too, as a dry run foretells", async () => {
  const source = withFaults(memoryFS({ "index.html": "", "js/app.js": "", ok: "" }), [{ op: "readDir", path: "js" }]);
  for (const dryRun of [true, false])
    expect(await forgivingly(source, memoryFS(), { last, dryRun })).toMatchObject({ changes: ["+ok"] });
});

test("one of the last that fails does not hold back the others", async () => {
  const source = withFaults(memoryFS({ "a.html": "a", "b.html": "b" }), [{ op: "read", path: "a.html" }]);
  expect((await forgivingly(source, memoryFS(), { last })).tree).toEqual({ "b.html": "b" });
});

test.each(["A", "a"])("where case is ignored, a last %s does not replace its twin", async (name) => {
  const target = memoryFS({}, { caseInsensitive: true });
  const { failures, tree } = await forgivingly(memoryFS({ A: "A", a: "a" }), target, { last: matcher(name) });
  const other = name === "a" ? "A" : "a";
  expect([failures, tree]).toEqual([[`EEXIST ${name}`], { [other]: other }]);
});

test("last must answer at once", async () => {
  expect(await codeOf(mirrored(memoryFS({ a: "" }), memoryFS(), { last: async () => true }))).toBe("EINVAL");
});
