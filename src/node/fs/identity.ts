// Code written for node:fs takes two entries with one `dev` and `ino` for the same, and an adapter need give neither.

import { has } from "../../core/any-fs.js";
import type { FileInfo } from "../../core/contracts.js";
import { inoOfPath } from "../../core/digest.js";
import { basename, childPath, dirname, normalize } from "../../core/paths.js";
import { realPathTask } from "../../helpers/real-path.js";
import { UNREACHABLE } from "../../helpers/stat.js";
import { ignoring, type Task } from "../../runtime/task.js";
import type { Context } from "./context.js";

/** `info`, which describes `path`, with an identity. One that is made up follows the real path. */
export function* identified({ fs, spareDevice }: Context, path: string, info: FileInfo): Task<FileInfo> {
  if (info.ino !== undefined) return info.dev === undefined ? { ...info, dev: spareDevice } : info;
  const [through, last] = info.type === "symlink" ? [dirname(path), basename(path)] : [path, "."];
  const mayDiffer = has(fs, "readlink") || has(fs, "realPath");
  // An open file may have lost its path.
  const real = mayDiffer ? yield* ignoring(UNREACHABLE, realPathTask(fs, through)) : undefined;
  return { ...info, dev: info.dev ?? spareDevice, ino: inoOfPath(normalize(`/${childPath(real ?? through, last)}`)) };
}
