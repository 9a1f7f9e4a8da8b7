import { constants } from "../../../adapters/os/real-disk.js";
import type { AnyFS } from "../../core/any-fs.js";
import { fail } from "../../core/errors.js";
import { isOneFile } from "../../helpers/copy/same-file.js";
import { copyFileTask } from "../../helpers/copy-file.js";
import { statTask, UNREACHABLE } from "../../helpers/stat.js";
import { writeFileTask } from "../../helpers/write-file.js";
import { ignoring, type Task } from "../../runtime/task.js";
import { bitsArgument, pathArgument } from "./arguments.js";
import type { Operation } from "./context.js";
import { accessTask, invoke, onPaths } from "./steps.js";
import { RUNNING_NODE } from "./versions.js";

const UNABLE = ["ENOTSUP", "EPERM", "EINVAL"];

/** As libuv does it, except that a failure never removes the destination. */
function* copyLikeNode(fs: AnyFS, from: string, to: string, bits: number): Task<void> {
  const ends = { fromFs: fs, from, toFs: fs, to };
  yield* accessTask(fs, from, 4);
  const source = yield* statTask(fs, from);
  if (source.type === "directory") fail("EISDIR");
  if (bits & constants.COPYFILE_FICLONE_FORCE) fail("ENOTSUP", "files cannot be cloned here");
  const isExclusive = (bits & constants.COPYFILE_EXCL) !== 0;
  // Made writable first: the copy sets the real mode.
  if (isExclusive) yield* writeFileTask(fs, to, "", { flags: "wx", mode: 0o600 });
  const target = isExclusive ? undefined : yield* ignoring(UNREACHABLE, statTask(fs, to));
  if (target && (yield* isOneFile(ends, source, target))) return yield* accessTask(fs, to, 2);
  yield* copyFileTask(ends);
  if (!RUNNING_NODE.copyKeepsOwner) return;
  const { uid = -1, gid = -1, size, mtimeMs, atimeMs = mtimeMs } = source;
  // libuv sets the times before it writes, so only an empty file keeps them.
  if (size === 0) yield* ignoring(UNABLE, invoke(fs, "utimes", to, atimeMs, mtimeMs));
  yield* ignoring(UNABLE, invoke(fs, "chown", to, uid, gid));
}

export const copyFile: Operation<void> = (context, from, to, mode) => {
  const ends = [pathArgument(from, "src"), pathArgument(to, "dest")] as const;
  const bits = bitsArgument(mode);
  return onPaths(context, "copyfile", ...ends, (fs, source, target) => copyLikeNode(fs, source, target, bits));
};
