// What two times of modification can tell, given that some storage rounds them and that no clock is endlessly fine.
import type { FileInfo } from "../core/contracts.js";
import { hasRealDevice } from "../helpers/support/probe.js";

/** FAT and old zips count in two seconds, tars and buckets in one, and exFAT in hundredths. */
const COARSE_TICKS = [2000, 1000, 10];
/** FAT and sshfs always give the time of modification as that of change, so on a disk that is a sign only this long. */
const RECENT_MS = 60_000;

/** The longest tick that a time may have been rounded to. */
function tickOf(ms: number): number {
  return COARSE_TICKS.find((tick) => ms % tick === 0) ?? 1;
}

/** Whether the storage shows no finer clock than this file's time of modification. Nobody can set a time of change. */
function isCoarse(info: FileInfo): boolean {
  const { mtimeMs, ctimeMs } = info;
  return ctimeMs === undefined || (hasRealDevice(info) && ctimeMs % tickOf(mtimeMs) === 0);
}

/** Whether the file was written in the very tick that its time names. Then another save may have that time too. */
function isRacy(info: FileInfo, tick: number): boolean {
  const { mtimeMs, ctimeMs = Infinity } = info;
  return Math.abs(ctimeMs - mtimeMs) < tick && (!hasRealDevice(info) || Math.abs(Date.now() - ctimeMs) < RECENT_MS);
}

/**
 * Whether the times show `old` to be a copy of `source` as it is now. Undefined if they cannot tell. `steps` are those
 * that the two ends state.
 */
export function isSameByTimes(
  source: FileInfo,
  old: FileInfo,
  steps: (number | undefined)[] = [],
): boolean | undefined {
  const gap = Math.abs(source.mtimeMs - old.mtimeMs);
  if (gap < 1) return isRacy(old, 1) ? undefined : true;
  const [ofSource = tickOf(source.mtimeMs), ofOld = tickOf(old.mtimeMs)] = steps;
  const [rounder, tick] = ofSource > ofOld ? [source, ofSource] : [old, ofOld];
  if (gap >= tick) return false;
  return isCoarse(rounder) && !isRacy(old, tick) ? true : undefined;
}

/**
 * When a file that was saved by `now` can no longer be saved again with the same time. A copy that is made from then on
 * is not racy. A kernel's clock for files may move only every 10 ms, and an end may state a longer `step`.
 */
export function endOfTick(now: number, isOnDisk: boolean, step: number): number {
  if (step > 0) return now - (now % step) + step + 12;
  return now + (isOnDisk ? 12 : 2);
}

/** Builds that are to be reproducible give their files a fixed time before this: npm 1985, zips 1980 and Nix 1970. */
const EARLIEST_REAL = Date.UTC(1990, 0);

/** Gives a test of whether a file's time was put on it by whoever packed `all`, as one that most of them share is. */
export function stampTest(all: FileInfo[]): (info: FileInfo) => boolean {
  const counts = new Map<string, number>();
  const keysOf = ({ dev, mtimeMs }: FileInfo): string[] => [`${dev} ${mtimeMs}`, `${dev}`];
  for (const key of all.flatMap(keysOf)) counts.set(key, (counts.get(key) ?? 0) + 1);
  return (info) => {
    const [sharing = 0, total = 0] = keysOf(info).map((key) => counts.get(key));
    return info.mtimeMs < EARLIEST_REAL || (sharing > 1 && sharing > total / 2);
  };
}
