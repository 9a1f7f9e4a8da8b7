import type { DirEntry, FileInfo, FileType } from "./contracts.js";

const TYPE_LETTERS = { file: "-", directory: "d", symlink: "l", other: "?" };

/** The type and mode as `ls -l` shows them: `drwxr-xr-x`. */
export function formatMode({ type, mode }: Pick<FileInfo, "type" | "mode">): string {
  const triple = (shift: number, special: number, letters: string): string => {
    const bits = mode >> shift;
    const execute = (mode & special ? letters : "-x")[bits & 1];
    return `${bits & 4 ? "r" : "-"}${bits & 2 ? "w" : "-"}${execute}`;
  };
  return TYPE_LETTERS[type] + triple(6, 0o4000, "Ss") + triple(3, 0o2000, "Ss") + triple(0, 0o1000, "Tt");
}

/**
 * A key that two infos share only if they describe one file. Undefined where the adapter gives no identity, or an
 * `ino` that may have been rounded to another file's.
 */
export function identityOf({ dev, ino, exactIno }: Partial<FileInfo>): string | undefined {
  if (dev === undefined || ino === undefined) return undefined;
  if (Number.isSafeInteger(ino)) return `${dev}:${ino}`;
  // A wrapper may have replaced `ino` and passed the rest on.
  return Number(exactIno) === ino ? `${dev}:${exactIno}` : undefined;
}

/** Whether both describe one file, by whatever names. False when either carries no identity. */
export function sameFile(a: FileInfo, b: FileInfo): boolean {
  const identity = identityOf(a);
  return identity !== undefined && identity === identityOf(b);
}

/** An `mtimeMs` of 0 stands for no time, unless the storage has a time of access too: then it is the start of 1970. */
export function hasTime({ mtimeMs, atimeMs }: FileInfo): boolean {
  return Boolean(mtimeMs) || atimeMs !== undefined;
}

function usualMode(type: FileType): number {
  return type === "directory" ? 0o755 : 0o644;
}

/** Whether the mode is real. `keepsModes` is what is known of the storage; one that has owners has modes too. */
export function hasMode(info: FileInfo, keepsModes: boolean | undefined): boolean {
  return info.hasMode ?? keepsModes ?? (info.uid !== undefined || info.mode !== usualMode(info.type));
}

/** Orders by UTF-16 code unit, whatever the locale. */
export function byName(a: DirEntry, b: DirEntry): number {
  return a.name < b.name ? -1 : a.name > b.name ? 1 : 0;
}

/** Fills in what a file constructor's caller left out. */
export function completeInfo(info: Partial<FileInfo> = {}): FileInfo {
  const { name = "", type = "file", size = 0, mode = usualMode(type), mtimeMs = 0 } = info;
  return { ...info, name, type, size, mode, mtimeMs };
}

/** Above the number of any real device. */
export const FIRST_MADE_UP_DEVICE = 2 ** 40;

/** A `dev` for an FS without one. It is random so that two copies of this module differ. */
export function newDevice(): number {
  return FIRST_MADE_UP_DEVICE + Math.floor(Math.random() * 2 ** 52);
}

/** Whether they agree in all that two descriptions of one unchanged file must. */
export function looksAlike(a: FileInfo, b: FileInfo): boolean {
  return a.type === b.type && a.size === b.size && a.mtimeMs === b.mtimeMs;
}
