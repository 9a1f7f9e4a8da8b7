import nodeFs from "node:fs";
import { closing, ignoring, type Task, wait } from "../../../src/runtime/task.js";
import { CallOrder } from "../../sub/call-order.js";
import { Root } from "../../sub/root.js";
import { blockingHost } from "../host.js";
import { nodeMethods } from "../methods.js";
import type { System } from "../system.js";
import { fdPath, O_PATH } from "./proc.js";

/** What a patched `node:fs` says of such an open, or the kernel of its descriptor. */
const NOT_THE_KERNELS = ["ENOENT", "ENOTDIR", "EISDIR", "EINVAL", "ENOTSUP", "EROFS", "EBADF"];

/** Whether the kernel itself opens a directory there. Any other failure may pass, and must not settle it. */
function* isRealDirectory(system: System, path: string): Task<boolean> {
  const fd = yield* ignoring(NOT_THE_KERNELS, () => system.open(path, O_PATH | nodeFs.constants.O_DIRECTORY));
  if (fd === undefined) return false;
  const looking = ignoring(NOT_THE_KERNELS, () => system.stat(fdPath(fd)));
  return (yield* closing({ close: () => system.close(fd) }, looking))?.isDirectory() ?? false;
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
    let isReal = yield* isRealDirectory(system, this.path);
    // A build that removes the directory and makes it again must not weaken confinement for good.
    if (!isReal) isReal = (yield* wait(disk.stat(this.path))) && (yield* isRealDirectory(system, this.path));
    this.kind ??= isReal ? "real" : "virtual";
  }
}
