// Confinement by the kernel. A call is first tried on its path as written, by methods that follow no link. If there is
// one, the path is resolved inside the root, and the call is tried on the result.

import { codeOf, Refusal, rethrow } from "../../../src/core/errors.js";
import type { LastLink } from "../../../src/core/resolver.js";
import type { Intercept } from "../../../src/define/forward.js";
import { Lock } from "../../../src/runtime/lock.js";
import { after, catching, start, type Task, wait } from "../../../src/runtime/task.js";
import { confine, locateAll, locateAtOnce } from "../../sub/confine.js";
import type { Root } from "../../sub/root.js";
import { blockingHost, waitingHost } from "../host.js";
import { type NodeMethods, nodeMethods } from "../methods.js";
import type { System } from "../system.js";
import { noFollowMethods } from "./no-follow.js";
import { freshPathFds, LINK_IN_THE_WAY } from "./path-fd.js";

/** Each further try means that another process has changed the path under us. */
const MOST_TRIES = 40;

/** So that `Promise.all` over 100,000 paths does not run out of descriptors. More would only wait for a thread. */
const CALLS_IN_PROCESS = /* @__PURE__ */ new Lock(128);

/** The kernel's `ELOOP` is its answer to `O_NOFOLLOW`. The resolver's is a real loop. */
function metLink(error: unknown): boolean {
  return error === LINK_IN_THE_WAY || (codeOf(error) === "ELOOP" && !(error instanceof Refusal));
}

function* resolving(root: Root, disk: NodeMethods, ...[ability, args, act]: Parameters<Intercept>): Task<unknown> {
  // A link that is none any more was replaced just now, so the walk starts again.
  const readlink = (path: string) =>
    catching(
      () => disk.readlink(path),
      (error) => rethrow(codeOf(error) === "EINVAL" ? LINK_IN_THE_WAY : error),
    );
  const locate = (path: string, lastLink: LastLink) => root.walk({ ...disk, readlink }, ability, path, lastLink);
  for (let tries = 1; ; tries++) {
    try {
      return yield* wait(act(yield* locateAll(ability, args, locate)));
    } catch (error) {
      if (!metLink(error) || tries === MOST_TRIES) throw error;
    }
  }
}

/** The bare methods of the disk below `root`. */
export function confinedMethods(root: Root, system: System, withPathFd = freshPathFds(system, root)): NodeMethods {
  const disk = noFollowMethods(root, system, withPathFd);
  const plain = (path: string): string | undefined => root.plain(path);
  const guard: Intercept = (ability, args, act) => {
    if (root.path === "")
      return after(start(root.find(nodeMethods(system, blockingHost))), () => guard(ability, args, act));
    // A watch would report a link only later, through its iterator.
    const inner = ability === "watch" ? undefined : locateAtOnce(ability, args, plain);
    const resolve = () => start(resolving(root, disk, ability, args, act));
    return inner
      ? catching(
          () => act(inner),
          (error) => (metLink(error) ? resolve() : rethrow(error)),
        )
      : resolve();
  };
  if (system !== waitingHost) return confine(disk, root, guard);
  const limited = confine(disk, root, (ability, args, act) => CALLS_IN_PROCESS.shared(() => guard(ability, args, act)));
  // A watch starts within its call.
  return { ...limited, watch: (path, options) => confinedMethods(root, blockingHost).watch(path, options) };
}
