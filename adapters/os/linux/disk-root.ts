import nodeFs from "node:fs";
import { closing, type Task, wait } from "../../../src/runtime/task.js";
import { CallOrder } from "../../sub/call-order.js";
import { Root } from "../../sub/root.js";
import { blockingHost } from "../host.js";
import { nodeMethods } from "../methods.js";
import type { System } from "../system.js";
import { fdPath, isShortage, O_PATH } from "./proc.js";

/** Whether the kernel itself opens a directory there. */
function* isRealDirectory(system: System, path: string): Task<boolean> {
  try {
    const fd = yield* wait(system.open(path, O_PATH | nodeFs.constants.O_DIRECTORY));
    const stats = yield* closing({ close: () => system.close(fd) }, () => system.stat(fdPath(fd)));
    return stats.isDirectory();
  } catch (error) {
    // A passing shortage must not weaken confinement for good.
    if (isShortage(error)) throw error;
    return false;
  }
}

/** The root of an `osFS(dir)`. */
export class DiskRoot extends Root {
  /**
   * Undefined until `examine` succeeds. A `"virtual"` root lies in an archive that a patched `node:fs` shows as a
   * folder, as Yarn's and Electron's do. The kernel cannot confine calls there, so each path is checked and then used.
   */
  kind: "real" | "virtual" | undefined;
  readonly order: CallOrder = new CallOrder();

  *examine(system: System): Task<void> {
    const disk = nodeMethods(system, blockingHost);
    yield* this.find(disk);
    const isReal = yield* isRealDirectory(system, this.path);
    // One that has just been removed is not virtual.
    if (!isReal) yield* wait(disk.stat(this.path));
    this.kind ??= isReal ? "real" : "virtual";
  }
}
