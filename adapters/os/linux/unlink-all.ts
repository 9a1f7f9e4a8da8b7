import { isName } from "../../../src/core/paths.js";
import { waitingHost } from "../host.js";

/**
 * Unlinks `names` in the directory that `prefix` leads to, on the thread pool, and returns those that it could not.
 * Freeing blocks can wait for the device, so this beats a blocking loop, and holds no event loop.
 */
export async function unlinkAll(prefix: string, names: readonly string[]): Promise<string[]> {
  const outcomes = await Promise.allSettled(
    names.map((name) => (isName(name) ? waitingHost("unlink", prefix + name) : Promise.reject())),
  );
  return names.filter((_, at) => outcomes[at]?.status === "rejected");
}
