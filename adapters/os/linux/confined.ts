// Confinement by the kernel. A call is first tried on its path as written, by methods that follow no link. If there is
// one, the path is resolved inside the root, and the call is tried on the result.

import type { Ability } from "../../../src/core/abilities.js";
import type { AnyFS, Maybe, Method } from "../../../src/core/any-fs.js";
import { codeOf, Refusal, rethrow } from "../../../src/core/errors.js";
import { stateFacts } from "../../../src/core/facts.js";
import type { LastLink } from "../../../src/core/resolver.js";
import { after, catching, start, type Task, wait } from "../../../src/runtime/task.js";
import { checkedGuard } from "../../sub/checked.js";
import { confine, locateAll, locateAtOnce } from "../../sub/confine.js";
import type { Root } from "../../sub/root.js";
import { blockingHost, DISK, waitingHost } from "../host.js";
import { type NodeMethods, nodeMethods } from "../methods.js";
import type { System } from "../system.js";
import { withinDescriptorLimit } from "./descriptor-limit.js";
import type { DiskRoot } from "./disk-root.js";
import { noFollowMethods } from "./no-follow.js";
import { freshPathFds, LINK_IN_THE_WAY } from "./path-fd.js";

/** Each further try means that another process has changed the path under us. */
const MOST_TRIES = 40;

/** The kernel's `ELOOP` is its answer to `O_NOFOLLOW`. The resolver's is a real loop. */
function metLink(error: unknown): boolean {
  return error === LINK_IN_THE_WAY || (codeOf(error) === "ELOOP" && !(error instanceof Refusal));
}

/** Makes a call of `disk`. `args` hold the caller's paths, and `method` gets paths in the root that have no link. */
type Inside = <A extends unknown[], T>(ability: Ability, method: (...args: A) => Maybe<T>, ...args: A) => Maybe<T>;

function* resolving(root: Root, disk: NodeMethods, ability: Ability, method: Method, args: unknown[]): Task<unknown> {
  // A link that is none any more was replaced just now, so the walk starts again.
  const startAgain = (error: unknown): never => rethrow(codeOf(error) === "EINVAL" ? LINK_IN_THE_WAY : error);
  const readlink = (path: string) => catching(() => disk.readlink(path), startAgain);
  const locate = (path: string, lastLink: LastLink) => root.walk({ ...disk, readlink }, ability, path, lastLink);
  for (let tries = 1; ; tries++) {
    try {
      return yield* wait(method(...(yield* locateAll(ability, args, locate))));
    } catch (error) {
      if (!metLink(error) || tries === MOST_TRIES) throw error;
    }
  }
}

type Call = (ability: Ability, args: unknown[]) => unknown;

/** Makes calls as `sub` would. */
function checkedCalls(root: DiskRoot, system: System): Call {
  const disk: AnyFS = stateFacts(nodeMethods(system, blockingHost), DISK);
  const guard = checkedGuard(disk, root, root.order, system !== waitingHost);
  return (ability, args) => guard(ability, args, (inner) => (disk[ability] as Method)(...inner));
}

/** The bare methods of the disk below `root`. */
export function confinedMethods(root: DiskRoot, system: System, withPathFd = freshPathFds(system, root)): NodeMethods {
  const disk = noFollowMethods(root, system, withPathFd);
  const plain = (path: string): string | undefined => root.plain(path);
  let callChecked: Call | undefined;
  function attempt(ability: Ability, method: Method, ...args: unknown[]): unknown {
    if (!root.kind) return after(start(root.examine(system)), () => attempt(ability, method, ...args));
    if (root.kind === "virtual" && ability !== "watch") {
      callChecked ??= checkedCalls(root, system);
      return callChecked(ability, args);
    }
    // A watch would report a link only later, through its iterator.
    const inner = ability === "watch" ? undefined : locateAtOnce(ability, args, plain);
    const resolve = () => start(resolving(root, disk, ability, method, args));
    if (!inner) return resolve();
    return catching(method.bind(disk, ...inner), (error) => (metLink(error) ? resolve() : rethrow(error)));
  }
  const limited: typeof attempt = (...args) => withinDescriptorLimit(() => attempt(...args));
  const inside = (system === waitingHost ? limited : attempt) as Inside;
  return {
    ...confine(disk, root, (ability, args, next) => inside(ability, (...inner) => next(inner), ...args)),
    // The everyday calls are written out, so that go-to-definition finds them.
    open: (path) => inside("open", disk.open, path),
    openFile: (path, flags, options) => inside("openFile", disk.openFile, path, flags, options),
    stat: (path) => inside("stat", disk.stat, path),
    readDir: (path) => inside("readDir", disk.readDir, path),
    readFile: (path, options) => inside("readFile", disk.readFile, path, options),
    writeFile: (path, bytes, options) => inside("writeFile", disk.writeFile, path, bytes, options),
    // A watch starts within its call.
    ...(system === waitingHost && {
      watch: (path, options) => confinedMethods(root, blockingHost).watch(path, options),
    }),
  };
}
