import type { AnyFile, AnyFS } from "../../core/any-fs.js";
import { closing, ignoring, type Task } from "../../runtime/task.js";
import { openFileTask } from "./calls.js";

/** Makes what was written durable. Node's `--permission` forbids that, and a save must go on without it. */
export function flushFile(file: AnyFile): Task<void> {
  return ignoring(["ERR_ACCESS_DENIED"], () => file.fsync?.());
}

/** Makes a file's bytes or a directory's names durable, where the system can open and sync it. */
export function* flushPath(fs: AnyFS, path: string): Task<void> {
  const cannot = ["EISDIR", "ENOTSUP", "EINVAL", "EPERM", "EACCES", "EBADF", "ERR_ACCESS_DENIED"];
  const file = yield* ignoring(cannot, openFileTask(fs, path, "r"));
  if (file) yield* closing(file, ignoring(cannot, flushFile(file)));
}
