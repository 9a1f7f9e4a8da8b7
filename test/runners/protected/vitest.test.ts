import { restoreFs } from "everyfs/mock";
import { afterEach, expect, test } from "vitest";
import { letItGoOn, timesOut } from "./later.cjs";

afterEach(restoreFs);
test("times out", timesOut, 50);
test("goes on", letItGoOn);
test("snapshots", async () => {
  expect("written by the runner").toMatchSnapshot();
  await expect("text").toMatchFileSnapshot("__snapshots__/file.txt");
});
