import type { Ability } from "../src/abilities.js";
import type { FS } from "../src/contracts.js";
import { checked, checkPath } from "../src/kit/arguments.js";
import { defineWrapper } from "../src/kit/define-fs.js";
import type { Face } from "../src/kit/face.js";
import { type Lane, laneOf, offerLane } from "../src/kit/lane.js";
import { View } from "./confine/view.js";

/** What a wrapper keeps of `F`: its abilities and its `sync` view. */
export type Wrapped<F extends FS> = Pick<F, keyof F & (Ability | "sync")> & FS;

/** Lets `face` offer the lane of `base`, confined, whenever that has one. */
function passLaneOn(face: object, base: object, view: View, dir: string): void {
  let last: [Lane, confined: Lane] | undefined;
  offerLane(face, () => {
    const lane = laneOf(base, dir);
    if (lane && lane !== last?.[0]) last = [lane, view.lane(lane, base)];
    return lane && last?.[1];
  });
}

/** The directory `dir` of `fs` as an FS of its own. A path that would leave it fails with `EACCES`. */
export function sub<F extends FS>(fs: F, dir: string): Wrapped<F> {
  checked("sub", dir, () => checkPath(dir));
  const view = new View(dir);
  const { sync } = fs as { sync?: Face };
  const confined = defineWrapper<Wrapped<F> & { sync?: object }>(
    view.waiting<Face>(fs, sync),
    sync && view.blocking(sync),
  );
  passLaneOn(confined, fs, view, dir);
  if (sync && confined.sync) passLaneOn(confined.sync, sync, view, dir);
  return confined;
}
