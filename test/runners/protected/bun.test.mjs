import { afterEach, test } from "bun:test";
import { restoreFs } from "everyfs/mock";
import { letItGoOn, timesOut } from "./later.cjs";

afterEach(() => restoreFs());
test("times out", timesOut, 50);
test("goes on", letItGoOn);
