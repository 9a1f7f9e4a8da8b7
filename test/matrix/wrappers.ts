// The wrappers of the matrix.
import nodeFs from "node:fs";
import { can, memoryFS, mount, overlay, readOnly, sub } from "everyfs";
import { wrap, wrapFile } from "everyfs/adapter";
import { withMockFs } from "everyfs/mock";
import { fromNodeFs, toNodeFs } from "everyfs/node";
import { portable } from "everyfs/testing";
import { abilitiesOf } from "../../src/core/any-fs.js";
import { folder } from "../support/index.js";
import { withOddity } from "./bases.js";

/** A module shaped like `node:fs` has every function, whatever lies behind it. */
function likeBase(fs, base) {
  const lacks = abilitiesOf(fs).filter((name) => !can(base, name));
  return withOddity({ ...fs, sync: base.sync && fs.sync }, { lacks });
}

function overriding(base) {
  const open = async (path) => wrapFile(await base.open(path), {});
  const openFile = async (...args) => {
    const file = await base.openFile(...args);
    return wrapFile(file, { close: () => file.close() });
  };
  return wrap(base, { open, ...(base.openFile && { openFile, remove: (path) => base.remove(path) }) });
}

function underMock(base, play) {
  // An empty real folder lies beneath, so that a call which missed the mock could do no harm.
  const at = folder();
  return withMockFs(base, () => play(sub(likeBase(fromNodeFs(nodeFs), base), at)), { at });
}

/**
 * `over(base, play, options)` plays on the wrapper.
 *
 * - `dir`: where in the base its files lie.
 * - `isShifted`: its root is not its base's, so `..` there and absolute links lead elsewhere.
 * - `needsCase`: it refuses the other spellings that are played where case is ignored.
 * - `writes`: when the base changes, if not at once: `"never"` or at `"commit"`.
 */
export const WRAPPERS = {
  "no wrapper": { over: (base, play) => play(base) },
  overlay: { over: (base, play, { user }) => play(overlay(base, { user })), writes: "never" },
  "overlay with commit": { over: (base, play, { user }) => play(overlay(base, { user })), writes: "commit" },
  sub: { over: (base, play) => play(sub(base, "inner")), dir: "inner", isShifted: true },
  mount: { over: (base, play) => play(mount({ "/": base })) },
  "a lower mount": {
    over: (base, play) => play(sub(likeBase(mount({ "/": memoryFS(), "/m/n": base }), base), "m/n")),
    isShifted: true,
  },
  readOnly: { over: (base, play) => play(readOnly(base)), writes: "never" },
  "wrap with before": { over: (base, play) => play(wrap(base, { before() {} })) },
  "wrap with overrides": { over: (base, play) => play(overriding(base)) },
  portable: { over: (base, play) => play(portable(base)), needsCase: true },
  toNodeFs: { over: (base, play) => play(likeBase(fromNodeFs(toNodeFs(base, { cwd: "/" })), base)) },
  "the mock": { over: underMock, isShifted: true },
};
