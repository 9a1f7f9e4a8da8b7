import { join, normalize, relative } from "../core/paths.js";
import { splitVolume, startsAtVolume, withoutNamespace } from "../core/windows-paths.js";

/**
 * Where a glob starts. Windows's rules apply only if the FS's own real path has a volume, so the host has no say in
 * what a path means.
 */
export class Origin {
  private readonly volume: string;
  private readonly dir: string;

  constructor(realPath: string) {
    const slashed = realPath[0] === "/" ? realPath : realPath.replaceAll("\\", "/");
    this.volume = startsAtVolume(slashed) ? splitVolume(slashed)[0] : "";
    this.dir = slashed.slice(this.volume.length) || "/";
  }

  /** The volume that a path or a pattern names, or "". */
  private volumeOf(path: string): string {
    return this.volume && startsAtVolume(path) ? splitVolume(path)[0] : "";
  }

  isAbsolute(path: string): boolean {
    return path[0] === "/" || this.volumeOf(path) !== "";
  }

  /** On a Windows disk no name holds a backslash, so one separates names unless it is clearly an escape. */
  slashed(pattern: string): string {
    if (!this.volume) return pattern;
    const separators = /\\(?![!()+@[\]{}])/g;
    const isNative = !pattern.includes("/") && pattern.search(separators) >= 0;
    const slashed = pattern.replace(isNative ? /\\/g : separators, "/");
    return slashed[0] === "!" ? `!${withoutNamespace(slashed.slice(1))}` : withoutNamespace(slashed);
  }

  /** An absolute path or pattern, with the volume spelt as ours is if it names that or none. */
  withOwnVolume(path: string): string {
    const volume = this.volumeOf(path);
    const isOurs = volume ? volume.toLowerCase() === this.volume.toLowerCase() : path[0] === "/";
    return isOurs ? this.volume + path.slice(volume.length) : path;
  }

  /** By text alone, as fast-glob does. */
  resolve(path: string): string {
    if (!this.isAbsolute(path)) return this.volume + join(this.dir, path);
    const whole = this.withOwnVolume(path);
    const volume = this.volumeOf(whole);
    return volume + normalize(`/${whole.slice(volume.length)}`);
  }

  /** The way from here to a resolved path, or that path if it is on another volume. */
  relative(whole: string): string {
    return this.volumeOf(whole) === this.volume ? relative(this.dir, whole.slice(this.volume.length)) : whole;
  }
}
