import { createHash, type Hash } from "node:crypto";
import type { SyncFS } from "../core/abilities.js";
import { type AnyFS, type Maybe, syncOf } from "../core/any-fs.js";
import type { FS, SignalOptions } from "../core/contracts.js";
import { PathError } from "../core/errors.js";
import { withReader } from "../helpers/support/calls.js";
import { copyTask } from "../io/copy.js";
import { type Job, runJob, runJobSync } from "../runtime/job.js";
import { start, type Task } from "../runtime/task.js";

function* hashFileTask(fs: AnyFS, path: string, algorithm: string, job: Job): Task<string> {
  let hash: Hash;
  try {
    hash = createHash(algorithm);
  } catch (cause) {
    throw new PathError("EINVAL", "hashFile", path, {
      cause,
      reason: `unknown algorithm ${JSON.stringify(algorithm)}`,
    });
  }
  const write = (bytes: Uint8Array): Maybe<void> => {
    hash.update(bytes);
    return start(job.step(bytes.length / 4096));
  };
  yield* withReader(fs, path, (file) => copyTask(file, { write }, job.signal));
  return hash.digest("hex");
}

/** The file's digest in hex, by SHA-256 or any other algorithm of `node:crypto`. It streams. */
export function hashFile(fs: FS, path: string, algorithm = "sha256", options?: SignalOptions): Promise<string> {
  return runJob(options?.signal, (job) => hashFileTask(fs, path, algorithm, job));
}

/** `hashFile`, on the `sync` view. */
export function hashFileSync(fs: SyncFS, path: string, algorithm = "sha256", options?: SignalOptions): string {
  return runJobSync(options?.signal, (job) => hashFileTask(syncOf(fs, "open", path), path, algorithm, job));
}
