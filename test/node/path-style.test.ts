import { expect, test } from "vitest";
import { windowsStyle } from "../../src/node/fs/path-style.js";

const style = windowsStyle("C:\\Users\\me");
const cwd = () => "C:\\app";

test.each([
  ["a\\b", "/app/a/b", "C:\\app\\a\\b"],
  ["..\\x/y", "/x/y", "C:\\x\\y"],
  ["/etc/hosts", "/etc/hosts", "C:\\etc\\hosts"],
  ["c:/etc/", "/etc/", "C:\\etc\\"],
  ["C:file", "/app/file", "C:\\app\\file"],
  ["C:\\", "/", "C:\\"],
  ["d:\\data", "/D:/data", "D:\\data"],
  ["D:\\..", "/D:/", "D:\\"],
  ["\\\\?\\C:\\app\\a", "/app/a", "C:\\app\\a"],
  ["\\\\.\\D:\\a", "/D:/a", "D:\\a"],
  ["\\\\host\\share\\a", "/UNC:/host/share/a", "\\\\host\\share\\a"],
  ["\\\\?\\UNC\\host\\share\\..\\a", "/UNC:/host/share/a", "\\\\host\\share\\a"],
  ["\\\\.\\nul", "/dev/null", "C:\\dev\\null"],
])("on Windows %s is %s", (given, inFs, native) => {
  expect([style.toFs(given, cwd), style.toNative(inFs)]).toEqual([inFs, native]);
});

test("a share can be the root", () => {
  const onShare = windowsStyle("\\\\host\\share\\dir");
  expect([onShare.toFs("//HOST/share/a", cwd), onShare.toFs("a", cwd), onShare.toNative("/a")]).toEqual([
    "/a",
    "/C:/app/a",
    "\\\\host\\share\\a",
  ]);
});

test("a relative link target stays relative", () => {
  expect(["..\\a", "C:\\a"].map((target) => style.targetToFs(target, cwd))).toEqual(["../a", "/a"]);
});
