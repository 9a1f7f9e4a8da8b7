// Copies, moves and mirrors whose two ends are views of one storage. A call may be refused, but it may lose nothing.
import {
  can,
  copyTree,
  join,
  memoryFS,
  mount,
  move,
  overlay,
  PathError,
  readOnly,
  readText,
  stat,
  sub,
  walk,
  writeFile,
} from "everyfs";
import { wrap } from "everyfs/adapter";
import { mirror } from "everyfs/mirror";
import { afterAll, expect, test } from "vitest";
import { dice } from "../differential/calls.js";
import { file, THEN } from "../mirror/support.js";
import { ODDITIES, withOddity } from "./bases.js";
import { expectEndOf } from "./watchdog.js";

/** More than are copied at a time by default. */
const DAYS = 24;
const days = Array.from({ length: DAYS }, (_, n) => n);
const log = (n) => `logs/${String(n).padStart(2, "0")}`;

/** No two files hold the same. Most have one size, so that nothing else tells them apart. */
const TEXTS = [
  ...days.map((n) => [log(n), `day ${n}`.padEnd(n % 5 ? 6 : 9 + n)]),
  ["logs/old/a", "old a"],
  ["logs/old/b", "old b"],
  ["other/a", "other a"],
];
const treeOf = (haveOneTime) =>
  Object.fromEntries(
    TEXTS.map(([path, text], n) => [path, file(text, { mtimeMs: THEN + (haveOneTime ? 0 : n * 5000) })]),
  );

async function swap(fs, a, b) {
  for (const [from, to] of [
    [a, "aside"],
    [b, a],
    ["aside", b],
  ])
    await fs.rename(from, to);
}

/** What is done in an overlay before it is copied. */
const EDITS = {
  async "each log to the next name"(fs) {
    for (const n of days.toReversed()) await fs.rename(log(n), log(n + 1));
    await writeFile(fs, log(0), "today!");
  },
  async "each log to the name before"(fs) {
    for (const n of days.slice(1)) await fs.rename(log(n), log(n - 1));
  },
  "two files swapped": (fs, d) => swap(fs, log(d.below(12)), log(12 + d.below(12))),
  "two directories swapped": (fs) => swap(fs, "logs/old", "other"),
  async "a file into a directory of its name"(fs) {
    await fs.rename(log(3), "aside");
    await fs.mkdir(log(3));
    await fs.rename("aside", `${log(3)}/inner`);
  },
  async "a file in the place of its directory"(fs) {
    await fs.rename("logs/old/a", "aside");
    await fs.removeAll("logs/old");
    await fs.rename("aside", "logs/old");
  },
  async "a file renamed and touched, and its name used again"(fs) {
    await fs.rename(log(1), "logs/last");
    await fs.utimes("logs/last", 5000, 5000);
    await writeFile(fs, log(1), "anew");
  },
  "a file renamed": (fs) => fs.rename(log(2), "logs/renamed"),
  "a file written": (fs) => writeFile(fs, log(4), "written"),
};

/** The ways to look at an FS that move no path. */
const LENSES = {
  itself: (fs) => fs,
  sub: (fs) => sub(fs, "."),
  mount: (fs) => mount({ "/": fs }),
  wrap: (fs) => wrap(fs, { before() {} }),
  "a plain object": (fs) => withOddity(fs, {}),
  "no identities": (fs) => withOddity(fs, ODDITIES["without identities"]),
};

/** Each gives a source that shows files of `base` under other names, or undefined if it cannot be made there. */
const VIEWS = {
  async "an overlay"(base, d, said) {
    const fs = overlay(base);
    const [name, edit] = d.pick(Object.entries(EDITS));
    said.push(name);
    await edit(fs, d);
    return fs;
  },
  "a wrapper that shifts names"(base, d) {
    const by = d.pick([1, DAYS - 1]);
    const shifted = (path) => path.replace(/logs\/(\d\d)$/, (_, n) => log((Number(n) + by) % DAYS));
    return { open: (path) => base.open(shifted(path)) };
  },
  "a mount": (base) =>
    mount({
      "/": memoryFS({ "logs/old/c": "new c" }),
      "/logs/more": sub(base, "logs/old"),
      "/other": sub(base, "logs/old"),
    }),
  async "links that are followed"(base) {
    if (!can(base, "symlink")) return undefined;
    await base.mkdir("links");
    for (const n of days) await base.symlink(`../${log((n + 1) % DAYS)}`, log(n).replace("logs", "links"));
    return base;
  },
  "the storage itself": (base) => base,
};

const CALLS = {
  copyTree,
  move,
  mirror,
  "mirror with remove": (a, from, b, to, options) => mirror(a, from, b, to, { ...options, remove: true }),
};

const isBelow = (top, path) => top === "." || path === top || path.startsWith(`${top}/`);

