// Drives and shares, by text alone. Whether an FS has them is a fact about it: see `hasDrives`.

/** `//?/C:/a` is `C:/a`, and `//?/UNC/host/share` is `//host/share`. Either separator will do. */
export function withoutNamespace(path: string): string {
  return path.replace(/^[\\/]{2}[?.][\\/](?:(UNC[\\/])|(?=[a-z]:))/i, (_, unc) => (unc ? "//" : ""));
}

/** The `C:` or `//host/share` that `path` starts with, or `""`, and the rest of it. */
export function splitVolume(path: string): [volume: string, rest: string] {
  const [volume = ""] = /^(?:[a-z]:|\/\/[^/]+\/[^/]+)/i.exec(path) ?? [];
  return [volume, path.slice(volume.length)];
}

/** Whether `path` starts at the root of a drive or a share. `C:a` starts at that drive's working directory. */
export function startsAtVolume(path: string): boolean {
  const [volume, rest] = splitVolume(path);
  return volume !== "" && /^(?:[\\/]|$)/.test(rest);
}
