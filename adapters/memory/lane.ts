// Apart from the engine, so that a bundle without the copying helpers leaves it out.
import type { FileInfo } from "../../src/core/contracts.js";
import type { DirectAccess } from "../../src/kit/lane.js";
import { engine } from "./engine.js";
import { madeFaces } from "./index.js";
import { unlessMissing } from "./name-calls.js";

/** The bare methods behind a memoryFS or its `sync` view. Undefined for any other FS, or if a method was replaced. */
export function memoryLane(fs: object): DirectAccess | undefined {
  const [volume, methods = {}] = madeFaces.get(fs) ?? [];
  if (!volume || Object.entries(methods).some(([name, method]) => Reflect.get(fs, name) !== method)) return undefined;
  const bare = engine(volume);
  return { fs: bare, find: (path) => unlessMissing(() => bare.stat(path) as FileInfo), release() {} };
}
