import { createHash, type Hash } from "node:crypto";
import type { SyncFS } from "../core/abilities.js";
import { type Face, type FileFace, needOfFile, syncOf } from "../core/any-fs.js";
import type { FS, SignalOptions } from "../core/contracts.js";
import { PathError } from "../core/errors.js";
import { withOpen } from "../helpers/support/shortcut.js";
import { copyTask } from "../io/copy.js";
import { type Pace, runPaced, runUnpaced } from "../runtime/job.js";
import { type Maybe, start, type Task } from "../runtime/task.js";

function* hashFileTask(fs: Face, path: string, algorithm: string, pace: Pace): Task<string> {
  let hash: Hash;
  try {
    hash = createHash(algorithm);
  } catch (cause) {
    throw new PathError("EINVAL", "hashFile", path, {
      cause,
      reason: `unknown algorithm ${JSON.stringify(algorithm)}`,
    });
  }
  yield* withOpen(fs, path, function* (file: FileFace) {
    needOfFile(file, "read", path);
    const write = (bytes: Uint8Array): Maybe<void> => {
      hash.update(bytes);
      return start(pace.step(bytes.length / 4096));
    };
    yield* copyTask(file, { write }, pace.signal);
  });
  return hash.digest("hex");
}

/** The file's digest in hex, by any algorithm of `node:crypto`. It streams. */
export function hashFile(fs: FS, path: string, algorithm = "sha256", options?: SignalOptions): Promise<string> {
  return runPaced(options?.signal, (pace) => hashFileTask(fs, path, algorithm, pace));
}

/** `hashFile`, on the `sync` view. */
export function hashFileSync(fs: SyncFS, path: string, algorithm = "sha256", options?: SignalOptions): string {
  return runUnpaced(options?.signal, (pace) => hashFileTask(syncOf(fs, "open", path), path, algorithm, pace));
}
