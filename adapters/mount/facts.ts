// The facts of the mounted file systems, in the paths of the joined tree.

import { has } from "../../src/core/any-fs.js";
import { type Facts, factsOf, type LinkQuestion, type MountFacts } from "../../src/core/facts.js";
import { isWithin, join } from "../../src/core/paths.js";
import { isOnDisk } from "../../src/helpers/support/probe.js";
import { askAboutLink, moved } from "../../src/helpers/support/trace-link.js";
import { start, type Task, wait } from "../../src/runtime/task.js";
import { longestFirst, type Mount, type MountTable } from "./table.js";

function* mountFacts(mounts: readonly Mount[]): Task<MountFacts[]> {
  const found: MountFacts[] = [];
  for (const { point, fs } of mounts) {
    const { kind, names, canRename, ignoresCase, borrowsFiles, timeStepMs, user, umask, mounts: inner } = factsOf(fs);
    const whole = { kind, names, canRename, ignoresCase, borrowsFiles, timeStepMs, user, umask, point: "/" };
    for (const each of (yield* wait(inner?.())) ?? [whole]) {
      const joined = { ...each, point: join(point, each.point), canRename: has(fs, "rename") && each.canRename };
      // A longer point of this table hides what the mount has there.
      if (!found.some((other) => isWithin(other.point, joined.point))) found.push(joined);
    }
  }
  return longestFirst(found);
}

/** A mounted FS's links mean what the mount makes of them, unless other programs read them too. */
function* askOutside(table: MountTable, link: LinkQuestion): Task<boolean | undefined> {
  const { mount, inner } = table.at(link.path);
  if (!mount) return false;
  const question = moved(link, mount.point, "/");
  if (yield* isOnDisk(mount.fs, inner)) return yield* askAboutLink(mount.fs, question);
  const ask = factsOf(mount.fs).askOutside;
  return ask ? yield* wait(ask(question)) : false;
}

export function joinedFacts(table: MountTable): Facts {
  return {
    hasDrives: false,
    isConfined: false,
    askOutside: (link) => start(askOutside(table, link)),
    mounts: () => start(mountFacts(table.mounts)),
  };
}
