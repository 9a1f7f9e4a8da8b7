import {
  can,
  copyTree,
  memoryFS,
  mkdirAll,
  move,
  readOnly,
  readText,
  removeAll,
  sub,
  tempFile,
  toTree,
  truncate,
  writeFile,
  writeFileAtomic,
  writeFileSync,
  writeJson,
} from "everyfs";
import { expect, test } from "vitest";
import { barelyWritable, bytes, codeOf, FULL, openOnly } from "../support/index.js";

test.each(Object.entries(FULL))("nothing writes through a read-only view of %s", async (_, make) => {
  const base = make({ "d/f": "text" });
  for (const fs of [readOnly(base), sub(readOnly(base), ".")]) {
    const attempts = [
      () => writeFile(fs, "d/f", "x"),
      () => writeFileSync(fs, "d/f", "x"),
      () => writeFileAtomic(fs, "d/f", "x"),
      () => writeJson(fs, "d/f", 1),
      () => truncate(fs, "d/f"),
      () => mkdirAll(fs, "e"),
      () => removeAll(fs, "d"),
      () => move(fs, "d", "e"),
      () => copyTree(base, "d", fs, "e"),
      () => tempFile(fs),
    ];
    for (const view of [fs, fs.sync]) {
      const file = await view.open("d/f");
      attempts.push(
        () => view.openFile("d/f", "w"),
        () => view.remove("d/f"),
        () => view.chmod("d/f", 0),
        () => view.access("d/f", 2),
        () => file.write(bytes("x")),
        () => file.truncate(0),
        () => file.chmod(0),
        async () => {
          await file.close();
          await view.rename("d", "e");
        },
      );
    }
    for (const attempt of attempts) expect([`${attempt}`, await codeOf(attempt)]).toEqual([`${attempt}`, "EROFS"]);
    expect([can(fs, "mkdir"), can(fs, "lstat"), fs.fork]).toEqual([false, true, undefined]);
  }
  expect(await toTree(base)).toEqual({ "d/f": "text" });
});

test("it shows later changes, and invents no ability", async () => {
  const base = memoryFS();
  const fs = readOnly(openOnly(base));
  await writeFile(base, "f", "new");
  expect(await readText(fs, "f")).toBe("new");
  expect(Object.keys(fs)).toEqual(["open"]);
});

test("a writable FS that lacks one ability says ENOTSUP", async () => {
  const { rename: _, ...fs } = barelyWritable(memoryFS());
  expect(await codeOf(writeFileAtomic(fs, "f", "x"))).toBe("ENOTSUP");
  expect(await codeOf(() => writeFileSync(fs, "f", "x"))).toBe("ENOTSUP");
});
