import type { Ability } from "../src/abilities.js";
import type { FS } from "../src/contracts.js";
import { checked, checkPath } from "../src/kit/arguments.js";
import { defineWrapper } from "../src/kit/define-fs.js";
import type { Face } from "../src/kit/face.js";
import { confine } from "./confine.js";

/** What a wrapper keeps of `F`: its abilities and its `sync` view. */
export type Wrapped<F extends FS> = Pick<F, keyof F & (Ability | "sync")> & FS;

/** The directory `dir` of `fs` as an FS of its own. A path that would leave it fails with `EACCES`. */
export function sub<F extends FS>(fs: F, dir: string): Wrapped<F> {
  checked("sub", dir, () => checkPath(dir));
  const blocking = (fs as { sync?: Face }).sync;
  return defineWrapper(confine(fs, dir, { blocking }), blocking && confine(blocking, dir));
}
