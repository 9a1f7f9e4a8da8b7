import type { Ability, FollowOptions, WriteOptions } from "./abilities.js";
import { parseFlags } from "./flags.js";
import { type LastLink, lastLinkOfOpen } from "./resolver.js";

/** How a call treats a link at the end of the path that is its argument number `position`. */
export function lastLinkOf(ability: Ability, args: readonly unknown[], position: number): LastLink {
  switch (ability) {
    case "openFile":
      return lastLinkOfOpen(parseFlags(args[1] as string));
    case "writeFile":
      return lastLinkOfOpen(parseFlags((args[2] as WriteOptions | undefined)?.flags ?? "w"));
    case "replaceFile":
      return "create";
    case "copyFile":
      return position === 0 ? "follow" : "create";
    case "link":
      return position === 0 ? "nofollow" : "parent";
    case "chown":
    case "utimes":
      return (args[3] as FollowOptions | undefined)?.follow === false ? "nofollow" : "follow";
    case "lstat":
    case "readlink":
      return "nofollow";
    case "mkdir":
    case "remove":
    case "removeAll":
    case "rename":
    case "symlink":
      return "parent";
    default:
      return "follow";
  }
}
