import test from "ava";
import { restoreFs } from "everyfs/mock";
import { letItGoOn, timesOut } from "./later.cjs";

test.serial.afterEach.always(restoreFs);
test.serial("times out", (t) => {
  t.timeout(50);
  return timesOut();
});
test.serial("goes on", (t) => t.notThrowsAsync(letItGoOn));
test.serial("snapshots", (t) => t.snapshot(process.env.SNAPSHOT));
