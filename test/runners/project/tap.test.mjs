import { mockFs, withMockFs } from "everyfs/mock";
import tap from "tap";
import writeFileAtomic from "write-file-atomic";
import define from "./suite.cjs";

define((name, work) => tap.test(name, work));

tap.test("a write that a snapshot awaits is the test's", (t) =>
  withMockFs({}, () => t.resolveMatchSnapshot(writeFileAtomic("awaited", ""))),
);

tap.test("snapshots and coverage are real, under a mock that is never restored", async (t) => {
  mockFs();
  t.throws((await import("./later.cjs")).default.fail, /on line 3/);
  t.matchSnapshot(process.env.SNAPSHOT);
});
