// Plays the same random calls on a wrapper over a base, and on a memoryFS.
// SEQUENCES and FIRST_SEED in the environment give a longer run, or another one.
import { can, diff, memoryFS, PathError, realPath, sub, toTree } from "everyfs";
import { afterAll, expect, test } from "vitest";
import { dice } from "../differential/calls.js";
import { compare, newTally, treeDivergence } from "../differential/play.js";
import { ODDITIES, withOddity } from "./bases.js";
import { drawCall } from "./calls.js";
import { expectEndOf } from "./watchdog.js";
import { WRAPPERS } from "./wrappers.js";

const CALLS = 40;
const TREE = { "a/a/c": "deep", "a/b/a": "beside", "a/c": "lower", b: "top", "c/a/a": "1", "c/b": "2", "c/c": {} };
const OTHER_TREE = { "a/a": "A", "a/b/c": "ABC", "b/a/a": "BAA", c: "C" };

/** A memoryFS with `TREE` in `dir`, and with such links as `holds` allows. */
function randomTree(d, dir, holds, options) {
  const memory = memoryFS(dir === "." ? TREE : { [dir]: TREE, outside: "not to be touched" }, options);
  const fs = sub(memory, dir).sync;
  const makers = [(path) => fs.mkdir(path), (path) => fs.writeFile(path, Buffer.from(d.text()))];
  if (holds("readlink")) makers.push((path) => fs.symlink(d.target(), path));
  if (holds("link")) makers.push((path) => fs.link(d.pick(["b", "a/c"]), path));
  for (let tries = 0; tries < 12; tries++) {
    try {
      d.pick(makers)(d.plainPath());
    } catch (error) {
      if (!(error instanceof PathError)) throw error;
    }
  }
  return memory;
}

