import type { Ability } from "../../src/core/abilities.js";
import { type AnyFS, has } from "../../src/core/any-fs.js";
import { fail, Refusal, refuseToLeave, toPathError } from "../../src/core/errors.js";
import { identityOf } from "../../src/core/info.js";
import { childPath, trimSlashes } from "../../src/core/paths.js";
import { checkPathLength, type LastLink, type Namespace } from "../../src/core/resolver.js";
import { startsAtVolume } from "../../src/core/windows-paths.js";
import { realPathTask } from "../../src/helpers/real-path.js";
import { statTask, unlessMissing } from "../../src/helpers/stat.js";
import { type Found, resolvedPath, resolveTask } from "../../src/helpers/support/resolve.js";
import { withSlashes } from "../../src/helpers/support/windows-names.js";
import { ignoring, type Task } from "../../src/runtime/task.js";

/** An empty name, `.`, `..` or a trailing slash. */
const NEEDS_WALK = /(^|\/)\.{0,2}(\/|$)/;

/** The rest of an absolute `path` after the directory `top`, if it starts with that. */
function below(top: string, path: string, ignoresCase: boolean): string | undefined {
  const names = path.split("/");
  let at = names[0] === "" ? 1 : 0;
  for (const wanted of top.split("/")) {
    if (wanted === "" || wanted === ".") continue;
    while (names[at] === "" || names[at] === ".") at++;
    const name = names[at++];
    if (name !== wanted && !(ignoresCase && name?.toUpperCase() === wanted.toUpperCase())) return undefined;
  }
  return `/${names.slice(at).join("/")}`;
}

/** The path by which `base` knows `dir`, through no link where it can tell. */
function* pathOfDirectory(base: AnyFS, dir: string): Task<string | undefined> {
  const real = yield* ignoring(["ENOENT"], realPathTask(base, dir));
  if (dir[0] === "/" || has(base, "realPath")) return real;
  // That was a walk from "/", but behind a wrapper of `osFS()` such a path starts elsewhere.
  const meant = yield* unlessMissing(statTask(base, dir));
  if (!meant) return real;
  return real && identityOf(yield* statTask(base, real)) === identityOf(meant) ? real : trimSlashes(dir);
}

/** The whole-file calls name the step that failed, and a look-up is part of their `open`. */
function* asOpening<T>(task: Task<T>, path: string): Task<T> {
  try {
    return yield* task;
  } catch (error) {
    throw error instanceof Refusal ? error : toPathError(error, "open", path);
  }
}

/** The directory that an FS is confined to. It turns callers' paths into paths of the base that lie inside. */
export class Root {
  /** Empty until `find` succeeds. That is tried at first use, so the directory may be made after the FS is. */
  path = "";
  private spellings: string[] = [];
  private isOnWindows = false;

  constructor(readonly dir: string) {}

  *find(base: AnyFS): Task<void> {
    const dir = yield* withSlashes(base, this.dir);
    const path =
      (yield* pathOfDirectory(base, dir)) ?? fail("ENOENT", "the root directory of this file system does not exist");
    if ((yield* statTask(base, path)).type !== "directory") fail("ENOTDIR", "the root is not a directory");
    if (this.path) return;
    this.path = path;
    this.isOnWindows = startsAtVolume(path);
    this.spellings = [path, dir].filter((each) => this.isAbsolute(each));
  }

  private isAbsolute(path: string): boolean {
    return path[0] === "/" || (this.isOnWindows && startsAtVolume(path));
  }

  /** An absolute path of the base as the caller would write it. Undefined if it lies outside. */
  readonly outer = (path: string): string | undefined => {
    for (const top of this.spellings) {
      const rest = below(top, path, this.isOnWindows);
      if (rest) return rest;
    }
    return undefined;
  };

  /** The path in the base, for one that is only names. Links may lie on it. */
  plain(path: string): string | undefined {
    const names = path[0] === "/" ? path.slice(1) : path.startsWith("./") ? path.slice(2) : path;
    if (NEEDS_WALK.test(names)) return undefined;
    checkPathLength(path);
    return childPath(this.path, names);
  }

  /** The path in the base on which the call follows no link, as `lookUps` shows it name by name. */
  *walk(lookUps: AnyFS, ability: Ability, path: string, lastLink: LastLink): Task<string> {
    const space: Namespace<Found> = {
      root: { type: "directory", path: this.path },
      parentOf: (dir) => dir.parent ?? refuseToLeave(),
      targetOf: ({ target = "" }) => (this.isAbsolute(target) ? (this.outer(target) ?? refuseToLeave()) : target),
    };
    const resolving = resolveTask(lookUps, path, lastLink, space);
    const walk = yield* ability === "readFile" || ability === "writeFile" ? asOpening(resolving, path) : resolving;
    // A trailing slash makes macOS follow a link that Linux would not, so the base is not asked.
    if (walk.trailingSlash && !walk.isDots) {
      const isLink = walk.node?.type === "symlink";
      const opens = ability === "openFile" || ability === "writeFile";
      if (lastLink === "create" || (isLink && opens)) fail("EISDIR");
      if (isLink) fail(ability === "mkdir" || ability === "symlink" || ability === "link" ? "EEXIST" : "ENOTDIR");
    }
    return resolvedPath(walk, lastLink);
  }
}
