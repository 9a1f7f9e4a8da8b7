// A directory is there just when a key lies below it, whatever else a server remembers.
import {
  copyTree,
  exists,
  memoryFS,
  mkdirAll,
  mount,
  move,
  readDir,
  readText,
  removeAll,
  sub,
  toTree,
  writeFile,
} from "everyfs";
import { mirror } from "everyfs/mirror";
import { s3FS } from "everyfs/s3";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { codeOf } from "../../support/index.js";
import { bucket, fresh, KEEPS_DIRECTORIES, KEEPS_NAMES, newClient, S3_SERVER } from "./server.js";

describe.each([
  ["removeAll", (fs) => removeAll(fs, "t/a")],
  ["move", (fs) => move(fs, "t/a", memoryFS(), "a")],
  ["the removal of its last key", (fs) => fs.remove("t/a/b/c/f")],
])("a directory that went by %s", (_, clear) => {
  async function cleared() {
    const { fs, direct, put } = fresh();
    await Promise.all([put("t/a/b/c/f"), put("t/keep/f", "f")]);
    await clear(direct);
    return fs;
  }

  test("is in no listing", async () => {
    const fs = await cleared();
    expect([await toTree(fs), await exists(fs, "t/a")]).toEqual([{ "t/keep/f": "f" }, false]);
    for (const act of [() => readDir(fs, "t/a"), () => readText(fs, "t/a/b"), () => fs.mkdir("t/a/b/new")])
      expect(await codeOf(act)).toBe("ENOENT");
  });

  test.each([
    ["mkdirAll", (fs) => mkdirAll(fs, "t/a/b"), { "a/b": {} }],
    ["writeFile", (fs) => writeFile(fs, "t/a", "file"), { a: "file" }],
    ["a copy of a file", (fs) => copyTree(memoryFS({ a: "file" }), ".", fs, "t"), { a: "file" }],
    ["a mirror of an empty directory", (fs) => mirror(memoryFS({ a: {} }), ".", fs, "t"), { a: {} }],
  ])("leaves its name to %s", async (_, make, made) => {
    const fs = await cleared();
    if (KEEPS_DIRECTORIES && made.a === "file") return expect(await codeOf(make(fs))).toBe("EAGAIN");
    await make(fs);
    expect(await toTree(fs, "t")).toEqual({ ...made, "keep/f": "f" });
  });
});

test("a directory is told from one that has gone, past the first page of keys too", async () => {
  const { fs, put } = fresh();
  const many = Object.fromEntries(Array.from({ length: 1001 }, (_, at) => [`a/${at}`, ""]));
  await Promise.all([copyTree(memoryFS(many), ".", fs, "."), put("gone/f"), put("there/f")]);
  await removeAll(fs, "gone");
  expect((await readDir(fs)).map(({ name }) => name)).toEqual(["a", "there"]);
});

test("a directory is never read as an empty file", async () => {
  const { fs, put, requests } = fresh();
  await Promise.all([put("implied/f"), put("marked/"), put("empty")]);
  for (const path of ["implied", "marked"]) {
    await using dir = await fs.open(path);
    expect([(await dir.stat()).type, await codeOf(readText(fs, path))]).toEqual(["directory", "EISDIR"]);
  }
  requests.length = 0;
  expect([await readText(fs, "empty"), requests.length]).toEqual(["", S3_SERVER === "seaweedfs" ? 2 : 1]);
});

test.skipIf(KEEPS_DIRECTORIES)("a refusal with EISDIR ends as soon as the directory has gone", async () => {
  const { fs, direct } = fresh();
  await writeFile(direct, "theirs/f", "");
  await writeFile(fs, "ours/deep/f", "");
  for (const path of ["theirs", "ours"]) {
    expect(await codeOf(writeFile(fs, path, "file"))).toBe("EISDIR");
    await removeAll(direct, path);
    await writeFile(fs, path, "file");
  }
  expect(await codeOf(writeFile(fs, "ours/deep/f", ""))).toBe("ENOTDIR");
  expect(await toTree(direct)).toEqual({ ours: "file", theirs: "file" });
});

test("a write that is under way holds its name and its directories, until it ends", async () => {
  const { fs } = fresh();
  const file = await fs.openFile("a/b", "w");
  expect([await codeOf(writeFile(fs, "a", "")), await codeOf(writeFile(fs, "a/b/c", ""))]).toEqual([
    "EISDIR",
    "ENOTDIR",
  ]);
  await file.abort();
  await writeFile(fs, "a", "file");
  expect(await toTree(fs)).toEqual({ a: "file" });
});

test("steady writing does not keep an old listing for good", async () => {
  const { fs, direct } = fresh();
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  await writeFile(fs, "log", "");
  await writeFile(direct, "d/f", "");
  for (let seconds = 0; seconds <= 60; seconds += 4) {
    vi.advanceTimersByTime(4000);
    await writeFile(fs, "log", "");
  }
  expect(await codeOf(writeFile(fs, "d", ""))).toBe("EISDIR");
});

