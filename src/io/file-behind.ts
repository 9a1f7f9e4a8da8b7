import type { Handle } from "../core/contracts.js";
import { identityOf } from "../core/info.js";

/** The identity of the file that a source reads or a sink writes, if that can be told. */
export async function identityBehind(end: object): Promise<string | undefined> {
  const { stat, path } = end as Partial<Handle> & { path?: string };
  if (typeof stat === "function") return identityOf((await stat.call(end)) ?? {});
  // Node's file streams have a descriptor and a path. They report themselves what is wrong with that.
  if (!("fd" in end && path)) return undefined;
  const disk = globalThis.process?.getBuiltinModule?.("node:fs");
  const found = await disk?.promises.stat(path, { bigint: true }).catch(() => undefined);
  return found && identityOf({ dev: Number(found.dev), ino: Number(found.ino), exactIno: String(found.ino) });
}
