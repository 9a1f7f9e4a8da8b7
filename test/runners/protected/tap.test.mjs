import { restoreFs } from "everyfs/mock";
import tap from "tap";
import { letItGoOn, timesOut } from "./later.cjs";

tap.afterEach(restoreFs);
tap.test("times out", { timeout: 50 }, timesOut);
tap.test("goes on", letItGoOn);
tap.test("snapshots", async (t) => t.matchSnapshot(process.env.SNAPSHOT));
