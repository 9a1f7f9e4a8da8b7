const assert = require("node:assert");
const mock = require("everyfs/mock-fs");

require("./suite.cjs")(it);

it("transforms and coverage go on, under a mock that is never restored", () => {
  mock({ "package.json": "not JSON" });
  assert.throws(require("./later.cjs").fail, /on line 3/);
});
