import type { Ability } from "../src/abilities.js";
import { codeOf, fail } from "../src/errors.js";
import { realPathTask } from "../src/helpers/real-path.js";
import { type Found, resolvedPath, resolveTask } from "../src/helpers/resolve.js";
import { statTask } from "../src/helpers/stat.js";
import { abilitiesOf, type Face, has, type Method, pathPositions, refusalsOf } from "../src/kit/face.js";
import { forwardWatch } from "../src/kit/forward-watch.js";
import { lastLinkOf } from "../src/kit/last-link.js";
import { ignoring, start, type Task, wait } from "../src/kit/task.js";
import { childPath } from "../src/paths.js";
import type { LastLink, Namespace } from "../src/resolver.js";

export interface ConfineOptions {
  /** The blocking face of the same files, so that `watch` can start at once. */
  blocking?: Face | undefined;
  /** Sees every path and link target, and may refuse it. */
  screen?: ((path: string) => void) | undefined;
}

/** An empty name, `.`, `..` or a trailing slash. */
const NEEDS_WALK = /(^|\/)\.{0,2}(\/|$)/;

function leave(): never {
  return fail("EACCES", "the path leaves the root of this file system");
}

/** The rest of an absolute `path` after the directory `top`, if it starts with that. */
function below(top: string, path: string): string | undefined {
  const names = path.split("/");
  let at = 0;
  for (const wanted of top.split("/")) {
    if (wanted === "" || wanted === ".") continue;
    while (names[at] === "" || names[at] === ".") at++;
    if (names[at++] !== wanted) return undefined;
  }
  return `/${names.slice(at).join("/")}`;
}

/** Turns callers' paths into paths of the base that are inside `dir` and pass through no link. */
class Confinement {
  private space: Namespace<Found> | undefined;

  constructor(
    private readonly base: Face,
    private readonly dir: string,
    private readonly screen: ConfineOptions["screen"],
  ) {}

  /** The root is looked for at first use, so it may be made after the FS is. */
  private *findRoot(): Task<Namespace<Found>> {
    const path =
      (yield* ignoring(["ENOENT"], realPathTask(this.base, this.dir))) ??
      fail("ENOENT", "the root directory of this file system does not exist");
    if ((yield* statTask(this.base, path)).type !== "directory") fail("ENOTDIR", "the root is not a directory");
    this.space = {
      root: { type: "directory", path },
      parentOf: (dir) => dir.parent ?? leave(),
      targetOf: ({ target = "" }) => {
        this.screen?.(target);
        if (target[0] !== "/") return target;
        return below(path, target) ?? (this.dir[0] === "/" ? below(this.dir, target) : undefined) ?? leave();
      },
    };
    return this.space;
  }

  *locate(path: string, lastLink: LastLink): Task<string> {
    this.screen?.(path);
    const space = this.space ?? (yield* this.findRoot());
    const plain = path[0] === "/" ? path.slice(1) : path;
    if (has(this.base, "realPath") && !NEEDS_WALK.test(plain)) {
      // One call shows that there is no link on the way, where the walk takes one for each name.
      const whole = childPath(space.root.path, plain);
      if (lastLink === "follow") {
        if (yield* this.isLinkFree(whole)) return whole;
      } else if (!plain.includes("/") || (yield* this.isLinkFree(whole.slice(0, whole.lastIndexOf("/"))))) {
        if (lastLink !== "create" || (yield* this.isNoLink(whole))) return whole;
      }
    }
    return resolvedPath(yield* resolveTask(this.base, path, lastLink, space), lastLink);
  }

  /** Any failure is left to the walk, which cannot be told anything about the outside. */
  private *isLinkFree(path: string): Task<boolean> {
    try {
      return (yield* wait(this.base.realPath?.(path))) === path;
    } catch {
      return false;
    }
  }

  private *isNoLink(path: string): Task<boolean> {
    try {
      return (yield* wait(this.base.lstat?.(path)))?.type === "file";
    } catch (error) {
      return codeOf(error) === "ENOENT";
    }
  }

  *call(ability: Ability, args: unknown[]): Task<unknown> {
    const inner = args.slice();
    for (const at of pathPositions(ability) as readonly number[]) {
      inner[at] = yield* this.locate(args[at] as string, lastLinkOf(ability, args, at));
    }
    const result = yield* wait((this.base[ability] as Method).apply(this.base, inner));
    return ability === "realPath" ? (below(this.space?.root.path ?? "", result as string) ?? leave()) : result;
  }
}

/** The bare methods of `base`, confined to `dir`. */
export function confine(base: Face, dir: string, { blocking = base, screen }: ConfineOptions = {}): Face {
  const confinement = new Confinement(base, dir, screen);
  const bare = refusalsOf(base);
  for (const ability of abilitiesOf(base))
    bare[ability] = (...args: unknown[]) => start(confinement.call(ability, args));
  const face = bare as Face;
  if (has(base, "watch")) {
    face.watch = (path, options) =>
      forwardWatch(path, options, function* () {
        return [{ fs: base, inner: yield* new Confinement(blocking, dir, screen).locate(path, "follow"), outer: path }];
      });
  }
  return face;
}
