// Commits of random changes that fail, or that blocking calls overlap with. The matrix plays those that do not.
// SEQUENCES and FIRST_SEED in the environment give a longer run, or another one.
import { diff, memoryFS, overlay, toTreeSync, walkSync } from "everyfs";
import { withFaults } from "everyfs/testing";
import { expect, test } from "vitest";
import { dice, draw } from "../../differential/calls.js";
import { ownCalls } from "../../differential/own-calls.js";
import { compare, newTally } from "../../differential/play.js";
import { renamingLittle } from "../../matrix/bases.js";

const ROOT = { uid: 0, gid: 0 };
const USER = { uid: 1000, gid: 1000 };
const SEQUENCES = Number(process.env.SEQUENCES ?? 20);
const seeds = (count) => Array.from({ length: Math.ceil(count) }, (_, at) => at + Number(process.env.FIRST_SEED ?? 1));

const refusal = (code) => Object.assign(new Error(code), { code });

/** A call on names that are there, which random paths seldom are. Most are renames, the hard part of a commit. */
function shuffle(d, model) {
  const entries = [...walkSync(model.fork({ user: ROOT }))];
  const some = () => d.pick([...entries, { path: "a" }]).path;
  const fresh = () =>
    `${d.pick([{ path: "." }, ...entries.filter(({ type }) => type === "directory")]).path}/${d.pick([..."abc"])}`;
  const [name, ...args] = d.pick([
    ...Array(5).fill(["rename", some(), fresh()]),
    ["remove", some()],
    ["link", some(), fresh()],
    ["mkdir", fresh()],
    ["writeFile", fresh(), Buffer.from(d.text()), { flags: d.pick(["w", "a"]) }],
  ]);
  return { label: `${name} ${args}`, run: (fs) => fs[name](...args) };
}

/** A random base, an overlay on it, and a memoryFS that has had the same calls. */
async function randomOverlay(seed, { wrap }) {
  const d = dice(seed, "");
  const table = ownCalls({ ...USER, attributes: false });
  const base = memoryFS({ "a/b": "lower", "a/a/c": "deep", b: "top", "c/a/a": "1", "c/b": "2" }, { user: USER });
  await compare(draw(table, d, 15), base.fork(), base, newTally());
  const model = base.fork();
  const fs = overlay(wrap(base), { user: USER });
  function* calls(count) {
    for (let at = 0; at < count; at++) {
      yield d.chance(0.5) ? shuffle(d, model) : draw(table, d, 1)[0];
    }
  }
  return { base, model, fs, calls, play: (count) => compare(calls(count), fs, model, newTally()) };
}

/** `hook` runs before and after each async call that changes a name. */
function hooked(base, hook) {
  const around =
    (name) =>
    async (...args) => {
      await hook(name, false);
      const result = await base[name](...args);
      await hook(name, true);
      return result;
    };
  const names = ["rename", "remove", "mkdir", "link", "symlink", "chmod", "lstat"];
  return { ...base, ...Object.fromEntries(names.map((name) => [name, around(name)])) };
}

const withManyDevices = (base) => ({ ...base, ...renamingLittle(base) });

test.each([
  ["fails", (base, isDue) => withFaults(base, [{ path: isDue }])],
  ["fails on a base that can rename little", (base, isDue) => withFaults(withManyDevices(base), [{ path: isDue }])],
  [
    "loses its reply",
    (base, isDue) => hooked(base, (_, isAfter) => isAfter && isDue() && Promise.reject(refusal("EIO"))),
  ],
])("whichever call of a commit %s, the overlay keeps its view and a second commit finishes", async (_, inject) => {
  let failures = 0;
  for (const seed of seeds(SEQUENCES / 7)) {
    for (let failAt = seed % 7, isReached = true; isReached; failAt += 7) {
      let countdown = Infinity;
      const { base, model, fs, play } = await randomOverlay(seed, {
        wrap: (fs) => inject(fs, () => countdown-- === 0),
      });
      await play(30);
      countdown = failAt;
      await fs.commit().catch(() => failures++);
      isReached = countdown < 0;
      countdown = Infinity;
      const where = `seed ${seed}, call ${failAt}`;
      if (failAt % 2) expect(await diff(fs, model), where).toEqual([]);
      if (failAt % 3) expect(await play(8), where).toBeUndefined();
      await fs.commit().catch((error) => expect.fail(`${where}: ${error.message}`));
      expect(await diff(base, model, { modes: true }), where).toEqual([]);
      expect(await diff(fs, model), where).toEqual([]);
    }
  }
  expect(failures).toBeGreaterThan(5);
});

test.each([
  ["a base that renames", (base) => base],
  ["a base that can rename little", withManyDevices],
])("blocking calls are right at every moment of a commit onto %s", async (_, wrap) => {
  let moments = 0;
  for (const seed of seeds(SEQUENCES)) {
    let during = null;
    const { base, model, fs, calls, play } = await randomOverlay(seed, {
      wrap: (fs) => hooked(wrap(fs), (name) => name !== "lstat" && during?.()),
    });
    await play(30);
    // Only now and then a look at everything, so that much is still to be fetched.
    during = async () => {
      const some = [...calls(1)].filter(({ label }) => !label.startsWith("removeAll"));
      expect(await compare(some, fs.sync, model.sync, newTally()), `seed ${seed}`).toBeUndefined();
      if (++moments % 7 === 0) expect(toTreeSync(fs), `seed ${seed}`).toEqual(toTreeSync(model));
    };
    await fs.commit();
    during = null;
    await fs.commit();
    expect(await diff(base, model, { modes: true }), `seed ${seed}`).toEqual([]);
    expect(await diff(fs, model), `seed ${seed}`).toEqual([]);
  }
  expect(moments).toBeGreaterThan(200);
});
