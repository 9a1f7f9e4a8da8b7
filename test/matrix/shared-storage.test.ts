import { BASES } from "./bases.js";
import { testSharedStorage } from "./shared-storage.js";

testSharedStorage(BASES, 60);
