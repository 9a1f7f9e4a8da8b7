import { setTimeout } from "node:timers/promises";
import { type NodeMethods, nodeMethods } from "../methods.js";
import type { System } from "../system.js";
import { lastName } from "./disk.js";
import { windowsSystem } from "./system.js";
import { watchNatively } from "./watch.js";

function sleepBlocking(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** `nodeMethods` for a Windows disk. They take paths with either separator, and give them with slashes. */
export function windowsMethods(system: System, blocking: System): NodeMethods {
  const sleep = system === blocking ? sleepBlocking : setTimeout;
  const now = windowsSystem(blocking, sleepBlocking);
  return {
    ...nodeMethods(windowsSystem(system, sleep), now, { nameOf: lastName }),
    watch: (path, options) => watchNatively(now, path, options),
  };
}
