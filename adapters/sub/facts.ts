import type { AnyFS } from "../../src/core/any-fs.js";
import type { Facts, LinkQuestion, MountFacts } from "../../src/core/facts.js";
import { isWithin } from "../../src/core/paths.js";
import { askAboutLink, moved } from "../../src/helpers/support/trace-link.js";
import { start, type Task, wait } from "../../src/runtime/task.js";
import type { Root } from "./root.js";

function* askOutside(base: AnyFS, root: Root, link: LinkQuestion): Task<boolean | undefined> {
  if (root.path === "") yield* root.find(base);
  return yield* askAboutLink(base, moved(link, "/", root.path));
}

/** The mounts below the root, and the one that holds it. */
function* mountsInside({ mounts }: Facts, base: AnyFS, root: Root): Task<MountFacts[]> {
  if (root.path === "") yield* root.find(base);
  const all = (yield* wait(mounts?.())) ?? [];
  const holder = all.find(({ point }) => isWithin(point, root.path));
  const inside = all.filter((mount) => mount === holder || isWithin(root.path, mount.point));
  return inside.map((mount) => ({ ...mount, point: mount === holder ? "/" : (root.outer(mount.point) as string) }));
}

/** The facts of `base`, as they hold for the part below `root`. */
export function confinedFacts(facts: Facts, base: AnyFS, root: Root): Facts {
  return {
    ...facts,
    hasDrives: false,
    isConfined: true,
    targetInside: root.outer,
    askOutside: (link) => start(askOutside(base, root, link)),
    mounts: facts.mounts && (() => start(mountsInside(facts, base, root))),
  };
}
