import {
  appendFile,
  copyTree,
  create,
  createSync,
  memoryFS,
  mkdirAll,
  readAll,
  readDir,
  readJson,
  readText,
  removeAll,
  stat,
  tempDir,
  tempDirSync,
  tempFile,
  tempFileSync,
  toTree,
  truncate,
  writeFile,
  writeFileAtomic,
  writeJson,
  writeJsonSync,
} from "everyfs";
import { osFS } from "everyfs/os";
import { withFaults } from "everyfs/testing";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { bytes, codeOf, FULL, failureOf, link, SEED, text, WRITING } from "../support/index.js";

describe.each(Object.entries(WRITING))("on %s", (_, make) => {
  test("files are written, appended to, cut and created", async () => {
    const fs = make({ old: "a long text" });
    await writeFile(fs, "old", "héllo");
    await appendFile(fs, "old", bytes("!?"));
    await truncate(fs, "old", 7);
    await writeFile(fs, "private", "", { mode: 0o600 });
    await using file = await create(fs, "made");
    await file.write(bytes("made"));
    await file.seek(0);
    expect(text(await readAll(file))).toBe("made");
    expect(await toTree(fs)).toEqual({ old: "héllo!", private: "", made: "made" });
    expect((await stat(fs, "private")).mode).toBe(0o600);
  });

  test("bad data, an abort or wx leaves the old file whole", async () => {
    const fs = make({ f: "old" });
    expect((await failureOf(writeFile(fs, "f", { a: 1 }))).message).toBe(
      "write f: expected a string, bytes, a Blob, a reader or a stream, got Object",
    );
    expect(await failureOf(writeFile(fs, "f", "x", { signal: AbortSignal.abort("stop") }))).toBe("stop");
    expect(await codeOf(writeFile(fs, "f", "x", { flags: "wx" }))).toBe("EEXIST");
    expect(await codeOf(writeJson(fs, "f", undefined))).toBe("EINVAL");
    expect(await codeOf(writeJson(fs, "f", 1n))).toBe("EINVAL");
    expect(await toTree(fs)).toEqual({ f: "old" });
  });

  test("mkdirAll makes what is missing, and minds what is in the way", async () => {
    const fs = make({ f: "", dangling: link("missing") });
    await Promise.all([mkdirAll(fs, "a/b/c"), mkdirAll(fs, "a/b/d/"), mkdirAll(fs, "."), mkdirAll(fs, "x/../y")]);
    expect(await toTree(fs, "a")).toEqual({ "b/c": {}, "b/d": {} });
    expect(await codeOf(mkdirAll(fs, "f"))).toBe("EEXIST");
    expect(await failureOf(mkdirAll(fs, "f/a/b"))).toMatchObject({ code: "ENOTDIR", path: "f/a/b" });
    expect(await codeOf(mkdirAll(fs, "dangling/a"))).toBe("EEXIST");
  });

  test("removeAll never follows a link", async () => {
    const fs = make({ "keep/f": "", "d/e/f": "", "d/l": link("../keep"), l: link("keep") });
    expect(await codeOf(removeAll(fs, "l/"))).toBe("ENOTDIR");
    for (const path of ["d/", "l", "missing"]) await removeAll(fs, path);
    expect(await toTree(fs)).toEqual({ "keep/f": "" });
  });

  test("temporary files and directories are private, and go on dispose", async () => {
    const fs = make({ d: {} });
    {
      await using file = await tempFile(fs, "d/a-*.log");
      await using dir = await tempDir(fs);
      await using renamed = await tempFile(fs);
      expect(file.path).toMatch(/^d\/a-\w{12}\.log$/);
      expect([(await file.stat()).mode, (await stat(fs, dir.path)).mode]).toEqual([0o600, 0o700]);
      await writeFile(fs, `${dir.path}/f`, "");
      await fs.rename(renamed.path, "kept");
    }
    expect(await toTree(fs)).toEqual({ d: {}, kept: "" });
  });

  test("JSON goes there and back", async () => {
    const fs = make({});
    await writeJson(fs, "a.json", { a: [1] }, { indent: 0 });
    expect([await readText(fs, "a.json"), await readJson(fs, "a.json")]).toEqual(['{"a":[1]}\n', { a: [1] }]);
  });
});

test("the sync forms dispose with using", () => {
  const fs = memoryFS();
  {
    using dir = tempDirSync(fs);
    using file = tempFileSync(fs);
    using made = createSync(fs, `${dir.path}/f`);
    made.write(bytes(file.path));
    expect(fs.sync.readDir(".")).toHaveLength(2);
  }
  expect(fs.sync.readDir(".")).toEqual([]);
});

