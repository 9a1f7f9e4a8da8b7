// The real disk, whatever is mocked.
import nodeFs from "node:fs";
import { type Facts, ORDINARY } from "../../src/core/facts.js";
import { ON_WINDOWS } from "../../src/core/platform.js";
import { applyUnmocked } from "./real-disk.js";
import { type BlockingSystem, blockingSystem, type System, waitingSystem } from "./system.js";

export const waitingHost: System = waitingSystem(nodeFs, applyUnmocked);
export const blockingHost: BlockingSystem = blockingSystem(nodeFs, applyUnmocked);

export const DISK: Facts = {
  ...ORDINARY,
  kind: "disk",
  ...(ON_WINDOWS && { names: "windows", hasDrives: true, ignoresCase: true }),
};
