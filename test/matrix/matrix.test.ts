import { BASES } from "./bases.js";
import { testMatrix } from "./play.js";

testMatrix(BASES, 2);
