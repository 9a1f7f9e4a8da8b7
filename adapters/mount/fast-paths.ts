// The fast paths of the mounted file systems, in the paths of the joined tree.

import type { DirEntry, FileInfo } from "../../src/core/contracts.js";
import { copyViewOf, directOf, factsOf, fastPathsOf, stateFacts } from "../../src/core/facts.js";
import type { CopyEnd, CopyView, DirectAccess, FastPaths } from "../../src/core/fast-paths.js";
import { dirname, normalize } from "../../src/core/paths.js";
import type { LastLink } from "../../src/core/resolver.js";
import { defineAnyFS } from "../../src/define/define-fs.js";
import { withStoreCalls } from "../../src/define/define-wrapper.js";
import type { Intercept } from "../../src/define/forward.js";
import { readDirTask } from "../../src/helpers/read-dir.js";
import { mayBeMisread } from "../../src/helpers/support/windows-names.js";
import { runSync } from "../../src/runtime/task.js";
import { mountMethods } from "./methods.js";
import { type Mount, MountTable } from "./table.js";

/**
 * A mount's direct access, with a test for links that makes few calls. It looks at the way to a directory once while
 * that is kept open, and at no entry of one that is in `linkless`, where it notes the listings that showed no link.
 */
function withLinkTest(
  direct: DirectAccess,
  point: string,
  linkless: Set<string>,
): Mount & Pick<DirectAccess, "release"> {
  const { fs } = direct;
  let reached: string | undefined;
  function followsNoLink(path: string, lastLink: LastLink): boolean {
    const dir = dirname(path);
    if (!fs.lstat || mayBeMisread(path)) return false;
    try {
      if (dir !== "/" && dir !== reached && fs.realPath?.(dir) !== dir) return false;
      reached = dir;
      if (lastLink === "parent" || lastLink === "nofollow" || linkless.has(`${point}\0${dir}`)) return true;
      return (fs.lstat(path) as FileInfo).type !== "symlink";
    } catch {
      return false;
    }
  }
  function readDir(path: string): DirEntry[] {
    const entries = runSync(readDirTask(fs, path));
    if (entries.every(({ type }) => type !== "symlink")) linkless.add(`${point}\0${path}`);
    return entries;
  }
  return {
    point,
    fs: fastPathsOf(fs).followsNoLink ? fs : stateFacts({ ...fs, readDir }, factsOf(fs), { followsNoLink }),
    release() {
      reached = undefined;
      direct.release?.();
    },
  };
}

/** A store has no links, so a job that starts in one stays there, unless another FS is mounted below. */
function copyView(table: MountTable, end: CopyEnd): CopyView | undefined {
  const { mount, inner, path } = table.at(normalize(`/${end.path}`));
  if (!mount || end.path.includes("..") || table.below(path).length > 0) return undefined;
  const view = copyViewOf(mount.fs, { ...end, path: inner });
  if (!view) return undefined;
  const alone = new MountTable([{ point: mount.point, fs: view }]);
  const toInner: Intercept = (_, [each], act) => act([alone.at(normalize(`/${each}`)).inner]);
  return withStoreCalls(defineAnyFS(mountMethods(alone)), view, toInner);
}

export function joinedFastPaths(table: MountTable): FastPaths {
  const linkless = new Set<string>();
  let last: { parts: DirectAccess[]; direct: DirectAccess } | undefined;
  function join(parts: DirectAccess[]): DirectAccess {
    const mounts = parts.map((part, at) => withLinkTest(part, table.mounts[at]?.point as string, linkless));
    const release = (): void => {
      for (const mount of mounts) mount.release?.();
    };
    return { fs: mountMethods(new MountTable(mounts)), release, isWatched: parts.some((part) => part.isWatched) };
  }
  return {
    // A link may lead into any mount, so each must have it.
    direct(near) {
      const { mount, inner } = table.at(normalize(`/${near}`));
      const parts = table.mounts.map((each) => directOf(each.fs, each === mount ? inner : "/"));
      if (!parts.every((part) => part !== undefined)) return undefined;
      if (!last || parts.some((part, at) => part !== last?.parts[at])) last = { parts, direct: join(parts) };
      // No job goes by a listing from before it began.
      linkless.clear();
      return last.direct;
    },
    forCopy: (end) => copyView(table, end),
  };
}
