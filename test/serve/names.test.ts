// Disks that take one name for another, played by wrappers. test/windows has the real thing.
import { memoryFS } from "everyfs";
import { wrap } from "everyfs/adapter";
import { fetchHandler } from "everyfs/serve";
import { expect, test } from "vitest";

const TREE = { "assets/a.txt": "a", ".env": "secret", ".git/config": "secret", "a~1.js": "tilde" };

/** An FS that reads every path through `misread`. */
function disk(misread) {
  const base = memoryFS(TREE);
  const names = ["open", "stat", "lstat", "readDir", "access"];
  return Object.fromEntries(names.map((name) => [name, (path, more) => base[name](misread(path), more)]));
}

async function statuses(fs, paths) {
  const handle = fetchHandler(fs);
  return Promise.all(paths.map(async (path) => (await handle(new Request(`http://localhost/${path}`))).status));
}

const expandAliases = (path) => path.replace(/ENV~1/i, ".env").replace(/GIT~1/i, ".git");

test.each([
  ["Windows", (path) => expandAliases(path.replaceAll("\\", "/")), ["assets%5C..%5C.env", "%5C.env", "ENV~1"]],
  ["a Windows disk mounted elsewhere", expandAliases, ["ENV~1", "git~1/config"]],
  [
    "HFS+",
    (path) => path.toLowerCase().replace(/[\u200c\ufeff]/g, ""),
    ["%E2%80%8C.env", "%EF%BB%BF.git/config", ".ENV"],
  ],
])("on %s no other spelling reaches a dotfile", async (_, misread, paths) => {
  const fs = disk(misread);
  // Each would reach it, were it let through.
  for (const path of paths) expect((await fs.stat(decodeURIComponent(path))).size).toBe("secret".length);
  for (const each of [fs, wrap(fs, {})]) {
    expect(await statuses(each, paths)).toEqual(paths.map(() => 404));
    expect(await statuses(each, ["assets/a.txt", "a~1.js"])).toEqual([200, 200]);
  }
});

test("where such names mean only themselves, they are served", async () => {
  const names = ["back\\slash", "a:b", "nul", "dot.", "ENV~1"];
  const fs = memoryFS(Object.fromEntries(names.map((name) => [name, name])));
  expect(await statuses(fs, names.map(encodeURIComponent))).toEqual(names.map(() => 200));
});
