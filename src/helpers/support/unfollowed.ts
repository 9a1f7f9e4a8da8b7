import type { AnyFS } from "../../core/any-fs.js";
import { codeOf, leavesRoot, PathError } from "../../core/errors.js";
import type { Task } from "../../runtime/task.js";
import { statTask } from "../stat.js";

function* whyUnfollowed(fs: AnyFS, path: string): Task<string> {
  try {
    yield* statTask(fs, path);
    return "closes a loop";
  } catch (error) {
    if (leavesRoot(error)) return "leads out of the source";
    if (codeOf(error) === "EACCES") return "leads where you may not look";
    return codeOf(error) === "ELOOP" ? "closes a loop" : "leads nowhere";
  }
}

/** Fails with the reason why a walk that follows links has reported this one as a link. */
export function* refuseUnfollowed(op: string, fs: AnyFS, path: string): Task<never> {
  const reason = `this link cannot be followed, since it ${yield* whyUnfollowed(fs, path)}`;
  throw new PathError("ENOTSUP", op, path, { reason, end: "source" });
}
