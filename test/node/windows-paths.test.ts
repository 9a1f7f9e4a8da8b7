// The rules for Windows paths, on any platform. test/windows/node-fs.test.mjs has them on node.exe.
import { once } from "node:events";
import { memoryFS, readOnly, toTree } from "everyfs";
import { expect, test } from "vitest";
import { Descriptors } from "../../src/node/fs/descriptors.js";
import { nodeFsOver } from "../../src/node/fs/index.js";
import { windowsStyle } from "../../src/node/fs/path-style.js";
import { codeOf } from "../support/index.js";

const CWD = "C:\\Users\\me\\app";
const onWindows = (fs) => nodeFsOver(fs, { cwd: () => CWD, style: windowsStyle(CWD), descriptors: new Descriptors() });

test.each([
  ["the working directory", { [CWD]: { "src/a.txt": "hi" } }],
  ["a file's whole path", { [`${CWD}\\src\\a.txt`]: "hi" }],
  ["a joined path inside the working directory", { [CWD]: { "src\\a.txt": "hi" } }],
  ["a path with a drive and slashes", { "c:/Users/me/app/src/a.txt": "hi" }],
  ["a path in the long form", { [`\\\\?\\${CWD}`]: { "src/a.txt": "hi" } }],
  ["a path with no drive", { "Users/me/app/src/a.txt": "hi" }],
])("a tree is found under a key that is %s", async (_, tree) => {
  const fs = onWindows(memoryFS(tree));
  for (const path of [
    "src\\a.txt",
    "src/a.txt",
    `${CWD}\\src\\a.txt`,
    "/Users/me/app/src/a.txt",
    `\\\\?\\${CWD}\\src\\a.txt`,
  ])
    expect(fs.readFileSync(path, "utf8")).toBe("hi");
  expect(fs.readdirSync("C:\\", { recursive: true }).at(-1)).toBe("Users\\me\\app\\src\\a.txt");
  expect([fs.readdirSync("\\"), fs.statSync("..").isDirectory()]).toEqual([["Users"], true]);
  expect([fs.realpathSync("src"), fs.realpathSync.native("src"), fs.realpathSync.native("..")]).toEqual([
    `${CWD}\\src`,
    `${CWD}\\src`,
    "C:\\Users\\me",
  ]);
  expect([await codeOf(() => fs.mkdirSync("src")), await codeOf(() => fs.rmdirSync("src"))]).toEqual([
    "EEXIST",
    "ENOTEMPTY",
  ]);
  fs.writeFileSync("..\\beside", "");
  fs.cpSync("src", "lib", { recursive: true });
  fs.rmSync("src", { recursive: true });
  expect([fs.readdirSync(".."), fs.globSync("**\\*.txt")]).toEqual([["app", "beside"], ["lib\\a.txt"]]);
});

test("a directory that only keys imply can be renamed, and outlives its last entry", () => {
  const fs = onWindows(memoryFS({ [`${CWD}\\src\\deep\\a`]: "a", [`${CWD}\\lib\\b`]: "b" }));
  fs.renameSync("src", "moved");
  fs.unlinkSync("lib\\b");
  expect(fs.readdirSync(".", { recursive: true })).toEqual(["lib", "moved", "moved\\deep", "moved\\deep\\a"]);
});

test("writes land under the key, and reading changes nothing", async () => {
  const memory = memoryFS({ [CWD]: { a: "1" } });
  const { sync: _, ...waiting } = memory;
  await onWindows(waiting).promises.writeFile(`${CWD}\\b`, "2");
  expect(onWindows(readOnly(memory)).readdirSync("..\\..\\me\\app")).toEqual(["a", "b"]);
  expect(await toTree(memory)).toEqual({ [`${CWD}/a`]: "1", [`${CWD}/b`]: "2" });
});

test("other drives and shares are apart from the root", () => {
  const fs = onWindows(memoryFS({ "D:\\data": { f: "d" }, "\\\\host\\share\\data": { f: "s" }, "data/f": "c" }));
  const paths = ["d:\\data\\f", "//host/share/data/f", "C:\\data\\f"];
  expect(paths.map((path) => fs.readFileSync(path, "utf8"))).toEqual(["d", "s", "c"]);
  expect(paths.map((path) => fs.realpathSync.native(path))).toEqual([
    "D:\\data\\f",
    "\\\\host\\share\\data\\f",
    "C:\\data\\f",
  ]);
  expect(fs.mkdirSync("\\\\host\\share\\p\\q", { recursive: true })).toBe("\\\\host\\share\\p");
});

test("paths come back native", async () => {
  const fs = onWindows(memoryFS({ [CWD]: { "src/a": "hi" } }));
  fs.symlinkSync(`${CWD}\\src`, "absolute");
  fs.symlinkSync("src\\a", "relative");
  expect([fs.readlinkSync("absolute"), fs.readlinkSync("relative")]).toEqual([`${CWD}\\src`, "src\\a"]);
  expect([fs.readFileSync("absolute\\a", "utf8"), fs.realpathSync("relative")]).toEqual(["hi", `${CWD}\\src\\a`]);
  expect(fs.mkdirSync("src\\p\\q", { recursive: true })).toBe("src\\p");
  expect(fs.mkdtempSync("src\\tmp-")).toMatch(/^src\\tmp-\w{6}$/);
  const watcher = fs.watch(CWD, { recursive: true });
  fs.mkdirSync("src\\new");
  expect(await once(watcher, "change")).toEqual(["rename", "src\\new"]);
  watcher.close();
});
