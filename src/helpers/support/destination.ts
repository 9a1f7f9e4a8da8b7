import { type AnyFS, has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { fail } from "../../core/errors.js";
import { childPath } from "../../core/paths.js";
import { ignoring, type Task, wait } from "../../runtime/task.js";
import { realPathTask } from "../real-path.js";
import { lstatTask } from "../stat.js";
import { isAbsolute, parentOf } from "./native-paths.js";
import { isConfined } from "./probe.js";

/** The file that a write to `path` would reach, through links that may dangle. */
export function* destinationOf(fs: AnyFS, path: string): Task<[string, FileInfo | undefined]> {
  for (let at = path; ; ) {
    const info = yield* ignoring(["ENOENT"], lstatTask(fs, at));
    if (info?.type !== "symlink" || !has(fs, "readlink")) return [at, info];
    // A loop of links fails here.
    const real = yield* ignoring(["ENOENT"], realPathTask(fs, at));
    const target = real ?? (yield* wait(fs.readlink(at)));
    const startsAnew = real !== undefined || (yield* isAbsolute(fs, target));
    if (!real && startsAnew && (yield* isConfined(fs))) {
      fail("ENOTSUP", "a confined file system cannot tell where a dangling absolute link leads");
    }
    at = startsAnew ? target : childPath(parentOf(at), target);
  }
}
