// A helper that makes thousands of calls to a local disk is much faster with blocking ones, in slices of a few
// milliseconds, and with one confinement check for each directory.
import { memoryLane } from "../../adapters/memory/lane.js";
import { type AnyFS, isIntact } from "../core/any-fs.js";
import type { FileInfo } from "../core/contracts.js";

/** A blocking way to the files of an FS. It keeps the last few directories that it used open. */
export interface DirectAccess {
  /** Bare methods, for the same paths as the FS. The caller checks their arguments and restates their errors. */
  readonly fs: AnyFS;
  /** `stat`, with undefined in place of `ENOENT`, which saves making an error. */
  find(path: string): FileInfo | undefined;
  /** Unlinks entries of `dir` without blocking. Returns those that are left for the long way, for whatever reason. */
  unlinkAll?(dir: string, names: readonly string[]): Promise<readonly string[]>;
  /** Closes the directories. It must be called before the event loop gets a turn. The direct stays usable. */
  release(): void;
}

interface Offer {
  methods: [string, unknown][];
  open(near: string): DirectAccess | undefined;
}

/** By identity, so that a wrapper is never passed by. */
const offers = /* @__PURE__ */ new WeakMap<object, Offer>();

export function offerLane(fs: object, open: (near: string) => DirectAccess | undefined): void {
  offers.set(fs, { methods: Object.entries(fs), open });
}

/** Undefined where the FS offers none, where a method was replaced, and where a call `near` a path may take long. */
export function laneOf(fs: object, near = "."): DirectAccess | undefined {
  const offer = offers.get(fs);
  // A memoryFS makes no offer, which would cost each fork time and a browser bundle bytes.
  if (!offer) return memoryLane(fs);
  return isIntact(fs, offer.methods) ? offer.open(near) : undefined;
}

/** Lets a wrapper's `view` offer what `adapt` makes of the direct of `base`. All its paths lie in `dir`, if it has one. */
export function passLaneOn(
  view: object,
  base: object,
  adapt: (direct: DirectAccess) => DirectAccess,
  dir?: string,
): void {
  let last: [DirectAccess, adapted: DirectAccess] | undefined;
  offerLane(view, (near) => {
    const direct = laneOf(base, dir ?? near);
    if (direct && direct !== last?.[0]) last = [direct, adapt(direct)];
    return direct && last?.[1];
  });
}
