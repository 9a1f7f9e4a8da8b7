// `toNodeFs` as Jest's module mock of node:fs. It gives one FS for the whole test file, with no temporary folder.
// It reaches all that is loaded as CommonJS, packages such as fs-extra included. The mocks of `fs` also cover `node:fs`.
jest.mock("fs", () => require("everyfs/node").toNodeFs(require("everyfs").memoryFS({ "app/a.txt": "hi" })));
jest.mock("fs/promises", () => require("node:fs").promises);

const fse = require("fs-extra");
const { readFile } = require("node:fs/promises");
const { text } = require("node:stream/consumers");

test("fs-extra works in memory", async () => {
  await fse.copy("/app", "/backup/app");
  await fse.outputJson("/backup/list.json", await fse.readdir("/backup/app"));
  expect(await readFile("/backup/list.json", "utf8")).toBe('["a.txt"]\n');
  expect(await text(fse.createReadStream("/backup/app/a.txt"))).toBe("hi");
});
