const { restoreFs } = require("everyfs/mock");
const { letItGoOn, timesOut } = require("./later.cjs");

afterEach(restoreFs);
it("times out", timesOut).timeout(50);
it("goes on", letItGoOn);