/** The text of each file at or below `top`, by its path from there. */
async function textsOf(fs, top, follow = false) {
  const type = await stat(fs, top).then(
    (info) => info.type,
    () => undefined,
  );
  if (type !== "directory") return type ? { ".": await readText(fs, top) } : {};
  const texts = {};
  for await (const { path, type } of walk(fs, top, { follow }))
    if (type === "file") texts[top === "." ? path : path.slice(top.length + 1)] = await readText(fs, path);
  return texts;
}

async function playOne(row, viewName, seed, said) {
  const d = dice(seed, "");
  // With one size and one time, only a source that says what it is can show that a file is another.
  const haveOneTime = viewName === "an overlay" && d.chance(0.3);
  const storage = await row.make(memoryFS(treeOf(haveOneTime), row.options));
  const lens = (fs, role) => {
    const [name, through] = d.chance(0.5) ? ["itself", LENSES.itself] : d.pick(Object.entries(LENSES));
    said.push(`${role} through ${name}`);
    return through(fs);
  };
  const base = lens(storage, "the base");
  const view = await VIEWS[viewName](base, d, said);
  if (!view) return "skipped";
  const follows = viewName === "links that are followed";
  const callName = Object.keys(CALLS)[seed % 4];
  const isMove = callName === "move";
  const places = isMove
    ? [log(2), log(3), "logs", "logs/old", "logs/old/new", "new"]
    : [".", "logs", "logs/old", "other", "new"];
  const from = follows ? "links" : isMove || view === base ? d.pick(places) : d.pick([".", "logs", "logs"]);
  const to = isMove || (view === base && !follows) ? d.pick(places) : follows ? "logs" : from;
  const source = haveOneTime ? view : !isMove && d.chance(0.2) ? readOnly(view) : lens(view, "the source");
  const target = d.chance(0.5) ? base : lens(storage, "the target");
  const options = { concurrency: d.pick([1, undefined]), ...(follows && { links: "follow" }) };
  said.push(`${callName} ${from} -> ${to} ${JSON.stringify(options)}`);

  // A move takes the links themselves.
  const sent = await textsOf(view, from, follows && !isMove);
  const before = await textsOf(storage, ".");
  const error = await CALLS[callName](source, from, target, to, options).then(
    () => undefined,
    (failure) => failure,
  );
  if (error && !(error instanceof PathError)) throw error;
  const after = await textsOf(storage, ".");

  if (error) {
    expect(Object.values(after), error.message).toEqual(expect.arrayContaining(Object.values(before)));
    return "refused";
  }
  const arrived = Object.fromEntries(Object.entries(sent).map(([path, text]) => [join(to, path), text]));
  expect(after).toMatchObject(arrived);
  const mayGo = (path) =>
    Object.keys(arrived).some((other) => isBelow(other, path) || isBelow(path, other)) ||
    (callName === "mirror with remove" && isBelow(to, path));
  const staying = Object.keys(before)
    .filter((path) => !mayGo(path))
    .map((path) => before[path]);
  expect(Object.values(after)).toEqual(expect.arrayContaining(staying));
  // Or the next run would remove the copies too.
  if (viewName === "a mount" && !isMove)
    expect(Object.keys(await textsOf(view, from))).toEqual(expect.arrayContaining(Object.keys(sent)));
  return "done";
}

/** One test for each view of each of `bases`. SEQUENCES and FIRST_SEED work as in the rest of the matrix. */
export function testSharedStorage(bases, plays) {
  const count = process.env.SEQUENCES ? 4 * Number(process.env.SEQUENCES) : plays;
  const total = { done: 0, refused: 0, skipped: 0 };
  if (process.env.SEQUENCES) afterAll(() => console.log(`Calls: ${total.done} done, ${total.refused} refused.`));
  for (const [index, [baseName, row]] of Object.entries(bases).entries()) {
    test.for(Object.keys(VIEWS))(
      `nothing is lost between ${baseName} and %s`,
      { timeout: 0 },
      async (view, { skip }) => {
        skip(!can(await row.make(memoryFS()), "openFile"));
        const first = Number(process.env.FIRST_SEED ?? 1 + index * 100_001);
        for (let seed = first; seed < first + count; seed++) {
          const said = [`seed ${seed}`];
          expectEndOf(`${baseName} and ${view}, seed ${seed}`);
          try {
            const outcome = await playOne(row, view, seed, said);
            total[outcome]++;
            if (outcome === "skipped") break;
          } catch (cause) {
            throw new Error(`${said.join(", ")}: ${cause}`, { cause });
          } finally {
            expectEndOf();
          }
        }
      },
    );
  }
  test("some of these calls are carried out, and some refused", () => {
    expect(Math.min(total.done, total.refused)).toBeGreaterThan((total.done + total.refused) / 10);
  });
}
