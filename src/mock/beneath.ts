import type { AnyFile } from "../core/any-fs.js";
import type { FS } from "../core/contracts.js";
import { fastPathsOf } from "../core/facts.js";
import { defineWrapper } from "../define/define-wrapper.js";
import { forward, forwardFile, type Intercept } from "../define/forward.js";
import { after } from "../runtime/task.js";
import type { OnOneDisk } from "./switchboard.js";

/**
 * An adapter may itself use `node:fs`, and must not be led back into the mock. So it and its files work on the disk
 * that the mock covers: an outer mock, or else the real one.
 */
export function beneathMock(fs: FS, beneath: OnOneDisk): FS {
  if (fastPathsOf(fs).volume) return fs;
  const shield: Intercept<string> = (name, args, next) => {
    const result = beneath(() => next(args));
    return name.startsWith("open") ? after(result, (file) => forwardFile(file as AnyFile, shield)) : result;
  };
  return defineWrapper(fs, { methods: (base) => forward(base, shield) });
}
