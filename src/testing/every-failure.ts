import type { MemoryFS } from "../../adapters/memory/index.js";
import type { Wrapped } from "../../adapters/sub/index.js";
import { PathError } from "../core/errors.js";
import type { Call } from "./fault-rules.js";
import { withFaults } from "./with-faults.js";

/** One run of `everyFailure`. */
export interface Failure<T> {
  /** The call that was made to fail. */
  call: Call;
  /** How `work` ended. */
  outcome: PromiseSettledResult<T>;
  /** The fork as `work` left it, without faults. */
  fs: MemoryFS;
  /** The paths of the files that `work` left open. */
  openFiles: string[];
}

/** The options of `everyFailure`. */
export interface EveryFailureOptions {
  /** Default: `"EIO"`. */
  code?: string | undefined;
}

/**
 * Runs `work` once to count its calls, then once for each of them, on a fresh fork with that call failing.
 * `work` must make the same calls each time, and must succeed when nothing fails.
 */
export async function* everyFailure<T>(
  base: MemoryFS,
  work: (fs: Wrapped<MemoryFS>) => T | Promise<T>,
  { code = "EIO" }: EveryFailureOptions = {},
): AsyncIterableIterator<Failure<T>> {
  if (!base?.fork) throw new PathError("EINVAL", "everyFailure", "", { reason: "the base must be a memoryFS" });
  const start = base.fork();
  const clean = withFaults(start.fork());
  await work(clean);
  for (let after = 0; after < clean.calls.length; after++) {
    const fs = start.fork();
    const faulty = withFaults(fs, [{ code, after, times: 1 }]);
    const [outcome] = await Promise.allSettled([(async () => work(faulty))()]);
    const call = faulty.calls[after];
    if (!call)
      throw new PathError("EINVAL", "everyFailure", "", { reason: "work made fewer calls than on its first run" });
    yield { call, outcome, fs, openFiles: faulty.openFiles() };
  }
}
