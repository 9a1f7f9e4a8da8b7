// A helper that makes thousands of calls to a local disk is much faster with blocking ones, in slices of a few
// milliseconds, and with one confinement check for each directory.
import type { FileInfo } from "../contracts.js";
import type { Face } from "./face.js";

/** One caller's blocking way to the files of an FS. It keeps the last few directories that it used open. */
export interface Lane {
  /** Takes the same paths as the FS, and gives the same answers and errors as its `sync` view. */
  readonly fs: Face;
  /** `stat`, with undefined in place of `ENOENT`, which saves making an error. */
  find(path: string): FileInfo | undefined;
  /** Closes the directories. It must be called before the event loop gets a turn. The lane stays usable. */
  release(): void;
}

interface Offer {
  methods: [string, unknown][];
  open(): Lane | undefined;
}

/** By identity, so that a wrapper is never passed by. */
const offers = /* @__PURE__ */ new WeakMap<object, Offer>();

export function offerLane(fs: object, open: () => Lane | undefined): void {
  offers.set(fs, { methods: Object.entries(fs), open });
}

/** A new lane. Undefined for any FS but the disk, where a method was replaced, and where blocking may take long. */
export function laneOf(fs: object): Lane | undefined {
  const offer = offers.get(fs);
  return offer?.methods.every(([name, method]) => Reflect.get(fs, name) === method) ? offer.open() : undefined;
}
