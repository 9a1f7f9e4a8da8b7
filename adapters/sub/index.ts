import type { Ability } from "../../src/core/abilities.js";
import type { AnyFS } from "../../src/core/any-fs.js";
import { checked, checkPath } from "../../src/core/arguments.js";
import type { FS } from "../../src/core/contracts.js";
import { defineWrapper } from "../../src/define/define-fs.js";
import { passLaneOn } from "../../src/kit/lane.js";
import { View } from "./view.js";

/** What a wrapper keeps of `F`: its abilities and its `sync` view. */
export type Wrapped<F extends FS> = Pick<F, keyof F & (Ability | "sync")> & FS;

/** The directory `dir` of `fs` as an FS of its own. A path that would leave it fails with `EACCES`. */
export function sub<F extends FS>(fs: F, dir: string): Wrapped<F> {
  checked("sub", dir, () => checkPath(dir));
  const view = new View(dir);
  const { sync } = fs as { sync?: AnyFS };
  const confined = defineWrapper<Wrapped<F> & { sync?: object }>(
    view.waiting<AnyFS>(fs, sync),
    sync && view.blocking(sync),
    [fs],
  );
  passLaneOn(confined, fs, (direct) => view.direct(direct, fs), dir);
  if (sync && confined.sync) passLaneOn(confined.sync, sync, (direct) => view.direct(direct, sync), dir);
  return confined;
}
