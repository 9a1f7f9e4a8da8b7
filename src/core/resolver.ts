import { isLongerThan } from "./bytes.js";
import type { FileType } from "./contracts.js";
import { fail } from "./errors.js";
import type { Access } from "./flags.js";

const MAX_LINKS = 40;
const SLASH = 47;

/**
 * What a call does with a link in the last place, as in path_resolution(7).
 * - `follow`: stat, open.
 * - `nofollow`: lstat, readlink. A trailing slash follows all the same.
 * - `parent`: mkdir, remove, rename. Never follows.
 * - `create`: open that may create. Follows, unless there is a trailing slash.
 */
export type LastLink = "follow" | "nofollow" | "parent" | "create";

export function lastLinkOfOpen({ create, exclusive }: Access): LastLink {
  return exclusive ? "parent" : create ? "create" : "follow";
}

/** The tree that a path is resolved in. `N` is whatever the adapter uses for an entry. */
export interface Namespace<N> {
  readonly root: N;
  parentOf(dir: N): N;
  /** The path to continue with for this link. A leading slash restarts from `root`. */
  targetOf(link: N): string;
}

export function checkNameLength(name: string): void {
  if (isLongerThan(name, 255)) fail("ENAMETOOLONG");
}

export function checkPathLength(path: string): void {
  if (isLongerThan(path, 4095)) fail("ENAMETOOLONG");
}

/**
 * Linux's path walk. It does no I/O, so blocking and waiting callers share it:
 *
 *     while (walk.next()) walk.step(lookUp(walk.dir, walk.name));
 *
 * Afterwards `node` is what the path names, if that exists, and `dir` and `name` say where it is or would be.
 */
export class Resolver<N extends { readonly type: FileType }> {
  dir: N;
  /** May be `.` or `..`, and is empty for the path `/`. */
  name = "";
  node: N | undefined;
  trailingSlash = false;
  /** How many were followed. */
  links = 0;
  private isLast = false;
  private end = 0;

  constructor(
    private readonly space: Namespace<N>,
    private path: string,
    private readonly lastLink: LastLink,
  ) {
    this.node = this.dir = space.root;
  }

  /** The current name is no entry of `dir`, so `step` needs no look-up. */
  get isDots(): boolean {
    return this.name === "." || this.name === ".." || this.name === "";
  }

  /** For a caller that knows that the first `length` characters lead to `dir`, through no link. */
  skipTo(length: number, dir: N): void {
    this.end = length;
    this.node = this.dir = dir;
  }

  /** Moves to the next name. False when the walk is over. */
  next(): boolean {
    const { path } = this;
    const start = skipSlashes(path, this.end);
    if (start === path.length) return false;
    const slash = path.indexOf("/", start);
    this.end = slash < 0 ? path.length : slash;
    this.name = path.slice(start, this.end);
    this.isLast = slash < 0 || skipSlashes(path, slash) === path.length;
    this.trailingSlash = this.isLast && slash >= 0;
    return true;
  }

  /** Takes what `dir` holds under `name`. */
  step(found: N | undefined): void {
    const node = this.name === "." ? this.dir : this.name === ".." ? this.space.parentOf(this.dir) : found;
    this.node = node;
    if (node?.type === "symlink" && this.follows()) this.follow(node);
    else if (!this.isLast) this.dir = node?.type === "directory" ? node : this.existing(true);
  }

  /** What the path names, or the error for a call that needs it to exist. */
  existing(mustBeDirectory: boolean = this.trailingSlash): N {
    if (!this.node) {
      checkNameLength(this.name);
      fail("ENOENT");
    }
    if (mustBeDirectory && this.node.type !== "directory") fail("ENOTDIR");
    return this.node;
  }

  private follows(): boolean {
    if (!this.isLast || this.lastLink === "follow") return true;
    return this.lastLink === (this.trailingSlash ? "nofollow" : "create");
  }

  private follow(link: N): void {
    if (++this.links > MAX_LINKS) fail("ELOOP");
    const target = this.space.targetOf(link);
    if (target === "") fail("ENOENT");
    if (target[0] === "/") this.dir = this.space.root;
    this.path = target + this.path.slice(this.end);
    this.end = 0;
    this.name = "";
    this.node = this.dir;
  }
}

function skipSlashes(path: string, from: number): number {
  let at = from;
  while (at < path.length && path.charCodeAt(at) === SLASH) at++;
  return at;
}