test.each(Object.entries(FULL))("writeFileAtomic on %s keeps the mode and writes through links", async (_, make) => {
  const long = "n".repeat(255);
  const fs = make({
    "d/f": { ".": { contents: "old", mode: 0o666 } },
    l: link("d/f"),
    dangling: link("d/new"),
    loop: link("loop"),
  });
  for (const path of ["l", "dangling", long]) await writeFileAtomic(fs, path, "new");
  expect(await failureOf(writeFileAtomic(fs, "d", ""))).toMatchObject({ code: "EISDIR", path: "d" });
  expect(await codeOf(writeFileAtomic(fs, "loop", ""))).toBe("ELOOP");
  expect(await toTree(fs, "d")).toEqual({ f: "new", new: "new" });
  expect([(await fs.stat("d/f")).mode, (await fs.lstat("l")).type]).toEqual([0o666, "symlink"]);
  expect(await readDir(fs)).toHaveLength(5);
});

describe("a file that can be written but not replaced", () => {
  const shut = () =>
    memoryFS({ d: { ".": { mode: 0o555 }, f: "old text", locked: { ".": { contents: "", mode: 0o444 } } } });

  test("is saved in place by writeJson, and refused by writeFileAtomic", async () => {
    const fs = shut();
    await writeJson(fs, "d/f", 1);
    expect(await failureOf(writeFileAtomic(fs, "d/f", "2"))).toMatchObject({
      code: "EACCES",
      message: "write d/f: its directory cannot be written, so it cannot be replaced atomically",
    });
    for (const path of ["d/new", "d/locked"])
      expect((await failureOf(writeJson(fs, path, 1))).message).toBe(`write ${path}: permission denied`);
    expect(await toTree(fs, "d")).toEqual({ f: "1\n", locked: "" });
  });

  test("ends with the bytes of a blocking save that cuts in at any point", async () => {
    for (let turns = 0; turns < 200; turns++) {
      const fs = shut();
      const first = writeJson(fs, "d/f", "the first and longer");
      for (let at = 0; at < turns; at++) await null;
      writeJsonSync(fs, "d/f", "second");
      await first;
      expect(await readText(fs, "d/f")).toBe('"second"\n');
    }
  });

  test("is not one whose save failed for another reason", async () => {
    for (const rule of [
      { op: "rename", code: "EACCES" },
      { op: "open", path: (path) => path.includes(".tmp"), code: "EACCES" },
    ]) {
      const fs = withFaults(memoryFS({ f: "old" }), [rule]);
      expect([await codeOf(writeJson(fs, "f", 1)), await toTree(fs)]).toEqual(["EACCES", { f: "old" }]);
    }
  });
});

test("a failed close is reported, and does not hide an earlier failure", async () => {
  const closeFails = { op: "close", code: "EDQUOT" };
  expect(await codeOf(writeFile(withFaults(memoryFS(), [closeFails]), "f", "x"))).toBe("EDQUOT");
  const error = await failureOf(
    writeFile(withFaults(memoryFS(), [closeFails, { op: "write", code: "ENOSPC" }]), "f", "x"),
  );
  expect([error.code, error.suppressed[0].code]).toEqual(["ENOSPC", "EDQUOT"]);
});

test.each([
  ['{\n  "a": 1,\r\n  "b": oops\n}', 'line 3, column 8 (position 20): unexpected "o"'],
  ["[1,]", 'line 1, column 4 (position 3): unexpected "]"'],
  ['{"a": "x\ny"}', 'line 1, column 9 (position 8): unexpected "\\n"'],
  ["{} x", 'line 1, column 4 (position 3): unexpected "x"'],
  ["", "line 1, column 1 (position 0): unexpected end of file"],
])("readJson of %j names the file and the place", async (contents, place) => {
  expect((await failureOf(readJson(memoryFS({ "a.json": contents }), "a.json"))).message).toBe(
    `parse a.json: invalid JSON at ${place}`,
  );
});

test("readJson finds a stray character after any JSON", async () => {
  await fc.assert(
    fc.asyncProperty(fc.json(), async (json) => {
      expect((await failureOf(readJson(memoryFS({ f: `[${json} ?]` }), "f"))).message).toContain(
        `(position ${json.length + 2})`,
      );
    }),
    SEED,
  );
});

test("mistakes that would quietly do something else are refused", async () => {
  const fs = memoryFS({ f: "old" });
  const mistakes = [
    () => writeFile(fs, "f", "new", { flag: "a" }),
    () => fs.writeFile("f", bytes("new"), { flag: "wx" }),
    () => writeFile(fs, "f", "aGk=", "base64"),
    () => appendFile(fs, "f", "aGk=", "base64"),
    () => writeFileAtomic(fs, "f", "é", { encoding: "latin1" }),
    () => readText(fs, "f", "latin1"),
    () => copyTree(fs, ".", memoryFS(), ".", { skip: async () => false }),
    () => osFS(undefined),
  ];
  for (const mistake of mistakes) expect([`${mistake}`, await codeOf(mistake)]).toEqual([`${mistake}`, "EINVAL"]);
  expect(await toTree(fs)).toEqual({ f: "old" });
});