test("a name with a backslash never reaches the file that has a slash there", async () => {
  const { direct, put, prefix } = fresh();
  await put("a/b", "kept");
  const isRefused = S3_SERVER === "seaweedfs";
  for (const act of [
    (fs) => writeFile(fs, "a\\b", "other"),
    (fs) => readText(fs, "a\\b"),
    (fs) => fs.remove("a\\b"),
    (fs) => removeAll(fs, "a\\b"),
  ]) {
    const outcome = await act(s3FS({ client: newClient(), bucket, prefix })).catch(({ code }) => code);
    expect([outcome === "EINVAL", await toTree(direct)]).toMatchObject([isRefused, { "a/b": "kept" }]);
  }
});

test.each([
  ["a bucket", (fs) => fs],
  ["a part of one", (fs) => sub(fs, ".")],
  ["a mounted one", (fs) => sub(mount({ m: fs }), "m")],
])("in %s, mirror marks only the directories that are empty", async (_, view) => {
  const { fs, keys } = fresh();
  const first = KEEPS_NAMES ? "g/other" : "g/was-file";
  for (const [tree, expected] of [
    [{ "a/b/f": "", "a/empty": {}, "c/d/e": {}, [first]: "" }, ["a/b/f", "a/empty/", "c/d/e/", first]],
    [{ "a/b": {}, "c/f": "", "g/was-file/f": "" }, ["a/b/", "c/f", "g/was-file/f"]],
    [{ "new/f": "" }, ["new/f"]],
    [{}, [""]],
  ]) {
    const run = () => mirror(memoryFS(tree), ".", view(fs), "deep/site", { remove: true });
    await run();
    expect([(await keys()).sort(), await run()]).toEqual([expected.map((key) => `deep/site/${key}`), []]);
  }
});

test("a directory that copyTree or move made outlasts its files", async () => {
  const { fs } = fresh();
  await copyTree(memoryFS({ f: "" }), ".", fs, "copied");
  await move(memoryFS({ "d/f": "" }), "d", fs, "moved");
  await Promise.all([fs.remove("copied/f"), fs.remove("moved/f")]);
  expect(await toTree(fs)).toEqual({ copied: {}, moved: {} });
});

test("no key is missed behind a thousand directories that have gone", async () => {
  const { fs, direct, put } = fresh();
  const gone = Array.from({ length: 1010 }, (_, at) => `d/a${at}/f`);
  for (let at = 0; at < gone.length; at += 101) await Promise.all(gone.slice(at, at + 101).map((key) => put(key)));
  await removeAll(direct, "d");
  await put("d/z/f", "kept");
  const target = memoryFS({ "z/f": "kept" });
  expect([await mirror(fs, "d", target, ".", { remove: true }), await exists(fs, "d")]).toEqual([[], true]);
});

test.each([
  ["writeFile", (fs) => writeFile(fs, "x/d/f", "f")],
  ["mirror", (fs) => mirror(memoryFS({ "d/f": "f" }), ".", fs, "x")],
  ["move", (fs, source) => move(source, "x", fs, "x")],
])("what %s puts below the name of a deleted file is listed, or else refused", async (_, write) => {
  const { fs } = fresh();
  const source = memoryFS({ "x/d/f": "f" });
  await writeFile(fs, "x", "");
  await fs.remove("x");
  if (KEEPS_NAMES) expect(await codeOf(write(fs, source))).toBe("ENOTSUP");
  else await write(fs, source);
  expect(await toTree(KEEPS_NAMES ? source : fs)).toEqual({ "x/d/f": "f" });
});

test("a server is known behind a proxy that gives its own name", async () => {
  const client = newClient();
  const { handle } = client.config.requestHandler;
  vi.spyOn(client.config.requestHandler, "handle").mockImplementation(async function (...args) {
    const result = await handle.apply(this, args);
    result.response.headers.server = "nginx";
    return result;
  });
  const { fs, put } = fresh({}, client);
  await Promise.all(["a/f", "b/f", "c/f", "d/f", "z/f"].map((key) => put(`t/${key}`)));
  for (const name of "abcd") await removeAll(fs, `t/${name}`);
  expect([await exists(fs, "t"), await toTree(fs)]).toEqual([true, { "t/z/f": "" }]);
});

test.runIf(KEEPS_DIRECTORIES).each([
  ["remove", (fs) => fs.remove("d/e/f").then(() => fs.remove("d/e"))],
  ["removeAll", (fs) => removeAll(fs, "d")],
  ["move", (fs) => move(fs, "d", memoryFS(), "d")],
])("no file is moved to a name that the server is about to clear, after %s of a marked directory", async (_, clear) => {
  const { fs, direct } = fresh();
  await copyTree(memoryFS({ "d/e/f": "" }), ".", direct, ".");
  await clear(direct);
  const source = memoryFS({ f: "precious" });
  expect(await codeOf(move(source, "f", fs, "d/e", { parents: true }))).toBe("EAGAIN");
  expect([await toTree(source), await toTree(fs)]).toEqual([{ f: "precious" }, { d: {} }]);
});
