/** The part of `node:fs`'s Stats that tells one version of a file from another. `mode` has the type bits. */
export interface Glimpse {
  dev: number;
  ino: number;
  mode: number;
  size: number;
  mtimeMs: number;
  ctimeMs: number;
}

/**
 * One blocking `lstat` on the real disk, of a relative path without `.` or `..`. Undefined if nothing is there; any
 * other failure is thrown. It is not confined, so use it only to learn that what the FS gave before is still so.
 */
export type Glance = (path: string) => Glimpse | undefined;

/** For each FS that shows the disk's bytes as they are. By identity, so that a wrapper is never passed by. */
export const glances = /* @__PURE__ */ new WeakMap<object, Glance>();
