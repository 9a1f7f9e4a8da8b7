import test from "ava";
import { mockFs } from "everyfs/mock";
import define from "./suite.cjs";

define((name, work) => test.serial(name, (t) => t.notThrowsAsync(work)));

test.serial("snapshots are real, under a mock that is never restored", (t) => {
  mockFs();
  t.snapshot(process.env.SNAPSHOT);
});
