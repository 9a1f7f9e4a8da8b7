import { afterEach, test } from "node:test";
import { restoreFs } from "everyfs/mock";
import { letItGoOn, timesOut } from "./later.cjs";

afterEach(restoreFs);
test("times out", { timeout: 50 }, timesOut);
test("goes on", letItGoOn);
