import nodePath, { type PlatformPath } from "node:path";
import { childPath } from "../../core/paths.js";
import { withoutNamespace } from "../../core/windows-paths.js";

/** How the paths that `node:fs` takes and gives on a platform stand to an FS's own. */
export interface PathStyle {
  /** `node:path` for that platform. */
  readonly path: PlatformPath;
  /** A path of the platform as an absolute one of the FS. `cwd` gives a path of the platform, and is asked only if needed. */
  toFs(path: string, cwd: () => string): string;
  /** A path of the FS as the platform spells it. A relative one stays relative. */
  toNative(path: string): string;
  /** A link's target as the FS stores it. A relative one stays relative. */
  targetToFs(target: string, cwd: () => string): string;
}

/** Paths are not cleaned: `x/..` must look at `x`. */
export const POSIX_STYLE: PathStyle = {
  path: nodePath.posix,
  toFs: (path, cwd) => (path[0] === "/" ? path : childPath(cwd(), path)),
  toNative: (path) => path,
  targetToFs: (target) => target,
};

const { win32 } = nodePath;
const NULL_DEVICE = /^(?:[\\/]{2}[.?][\\/])?nul$/i;

/** The directory of the FS for a root such as `d:\` or `\\host\share\`. */
function directoryOf(root: string): string {
  const names = root.split(/[\\/]/).filter(Boolean).join("/");
  return root[1] === ":" ? `/${names.toUpperCase()}` : `/UNC:/${names}`;
}

/**
 * The drive or share that holds `home` is the FS's root, so `/a` and `path.resolve("/a")` name one file. Another
 * drive is the directory `/D:`, a share is `/UNC:/host/share`, and `NUL` is `/dev/null`. As on Windows, `..` is
 * cleaned away before anything is looked at.
 */
export function windowsStyle(home: string): PathStyle {
  const homeRoot = win32.parse(win32.resolve(withoutNamespace(home))).root;
  const homeDirectory = directoryOf(homeRoot).toLowerCase();

  function toFs(given: string, cwd: () => string): string {
    if (NULL_DEVICE.test(given)) return "/dev/null";
    const absolute = win32.resolve(homeRoot, withoutNamespace(cwd()), withoutNamespace(given));
    const { root } = win32.parse(absolute);
    const top = directoryOf(root);
    const rest = absolute.slice(root.length).replaceAll("\\", "/");
    const path = `${top.toLowerCase() === homeDirectory ? "" : top}/${rest}`;
    return rest && /[\\/]$/.test(given) ? `${path}/` : path;
  }

  return {
    path: win32,
    toFs,
    toNative(path) {
      const slanted = path.replaceAll("/", "\\");
      if (path[0] !== "/") return slanted;
      if (path.startsWith("/UNC:/")) return `\\${slanted.slice("/UNC:".length)}`;
      const drive = /^\/([A-Z]:)(?:\/|$)/.exec(path);
      return drive ? `${drive[1]}\\${slanted.slice(drive[0].length)}` : homeRoot + slanted.slice(1);
    },
    targetToFs: (target, cwd) => (win32.isAbsolute(target) ? toFs(target, cwd) : target.replaceAll("\\", "/")),
  };
}

/** The style of the platform that this runs on. On Windows the FS's root is the drive of the working directory, now. */
export function hostStyle(): PathStyle {
  return process.platform === "win32" ? windowsStyle(process.cwd()) : POSIX_STYLE;
}
