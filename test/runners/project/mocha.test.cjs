const assert = require("node:assert");
const { withMockFs } = require("everyfs/mock");
const mock = require("everyfs/mock-fs");

require("./suite.cjs")(it);

it("proxyquire, rewire and esmock find real modules, whose code sees the fake", async () => {
  const [proxyquire, rewire, esmock] = [require("proxyquire"), require("rewire"), (await import("esmock")).default];
  const stubs = { "./lazy.cjs": { double: () => "stub" } };
  await withMockFs({ n: "2" }, async () => {
    assert.equal(proxyquire("./doubler.cjs", stubs)(), "stub");
    assert.equal(rewire("./doubler.cjs")(), 4);
    assert.equal((await esmock("./doubler.mjs", { "./doubler.cjs": { default: () => "stub" } })).default(), "stub");
  });
});

it("transforms and coverage go on, under a mock that is never restored", () => {
  mock({ "package.json": "not JSON" });
  assert.throws(require("./later.cjs").fail, /on line 3/);
});
