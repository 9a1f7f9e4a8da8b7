// Confinement over any base: each path is checked and then used. `CallOrder` lets no other call come between.
import type { Ability } from "../../src/core/abilities.js";
import { type AnyFS, has, pathPositions } from "../../src/core/any-fs.js";
import { fastPathsOf } from "../../src/core/facts.js";
import type { FastPaths } from "../../src/core/fast-paths.js";
import { lastLinkOf } from "../../src/core/last-link.js";
import { basename, dirname } from "../../src/core/paths.js";
import type { LastLink } from "../../src/core/resolver.js";
import { forward, type Intercept } from "../../src/define/forward.js";
import { lstatTask } from "../../src/helpers/stat.js";
import { isLinkFree } from "../../src/helpers/support/resolve.js";
import { mayBeMisread, refuseMisreadName } from "../../src/helpers/support/windows-names.js";
import { after, start, type Task } from "../../src/runtime/task.js";
import type { CallOrder } from "./call-order.js";
import { locateAll, locateAtOnce } from "./confine.js";
import type { Root } from "./root.js";

function* screenedLstat(base: AnyFS, path: string): ReturnType<typeof lstatTask> {
  yield* refuseMisreadName(base, dirname(path), basename(path));
  return yield* lstatTask(base, path);
}

/** What a walk needs of `base`. No name reaches it that it would take for a path or a device, link targets included. */
function lookUpsOf(base: AnyFS): AnyFS {
  return {
    ...forward(base, undefined, ["open", "readlink", "access"]),
    lstat: (path) => start(screenedLstat(base, path)),
  };
}

class PathChecker {
  private readonly lookUps: AnyFS;
  private readonly followsNoLink: FastPaths["followsNoLink"];
  readonly showsLinks: boolean;

  constructor(
    private readonly base: AnyFS,
    private readonly root: Root,
  ) {
    this.lookUps = lookUpsOf(base);
    this.followsNoLink = fastPathsOf(base).followsNoLink;
    this.showsLinks = has(base, "lstat");
  }

  private plain(path: string): string | undefined {
    return this.root.path === "" || mayBeMisread(path) ? undefined : this.root.plain(path);
  }

  /** For a base that shows no links, or can say for nothing that none is in the way. */
  readonly locateAtOnce = (path: string, lastLink: LastLink): string | undefined => {
    if (this.showsLinks && !this.followsNoLink) return undefined;
    const inner = this.plain(path);
    return inner && (!this.followsNoLink || this.followsNoLink(inner, lastLink)) ? inner : undefined;
  };

  private *locate(ability: Ability, path: string, lastLink: LastLink): Task<string> {
    const inner = this.plain(path);
    if (inner && (!this.showsLinks || (yield* isLinkFree(this.base, this.root.path, inner, lastLink)))) return inner;
    return yield* this.root.walk(this.lookUps, ability, path, lastLink);
  }

  *locateAll(ability: Ability, args: unknown[]): Task<unknown[]> {
    const { root, lookUps } = this;
    if (root.path === "") yield* root.find(this.base);
    try {
      return yield* locateAll(ability, args, (path, lastLink) => this.locate(ability, path, lastLink));
    } catch (error) {
      // Of two bad paths the first is reported, and only a walk finds all that is wrong with it.
      if (pathPositions(ability).length > 1) {
        yield* root.walk(lookUps, ability, args[0] as string, lastLinkOf(ability, args, 0));
      }
      throw error;
    }
  }
}

/** The guard for a base, or for its `sync` view, which shares `root` and `order`. */
export function checkedGuard(base: AnyFS, root: Root, order: CallOrder, blocks: boolean): Intercept {
  const checker = new PathChecker(base, root);
  return (ability, args, act) => {
    // A base that can answer `followsNoLink` also acts within the call, so nothing can come between.
    const inner = order.isIdle ? locateAtOnce(ability, args, checker.locateAtOnce) : undefined;
    if (inner) return act(inner);
    const locate = (): Task<unknown[]> => checker.locateAll(ability, args);
    if (!checker.showsLinks) return after(start(locate()), act);
    return start(blocks ? order.blocking(base, ability, locate, act) : order.waiting(ability, locate, act));
  };
}
