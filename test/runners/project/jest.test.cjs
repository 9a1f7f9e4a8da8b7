const fs = require("node:fs");
const { toTree } = require("everyfs");
const { mockFs, withMockFs } = require("everyfs/mock");

require("./suite.cjs")(test);

test("a call made by a spy or a matcher is the test's, not the runner's", () =>
  withMockFs({ a: "1" }, async (disk) => {
    const spy = jest.spyOn(fs, "writeFileSync");
    fs.writeFileSync("spied", fs.readFileSync("a"));
    expect(fs.mkdirSync.bind(fs, "bound")).not.toThrow();
    expect(spy).toHaveBeenCalledTimes(1);
    spy.mockRestore();
    expect(await toTree(disk)).toEqual({ a: "1", bound: {}, spied: "1" });
  }));

test("a module loads past a spy, and an alias can stand for mock-fs", () => {
  const mock = require("mock-fs");
  const spy = jest.spyOn(fs, "readFileSync");
  mock({ a: mock.file({ content: "1" }) });
  jest.isolateModules(() => expect(require("./lazy.cjs").double(fs.readFileSync("a", "utf8"))).toBe(2));
  mock.restore();
  spy.mockRestore();
});

test("loading the entry again stacks nothing", () => {
  const before = [fs.readFileSync, fs.promises.open];
  jest.isolateModules(() => require("everyfs/mock"));
  expect([fs.readFileSync, fs.promises.open]).toEqual(before);
});

test("transforms, source maps and snapshots go on, under a mock that is never restored", () => {
  mockFs({ "package.json": "not JSON", "babel.config.js": "not JavaScript" });
  expect(require("./later.cjs").fail).toThrow(
    expect.objectContaining({ stack: expect.stringContaining("later.cjs:3:") }),
  );
  expect("written by the runner").toMatchSnapshot();
});
