import { mockFs } from "everyfs/mock";
import tap from "tap";
import define from "./suite.cjs";

define((name, work) => tap.test(name, work));

tap.test("snapshots and coverage are real, under a mock that is never restored", async (t) => {
  mockFs();
  t.throws((await import("./later.cjs")).default.fail, /on line 3/);
  t.matchSnapshot(process.env.SNAPSHOT);
});
