import { childPath, relative } from "../../src/core/paths.js";
import { splitVolume, startsAtVolume, withoutNamespace } from "../../src/core/windows-paths.js";

/** How the base's paths, which are also the caller's, stand to the absolute paths of the layer. */
export interface PathMapping {
  /** The directories in the layer's root are drives and shares. */
  readonly hasDrives: boolean;
  toLayer(path: string): string;
  toBase(path: string): string;
  /** A path of the layer as the caller would write it. */
  shown(path: string): string;
}

/** For `osFS()` on Windows. A share is a single name of the layer, spelt with backslashes. */
function windowsMapping(cwd: string): PathMapping {
  const split = (given: string): [drive: string | undefined, rest: string] => {
    const [drive, rest] = splitVolume(withoutNamespace(given).replaceAll("\\", "/"));
    return [drive ? `/${drive.toUpperCase().replaceAll("/", "\\")}` : undefined, rest];
  };
  const [home = "", homePath] = split(cwd);
  const toBase = (path: string): string => {
    const [, drive = "", ...names] = path.split("/");
    return `${drive.replaceAll("\\", "/")}/${names.join("/")}`;
  };
  return {
    hasDrives: true,
    toLayer(path) {
      const [drive = home, rest] = split(path);
      return drive + (rest[0] === "/" ? rest : childPath(drive === home ? homePath || "/" : "/", rest));
    },
    toBase,
    shown: (path) => (`${path}/`.startsWith(`${home}/`) ? relative(home + homePath, path) : toBase(path)),
  };
}

/** `cwd` is where the base starts relative paths: its root, but for `osFS()`. */
export function pathMappingAt(cwd: string): PathMapping {
  if (startsAtVolume(cwd)) return windowsMapping(cwd);
  return {
    hasDrives: false,
    toLayer: (path) => (path[0] === "/" || cwd === "/" ? path : childPath(cwd, path)),
    toBase: (path) => path,
    shown: (path) => relative(cwd, path),
  };
}
