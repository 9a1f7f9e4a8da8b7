import { volumeOf } from "../../adapters/memory/index.js";
import {
  type AnyFS,
  abilitiesOf,
  FILE_DEADLINES,
  FILE_READING,
  FILE_WRITING,
  has,
  type Method,
  refusalsOf,
} from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { passBypassesOn } from "../core/shortcuts.js";
import { after } from "../runtime/task.js";
import type { OnOneDisk } from "./switchboard.js";

type Methods = Record<string, Method>;

const FILE_METHODS = [...FILE_READING, ...FILE_WRITING, ...FILE_DEADLINES, "close", "abort"];

/**
 * An adapter may itself use `node:fs`, and must not be led back into the mock. So it and its files work on the disk
 * that the mock covers: an outer mock, or else the real one.
 */
export function beneathMock(fs: FS, beneath: OnOneDisk): FS {
  if (volumeOf(fs)) return fs;
  const shieldedFile = (opened: unknown): Record<string, unknown> => {
    const file = opened as Methods;
    const methods = refusalsOf(file, FILE_WRITING);
    for (const name of FILE_METHODS)
      if (has(file, name)) methods[name] = (...args: unknown[]) => beneath(() => (file[name] as Method)(...args));
    return methods;
  };
  const shielded = (view: AnyFS): AnyFS => {
    const methods = refusalsOf(view);
    for (const name of abilitiesOf(view)) {
      const call: Method = (...args) => beneath(() => (view[name] as Method)(...args));
      methods[name] = name.startsWith("open") ? (...args: unknown[]) => after(call(...args), shieldedFile) : call;
    }
    passBypassesOn(view, methods as AnyFS);
    return methods as AnyFS;
  };
  const { sync } = fs as { sync?: AnyFS };
  return { ...shielded(fs), sync: sync && shielded(sync) } as FS;
}
