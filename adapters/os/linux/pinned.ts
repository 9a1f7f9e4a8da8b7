// Confinement by the kernel. A call is first tried on its path as written, through a system that follows no link. If
// there is one, the path is resolved inside the root, and the call is tried on the result.
import type { Ability } from "../../../src/core/abilities.js";
import type { AnyFS } from "../../../src/core/any-fs.js";
import { codeOf } from "../../../src/core/errors.js";
import { type Maybe, start, type Task, wait } from "../../../src/runtime/task.js";
import { confine, type Guard, locateAll, locateAtOnce } from "../../sub/face.js";
import type { Root } from "../../sub/root.js";
import { blockingHost, throughProc } from "../host.js";
import { type NodeMethods, nodeMethods } from "../methods.js";
import type { System } from "../system.js";
import { pinnedSystem } from "./pinned-system.js";
import { LINK_IN_THE_WAY, Pins } from "./pins.js";

/** Each try after the second means that another process has changed the path under us. */
const MOST_TRIES = 40;
/** Calls under way in the whole process. More would only wait for the thread pool, each holding a descriptor. */
const MOST_AT_ONCE = 128;

let underWay = 0;
let queue: (() => void)[] = [];
let leaving: (() => void)[] = [];

async function inTurn<T>(act: () => Maybe<T>): Promise<T> {
  if (underWay < MOST_AT_ONCE) underWay++;
  else await new Promise<void>((resolve) => queue.push(resolve));
  try {
    return await act();
  } finally {
    if (leaving.length === 0 && queue.length > 0) [leaving, queue] = [queue.reverse(), leaving];
    const next = leaving.pop();
    if (next) next();
    else underWay--;
  }
}

/** So that `Promise.all` over 100,000 paths does not run out of descriptors. */
export function bounded(system: System): System {
  return <T>(name: string, ...args: unknown[]) =>
    typeof args[0] === "number" ? system<T>(name, ...args) : inTurn(() => system<T>(name, ...args));
}

function* readlinkOfLink(base: NodeMethods, path: string): Task<string> {
  try {
    return yield* wait(base.readlink(path));
  } catch (error) {
    // It was replaced just now, so the walk starts again.
    throw codeOf(error) === "EINVAL" ? LINK_IN_THE_WAY : error;
  }
}

class PinnedGuard {
  private readonly lookUps: AnyFS;

  constructor(
    private readonly host: AnyFS,
    base: NodeMethods,
    private readonly root: Root,
  ) {
    this.lookUps = { ...base, readlink: (path) => start(readlinkOfLink(base, path)) };
  }

  private readonly plain = (path: string): string | undefined => this.root.plain(path);

  *call<T>(ability: Ability, args: unknown[], act: (inner: unknown[]) => Maybe<T>): Task<T> {
    const { root, lookUps } = this;
    if (root.path === "") yield* root.find(this.host);
    // A watch reports a link only later, through its iterator.
    let inner = ability === "watch" ? undefined : locateAtOnce(ability, args, this.plain);
    for (let tries = 1; ; tries++) {
      try {
        inner ??= yield* locateAll(ability, args, (path, lastLink) => root.walk(lookUps, ability, path, lastLink));
        return yield* wait(act(inner));
      } catch (error) {
        if (error !== LINK_IN_THE_WAY || tries === MOST_TRIES) throw error;
        inner = undefined;
      }
    }
  }
}

/** The methods of the disk below `root`. `pinned` is `host` behind `pinnedSystem`. */
export function pinnedMethods(root: Root, host: System, pinned: System): NodeMethods {
  const blocking = pinnedSystem(blockingHost, new Pins(blockingHost, root));
  const guardOver = (unpinned: System, base: NodeMethods): Guard => {
    const guard = new PinnedGuard(nodeMethods(unpinned, blockingHost), base, root);
    return (ability, args, act) => start(guard.call(ability, args, act));
  };
  const base = nodeMethods(pinned, blocking, throughProc(host));
  return confine(base, root, guardOver(host, base), guardOver(blockingHost, nodeMethods(blocking, blocking)));
}
