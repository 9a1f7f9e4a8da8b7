/** 52 bits from two multiplicative hashes. It tells versions apart, and is no defence against a forger. */
export function digest(length: number, unitAt: (index: number) => number): number {
  let [low, high] = [0x811c9dc5, length];
  for (let at = 0; at < length; at++) {
    const unit = unitAt(at);
    low = Math.imul(low ^ unit, 0x01000193);
    high = Math.imul((high ^ (high >>> 15)) + unit + 1, 0x2c1b3c6d);
  }
  return ((high ^ (high >>> 20)) & 0xfffff) * 2 ** 32 + (low >>> 0);
}

/** An `ino` for an entry that has none, from the one path that names it. */
export function inoOfPath(path: string): number {
  return 1 + digest(path.length, (at) => path.charCodeAt(at));
}
