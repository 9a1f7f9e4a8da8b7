const { restoreFs } = require("everyfs/mock");
const { letItGoOn, timesOut } = require("./later.cjs");

afterEach(restoreFs);
test("times out", timesOut, 50);
test("goes on", letItGoOn);
test("snapshots", () => expect("written by the runner").toMatchSnapshot());
