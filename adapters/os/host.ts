// The real disk, whatever is mocked.
import nodeFs from "node:fs";
import type { Method } from "../../src/core/any-fs.js";
import { type Facts, ORDINARY } from "../../src/core/facts.js";
import { ON_WINDOWS } from "../../src/core/platform.js";
import { onRealDisk } from "./real-disk.js";
import { type BlockingSystem, blockingSystem, type System, systemOf, waitingSystem } from "./system.js";

function unmocked<S extends System>(system: S): S {
  return systemOf((name) => {
    const method = system[name] as Method;
    // A mock leaves real descriptors alone.
    return (...args) => (typeof args[0] === "number" ? method(...args) : onRealDisk(() => method(...args)));
  });
}

export const waitingHost: System = unmocked(waitingSystem(nodeFs));
export const blockingHost: BlockingSystem = unmocked(blockingSystem(nodeFs));

export const DISK: Facts = {
  ...ORDINARY,
  kind: "disk",
  ...(ON_WINDOWS && { names: "windows", hasDrives: true, ignoresCase: true }),
};