/** With `respells`, paths come in any case. */
function diceFor(seed, { respells, hasNoAbsoluteLinks }) {
  const d = dice(seed, "");
  const respell = (path) => path.replace(/[a-c]/g, (each) => (respells && d.chance(0.3) ? each.toUpperCase() : each));
  return {
    ...d,
    respell,
    path: () => respell(d.path()),
    newPath: () => respell(d.newPath()),
    target: () => (hasNoAbsoluteLinks ? d.target().replace(/^\//, "") : d.target()),
  };
}

function describeError(error) {
  const isNodeError = error instanceof Error && (error.errno !== undefined || error.code.startsWith("ERR_FS_"));
  if (!(error instanceof PathError || isNodeError)) throw error;
  const { code, op, path, dest, isHelper } = error;
  return isHelper ? { code } : { code, op, path, dest };
}

const bound = ({ label, run, isHelper }, blocks) => ({
  label: blocks ? `sync ${label}` : label,
  async run(side, files) {
    try {
      return await run(side, files, blocks);
    } catch (error) {
      throw Object.assign(error, { isHelper });
    }
  },
});

/** With `attributes`, also each entry's mode, owners, count of links and hard links. */
async function stateOf(fs, attributes) {
  const tree = await toTree(fs, ".", { metadata: attributes });
  for (const [path, { ".": entry }] of attributes ? Object.entries(tree) : []) {
    const { uid, gid, nlink } = await fs.lstat(path);
    Object.assign(entry, { uid, gid, nlink, mtimeMs: undefined });
  }
  return tree;
}

/** One base with random files, and the memoryFS that is its model. */
async function setUp({ dir = ".", ...wrapper }, row, oddity, seed) {
  const options = { user: { uid: 1000, gid: 1000 }, ...row.options };
  const blank = await row.make(memoryFS({}, options));
  const isShifted = wrapper.isShifted || (await realPath(blank, "/..").catch(() => false)) === false;
  const d = diceFor(seed, {
    // Only a rename can change a name's spelling.
    respells: options.caseInsensitive && !oddity?.replace,
    // The model's root is its memory's, so it would not see such a link leave.
    hasNoAbsoluteLinks: isShifted && dir === ".",
  });
  const holds = (name) => (can(blank, name) || row.holds?.includes(name)) && !oddity?.lacks?.includes(name);
  const model = randomTree(d, dir, holds, options);
  const storage = await row.make(model);
  const attributes = row.hasAttributes === true && (!oddity || oddity.isFaithful === true);
  return { d, dir, options, model, storage, base: withOddity(storage, oddity), isShifted, attributes };
}

async function playSequence(wrapper, row, oddity, seed, tally, where) {
  const { d, dir, options, model, storage, base, isShifted, attributes } = await setUp(wrapper, row, oddity, seed);
  const { writes } = wrapper;
  const before = model.fork();
  const viewOf = (memory) => (isShifted ? sub(memory, dir) : memory);
  const theirs = { fs: viewOf(model), other: memoryFS(OTHER_TREE, options) };
  const played = [];

  async function expectSame(what, fs, wanted) {
    const divergence = treeDivergence(await stateOf(fs, attributes), await stateOf(wanted, attributes));
    if (divergence) expect.fail(`${what}: ${divergence} after ${played.join(", ")}`);
  }

  /** A trial on a fork shows whether the call leaves a shifted root, or meets a difference that is meant. */
  async function isLeftOut(call, fs) {
    // An overlay answers by its own rules.
    const differs = writes && can(fs, "openFile") ? undefined : row.differs;
    if (!isShifted && !differs) return false;
    const trial = call.run({ fs: viewOf(model.fork()), other: theirs.other.fork() }, []);
    const code = await trial.then(
      () => undefined,
      ({ code }) => code,
    );
    return (isShifted && code === "EACCES") || differs?.(call.label, code);
  }

  /** `diff` knows nothing of owners, times and hard links, so an overlay may list more. */
  async function expectChanges(fs, old) {
    expect(await fs.changes()).toEqual(expect.arrayContaining(await diff(old, model, { modes: attributes })));
  }

  const commit = {
    label: "commit",
    async run({ fs }) {
      if (fs === theirs.fs) return;
      if (d.chance(0.5)) await expectChanges(fs, storage);
      await fs.commit();
      await expectSame("the base after a commit", storage, model);
      expect(await fs.changes()).toEqual([]);
    },
  };

  async function* callsFor(fs) {
    const mayUse = (name) => {
      // Without one, writeJson writes in place, which a file that is open would see.
      if (name === "an atomic save") return can(fs, "rename") || can(fs, "replaceFile");
      if (name === "rename" && oddity?.replace && !writes) return false;
      if (name === "symlink" && writes === "commit") return can(base, name);
      // A read-only FS answers that nothing may be written.
      return can(fs, name === "access" ? "chmod" : name);
    };
    for (let count = 1; count <= CALLS; count++) {
      const seen = viewOf(model.fork({ user: { uid: 0, gid: 0 } }));
      const drawn = drawCall(d, { model: seen, other: theirs.other, user: options.user, attributes, mayUse });
      const commits = writes === "commit" && (count === CALLS || d.chance(0.08));
      const call = commits ? commit : bound(drawn, fs.sync !== undefined && d.chance(0.3));
      expectEndOf(`${where}: ${call.label}`);
      if (!commits && (await isLeftOut(call, fs))) tally.skipped++;
      else {
        played.push(call.label);
        yield call;
        await row.afterCall?.(storage, call.label);
      }
    }
  }

  async function play(fs) {
    const ours = { fs, other: theirs.other.fork() };
    const divergence = await compare(callsFor(fs), ours, theirs, tally, describeError);
    if (divergence) expect.fail(divergence);
    if (fs.changes && writes === "never") await expectChanges(fs, before);
    await expectSame("the wrapper", fs, theirs.fs);
    await expectSame("the other FS", ours.other, theirs.other);
  }
  await wrapper.over(base, play, options);
  await expectSame("the base", storage, writes === "never" ? before : model);
}

/** One test for each wrapper over each of `bases`. Each has seeds of its own, and the seed chooses the oddity. */
export function testMatrix(bases, sequences) {
  const count = Number(process.env.SEQUENCES ?? sequences);
  const oddities = Object.entries(ODDITIES);
  const cells = Object.entries(bases).flatMap((base) =>
    Object.entries(WRAPPERS).map((wrapper) => [...base, ...wrapper]),
  );
  const total = newTally();
  if (process.env.SEQUENCES)
    afterAll(() =>
      console.log(`Calls: ${total.succeeded} succeeded, ${total.failed} failed, ${total.skipped} left out.`),
    );
  for (const [index, [baseName, row, name, wrapper]] of cells.entries()) {
    test(`${name} over ${baseName} answers as a memoryFS does`, { timeout: 0 }, async ({ skip }) => {
      skip(wrapper.writes === "commit" && !can(await row.make(memoryFS()), "openFile"));
      skip(Boolean(wrapper.needsCase && row.options?.caseInsensitive));
      const first = Number(process.env.FIRST_SEED ?? 1 + index * 100_001);
      const tally = newTally();
      for (let seed = first; seed < first + count; seed++) {
        const [odd, oddity] = oddities[seed % oddities.length];
        const where = `${name} over ${baseName} ${odd}, seed ${seed}`;
        expectEndOf(where);
        try {
          await playSequence(wrapper, row, oddity, seed, tally, where);
        } catch (cause) {
          if (row.endsSequence?.(cause)) continue;
          throw new Error(`${where}: ${cause}`, { cause });
        } finally {
          expectEndOf();
        }
      }
      for (const key of Object.keys(tally)) total[key] += tally[key];
      // Or the two would agree for want of anything to do.
      expect(tally.skipped).toBeLessThan(count * CALLS * 0.6);
      expect(tally.succeeded).toBeGreaterThan((tally.succeeded + tally.failed) / 4);
    });
  }
}
