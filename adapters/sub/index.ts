import type { Ability } from "../../src/core/abilities.js";
import type { AnyFS, WithSync } from "../../src/core/any-fs.js";
import { checkPath } from "../../src/core/arguments.js";
import type { FS } from "../../src/core/contracts.js";
import { checked } from "../../src/core/errors.js";
import { normalize } from "../../src/core/paths.js";
import { defineWrapper } from "../../src/define/define-wrapper.js";
import type { Intercept } from "../../src/define/forward.js";
import { labelOf, printedAs } from "../../src/define/printing.js";
import { CallOrder } from "./call-order.js";
import { checkedGuard } from "./checked.js";
import { confine } from "./confine.js";
import { confinedFacts } from "./facts.js";
import { Root } from "./root.js";

/** What a wrapper keeps of `F`: its abilities and its `sync` view. */
export type Wrapped<F extends FS> = Pick<F, keyof F & (Ability | "sync")> & FS;

/**
 * The directory `dir` of `fs` as an FS of its own. A path that would leave it, by `..` or through a link, fails with
 * `EACCES`, even if it would come back in. `dir` must exist by the first call, and if it is a link it is resolved once.
 *
 * Link targets are stored as given. An absolute target means what it does to `fs`, and is followed only if that lies
 * inside `dir`, so use relative ones to be portable. On a disk that ignores case, an absolute one must spell `dir` as
 * you or the disk do.
 *
 * Each path is checked and then used. No call through this FS can swap in a link between the two, since `rename`,
 * `symlink` and `link` wait for the calls that use a path through their target. A `sync` call cannot wait, so it fails
 * with `EBUSY` instead. Another FS or another process can swap one in, so on a disk prefer `osFS(dir)`.
 *
 * No confinement stops:
 * - a hard link or a mount point that already lies in `dir`;
 * - a call, or an open file, from going on in a directory that someone moves out of `dir` meanwhile;
 * - someone who can replace `dir` itself, or a directory above it;
 * - links that the adapter beneath follows, but does not show through `lstat`.
 *
 * Over a Windows disk, whatever wrappers lie between, these names are `EACCES`. They are not served either, nor copied
 * there out of an archive or a bucket.
 * - A name with a backslash or a colon, such as `..\x`, `C:` or `a.txt::$DATA`, is always refused.
 * - A device's name such as `NUL` or `con.txt`, a name that ends in a dot or a space, and one with `<>"|?*` or a
 *   control code are refused unless the directory lists them.
 * - A short alias is refused if it leads to an entry with another name, as `ENV~1` does to `.env`.
 *
 * On macOS, a name that hides a leading dot behind characters that HFS+ ignores is refused as such an alias too.
 */
export function sub<F extends FS>(fs: F, dir: string): Wrapped<F> {
  checked("sub", dir, () => checkPath(dir));
  const [root, order, { sync }] = [new Root(dir), new CallOrder(), fs as WithSync];
  const guard = (base: AnyFS, blocks: boolean): Intercept => checkedGuard(base, root, order, blocks);
  const view: Wrapped<F> = defineWrapper(fs, {
    methods: (base, blocks) => confine(base, root, guard(base, blocks), blocks ? undefined : sync && guard(sync, true)),
    facts: (facts, base) => confinedFacts(facts, base, root),
    paths: { guard, toBase: (path) => dir + normalize(`/${path}`) },
  });
  return printedAs(view, `sub(${labelOf(fs)}, ${JSON.stringify(dir)})`);
}
