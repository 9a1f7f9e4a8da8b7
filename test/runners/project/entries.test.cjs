// Jest runs it in one process with jest.test.cjs. Each leaves a mock behind, which the other must not meet.
const fs = require("node:fs");
const everyfs = require("everyfs");

const { exports: entries } = require("everyfs/package.json");
const memory = () =>
  everyfs.memoryFS({ "a.txt": "é\nü\n", "d/b.json": '{"b":"€"}', wide: Buffer.from("\ufeffhi", "utf16le") });

afterAll(() => void require("everyfs/mock").mockFs());

test("a mock that the last file left is gone", () => {
  expect(fs.existsSync("real.txt")).toBe(true);
});

test.each(Object.keys(entries).filter((path) => !path.endsWith(".json")))("entry %s loads", (path) => {
  expect(Object.keys(require(`everyfs${path.slice(1)}`))).not.toEqual([]);
});

test("the text helpers work", async () => {
  const files = memory();
  await everyfs.writeJson(files, "c.json", await everyfs.readJson(files, "d/b.json"));
  await everyfs.writeFileAtomic(files, "wide", await everyfs.readText(files, "wide"));
  expect([...everyfs.linesSync(files.sync.open("a.txt"))]).toEqual(["é", "ü"]);
  expect(await everyfs.toTree(files)).toMatchObject({ "c.json": expect.stringContaining("€"), wide: "hi" });
});

test("gzip and web streams work", async () => {
  const stream = everyfs.toReadableStream(everyfs.gunzip(everyfs.gzip(everyfs.fileFromBytes("é"))));
  expect([...(await everyfs.readAll(everyfs.fileFromStream(stream)))]).toEqual([0xc3, 0xa9]);
});

test.each([
  ["zip", "writeZip"],
  ["tar", "writeTar"],
])("a %s makes the round trip", async (format, write) => {
  const archives = require(`everyfs/${format}`);
  const files = memory();
  const writer = await everyfs.create(files, "archive");
  await archives[write](files, "d", writer, format === "tar" ? { gzip: true } : {});
  await writer.close();
  const archive = await archives[`${format}FS`](new Blob([await everyfs.readFile(files, "archive")]));
  expect(await everyfs.toTree(archive)).toEqual({ "b.json": '{"b":"€"}' });
});

test("the disk, a store and memory pass checkFS", async () => {
  const { checkFS } = require("everyfs/testing");
  const { fsFromStore } = require("everyfs/adapter");
  const disk = require("everyfs/os").osFS();
  const temporary = await everyfs.tempDir(disk, require("node:os").tmpdir());
  for (const each of [everyfs.sub(disk, temporary.path), fsFromStore(new Map()), memory()]) {
    await everyfs.writeFile(each, "a.txt", "a");
    await checkFS(each, { expected: ["a.txt"], writable: true });
  }
  await everyfs.removeAll(disk, temporary.path);
});

test("glob, everyOrder, embed and serving work", async () => {
  expect(await require("everyfs/glob").glob(memory(), "**/*.json")).toEqual(["d/b.json"]);
  for await (const { outcome } of require("everyfs/testing").everyOrder(memory(), (each) =>
    everyfs.readText(each, "wide"),
  ))
    expect(outcome.value).toBe("hi");
  expect(await require("everyfs/embed").embed(memory(), "assets.js", { check: true })).toMatchObject({ files: 3 });
  const handle = require("everyfs/serve").fetchHandler(memory());
  const Request = require("node:vm").runInThisContext("Request");
  expect(await (await handle(new Request("http://localhost/a.txt"))).text()).toBe("é\nü\n");
  expect((await handle(new Request("http://localhost/missing"))).status).toBe(404);
});
