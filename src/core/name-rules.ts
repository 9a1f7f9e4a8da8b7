// What Linux refuses from the shape of the tree alone, in the kernel's order. Permissions are checked after these.
import type { FileType } from "./contracts.js";
import { fail } from "./errors.js";
import { checkNameLength, type Resolver } from "./resolver.js";

type Typed = { readonly type: FileType };

/** For an open that may create. True if it will. */
export function checkCreate(walk: Resolver<Typed>, exclusive: boolean): boolean {
  if (walk.trailingSlash && !walk.isDots) fail("EISDIR");
  if (walk.node && exclusive) fail("EEXIST");
  checkNameLength(walk.name);
  return !walk.node;
}

export function checkNewName(walk: Resolver<Typed>, forDirectory: boolean): void {
  if (walk.node) fail("EEXIST");
  checkNameLength(walk.name);
  if (walk.trailingSlash && !forDirectory) fail("ENOENT");
}

/** Returns what would be removed. */
export function checkRemove<N extends Typed>(walk: Resolver<N>): N {
  if (walk.isDots) fail(walk.name === "." ? "EINVAL" : walk.name === ".." ? "ENOTEMPTY" : "EBUSY");
  return walk.existing();
}

/** Returns what would be renamed. `holds` tells whether `dir` is `top` or lies below it. */
export function checkRename<N extends Typed>(
  from: Resolver<N>,
  to: Resolver<N>,
  holds: (top: N, dir: N) => boolean,
): N {
  if (from.isDots || to.isDots) fail("EBUSY");
  const node = from.existing(false);
  checkNameLength(to.name);
  if (node.type !== "directory" && (from.trailingSlash || to.trailingSlash)) fail("ENOTDIR");
  if (holds(node, to.dir)) fail("EINVAL");
  if (to.node && holds(to.node, from.dir)) fail("ENOTEMPTY");
  return node;
}

export function checkReplace(node: Typed, replaced: Typed): void {
  const isDirectory = node.type === "directory";
  if (isDirectory !== (replaced.type === "directory")) fail(isDirectory ? "ENOTDIR" : "EISDIR");
}
