import type { Ability, FollowOptions, WriteOptions } from "./abilities.js";
import { parseFlags } from "./flags.js";
import { type LastLink, lastLinkOfOpen } from "./resolver.js";

/** For each path of a call. Where none is given, the link is followed. */
const BY_ABILITY: Partial<Record<Ability, readonly [LastLink, LastLink?]>> = {
  lstat: ["nofollow"],
  readlink: ["nofollow"],
  mkdir: ["parent"],
  remove: ["parent"],
  removeAll: ["parent"],
  replaceFile: ["create"],
  rename: ["parent", "parent"],
  symlink: ["parent", "parent"],
  link: ["nofollow", "parent"],
  copyFile: ["follow", "create"],
};

/** How a call treats a link at the end of the path that is its argument number `position`. */
export function lastLinkOf(ability: Ability, args: readonly unknown[], position: number): LastLink {
  if (ability === "openFile") return lastLinkOfOpen(parseFlags(args[1] as string));
  if (ability === "writeFile") return lastLinkOfOpen(parseFlags((args[2] as WriteOptions | undefined)?.flags ?? "w"));
  const mayStop = ability === "chown" || ability === "utimes";
  if (mayStop && (args[3] as FollowOptions | undefined)?.follow === false) return "nofollow";
  return BY_ABILITY[ability]?.[position] ?? "follow";
}
