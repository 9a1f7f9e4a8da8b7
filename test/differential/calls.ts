// Random calls on few names, so that they collide.
import { constants } from "node:fs";
import { seededRandom } from "../../src/testing/random.js";

const NAMES = ["a", "a", "b", "b", "c"];
const STRING_FLAGS = ["r", "r+", "w", "w+", "wx", "wx+", "a", "a+", "ax", "ax+", "rs+", "as"];
const MODES = [0o777, 0o755, 0o755, 0o700, 0o644, 0o600, 0o555, 0o444, 0o311, 0o200, 0, 0o1777, 0o2775, 0o4755];
const { O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_TRUNC, O_APPEND, O_DIRECTORY, O_NOFOLLOW } = constants;

/** No link target holds more than one `..`, and no path more than this many. See sandbox.ts. */
export const MOST_CLIMBS_IN_PATH = 3;

export function dice(seed, root) {
  const random = seededRandom(seed);
  const below = (count) => Math.floor(random() * count);
  const pick = (items) => items[below(items.length)];
  const chance = (odds) => random() < odds;
  const name = () => (chance(0.004) ? "n".repeat(256) : pick(NAMES));
  const part = () => (chance(0.07) ? ".." : chance(0.04) ? "." : name());
  const plainPath = () => Array.from({ length: pick([1, 1, 1, 2, 2, 3]) }, name).join("/");
  // Paths that earlier calls tried to make. Drawing on them lets about half of all calls succeed.
  const made = [];
  const newPath = () => {
    if (chance(0.3)) return path();
    const parent = made.length > 0 && chance(0.5) ? `${pick(made.slice(0, 3))}/` : "";
    const free = NAMES.filter((each) => !made.includes(parent + each));
    made.push(parent + pick(free.length > 0 ? free : NAMES));
    return made.at(-1);
  };
  const path = () => {
    if (made.length > 0 && chance(0.55)) return pick(made);
    if (chance(0.04)) return `${name()}/../${name()}`;
    const parts = Array.from({ length: pick([1, 1, 1, 1, 2, 2, MOST_CLIMBS_IN_PATH]) }, part);
    return parts.join(chance(0.03) ? "//" : "/") + (chance(0.08) ? "/" : "");
  };
  const target = () => {
    const [x, y] = [pick(NAMES), pick(NAMES)];
    return pick([x, x, x, `${x}/${y}`, `../${x}`, "..", ".", `${x}/`, `${x}/../${y}`, `${root}/${x}`, "missing"]);
  };
  const bits = () =>
    [O_CREAT, O_EXCL, O_TRUNC, O_APPEND].reduce(
      (all, flag) => (chance(0.35) ? all | flag : all),
      pick([0, O_WRONLY, O_RDWR]),
    ) |
    (chance(0.1) ? O_DIRECTORY : 0) |
    (chance(0.15) ? O_NOFOLLOW : 0);
  return {
    below,
    pick,
    chance,
    path,
    newPath,
    plainPath,
    target,
    bits,
    flags: () => pick(STRING_FLAGS),
    mode: () => pick(MODES),
    text: () => pick(["", "x", "hello", "0123456789"]) + (chance(0.02) ? "y".repeat(20_000) : ""),
    size: () => pick([0, 1, 3, 8, 20, 17_000]),
    id: (own) => pick([-1, own, own, 1234]),
    seconds: () => 1_000_000 + below(1000),
  };
}

/** Draws `count` calls from a table of `[weight, (dice) => call]`, whose first four rows build up a tree. */
export function draw(table, d, count) {
  const weighted = (rows) => rows.flatMap(([weight, make]) => Array(weight).fill(make));
  const [building, all] = [weighted(table.slice(0, 4)), weighted(table)];
  return Array.from({ length: count }, (_, at) => d.pick(at < 5 ? building : all)(d));
}
