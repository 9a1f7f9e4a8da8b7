import type { FileInfo, Handle } from "../core/contracts.js";
import { identityOf } from "../core/info.js";

async function describe(end: Partial<Handle> & { path?: string }): Promise<Partial<FileInfo> | undefined> {
  // Node's file streams have a descriptor and a path.
  if (!("fd" in end && end.path)) return end.stat?.();
  const { dev, ino } = await process.getBuiltinModule("node:fs").promises.stat(end.path, { bigint: true });
  return { dev: Number(dev), ino: Number(ino), exactIno: String(ino) };
}

/** The identity of the file that a source reads or a sink writes, if that can be told. */
export async function identityBehind(end: object): Promise<string | undefined> {
  return identityOf((await describe(end).catch(() => undefined)) ?? {});
}
