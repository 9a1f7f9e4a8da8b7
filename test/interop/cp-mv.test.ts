// copyFile, copyTree and move beside GNU cp and mv, on a real disk, over random targets that exist already.
// CASES=5000 makes a longer run. As root it plays root and a member of a team, among other users' files.
import { fork } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, describe, expect, test } from "vitest";
import { seededRandom } from "../../src/testing/random.js";
import { comparable, DIFFERENCES } from "./cp-mv/differences.js";
import { build, discard, randomEntries, snapshot } from "./cp-mv/trees.js";

const CASES = Number(process.env.CASES ?? 150);
const ME = { uid: process.getuid(), gid: process.getgid(), groups: process.getgroups() };
const USERS = ME.uid === 0 ? [ME, { uid: 2002, gid: 2002, groups: [3000] }] : [ME];
/** On another device than the temporary folder, so that mv has to copy too. */
const ELSEWHERE = "/dev/shm";

const LEAF = ["file", "file", "file", "twin", "link"];
// A link that is named as the source of copyTree is followed, as by cp -H.
const TREE = ["file", "twin", ...Array(10).fill("directory")];
const PLAYS = [
  { helper: "copyFile", peer: ["cp", "-TL", "--preserve=mode"], sourceKinds: [...LEAF, "directory"], depth: 1 },
  { helper: "copyTree", peer: ["cp", "-aT", "--no-preserve=ownership"], sourceKinds: TREE, depth: 2 },
  { helper: "move", peer: ["mv", "-fT"], sourceKinds: [...LEAF, "directory", "directory"], depth: 1 },
  { helper: "move", peer: ["mv", "-fT"], sourceKinds: [...LEAF, ...TREE], depth: 2, isCopied: true },
];

const isUnder = (top, path) => path === top || path.startsWith(`${top}/`);
const contentsOf = (entry) => entry && `${entry.kind} ${entry.text}`;

/** The path that `path` leads to, which need not exist. */
function follow(tree, path, depth = 0) {
  if (tree[path]?.kind !== "link" || depth > 8) return path;
  return follow(tree, posix.join(posix.dirname(path), tree[path].text), depth + 1);
}

/** Each source entry with its target. */
function pairsOf(helper, before) {
  if (helper === "copyFile") {
    const [from, to] = [follow(before, "s"), follow(before, "t")];
    return [{ entry: before[from], from, to, old: before.t, behind: before[to] }];
  }
  const top = helper === "copyTree" && before.s.kind === "directory" ? follow(before, "t") : "t";
  return Object.keys(before)
    .filter((path) => isUnder("s", path))
    .map((from) => ({ entry: before[from], from, to: top + from.slice(1), old: before[`t${from.slice(1)}`] }));
}

/** What holds in every case: a success did its work, and nothing is lost that the caller did not give up. */
function checkRules(helper, pairs, before, after, failure) {
  const sources = new Map(pairs.map((pair) => [pair.from, pair]));
  const targets = new Map(pairs.map((pair) => [pair.to, pair]));
  if (helper === "copyFile") for (const name of pairs[0].behind?.names ?? []) targets.set(name, pairs[0]);
  for (const path of new Set([...Object.keys(before), ...Object.keys(after), ...targets.keys()])) {
    const [old, now, pair] = [contentsOf(before[path]), contentsOf(after[path]), targets.get(path)];
    if (pair) expect(failure ? [old, contentsOf(pair.entry)] : [contentsOf(pair.entry)], path).toContain(now);
    else if (helper !== "move" || !sources.has(path)) expect(now, path).toBe(old);
    else if (!failure) expect(now, path).toBeUndefined();
    else expect([now, contentsOf(after[sources.get(path).to])], path).toContain(old);
  }
}

describe.each(USERS)("as user $uid", (user) => {
  const actorPath = fileURLToPath(new URL("./cp-mv/actor.ts", import.meta.url));
  const actor = fork(actorPath, [JSON.stringify(user)], { execArgv: ["--import", "tsx"] });
  afterAll(() => actor.kill());
  const own = [user.uid, user.gid];
  const owners = ME.uid === 0 ? [...Array(9).fill(own), [2001, 3000], [2001, 3000], [2001, 2001]] : [own];

  /** Builds the entries afresh, and has the actor do the job that `jobOf` makes of the two folders. */
  async function play(entries, isCopied, jobOf) {
    const here = fs.mkdtempSync(`${tmpdir()}/everyfs-cp-`);
    const roots = [isCopied ? fs.mkdtempSync(`${ELSEWHERE}/everyfs-cp-`) : here, here];
    try {
      for (const root of roots) fs.chownSync(root, ...own);
      build(entries, (path) => roots[path[0] === "s" ? 0 : 1]);
      const before = snapshot(roots);
      actor.send(jobOf(...roots));
      const [{ failure }] = await once(actor, "message");
      return { before, after: snapshot(roots), failure };
    } finally {
      for (const root of new Set(roots)) discard(root);
    }
  }

  test.each(PLAYS)("$helper agrees with $peer, play %#", { timeout: 600_000 }, async (given) => {
    const { helper, peer, isCopied } = given;
    if (isCopied) expect(fs.statSync(ELSEWHERE).dev).not.toBe(fs.statSync(tmpdir()).dev);
    const seen = { successes: 0, failures: 0 };
    for (let seed = 1; seed <= CASES; seed++) {
      const random = seededRandom(seed);
      const pick = (choices) => choices[Math.floor(random() * choices.length)];
      const entries = randomEntries(pick, owners, { ...given, mayCross: !isCopied });
      // A copy to a pipe waits for a reader, with cp too.
      if (helper === "copyFile" && entries.some(({ path, kind }) => path === "t" && kind === "pipe")) continue;

      const { before, after, failure } = await play(entries, isCopied, (from, to) => ({
        helper: helper + pick(["", "", "Sync"]),
        from: { root: from, path: "s" },
        to: { root: to, path: "t" },
        isSignalled: pick([true, false]),
      }));
      const pairs = pairsOf(helper, before);
      const differences = DIFFERENCES[helper].filter(({ when }) =>
        pairs.some((pair) => when({ ...pair, user, isCopied })),
      );
      let theirs = {};
      try {
        checkRules(helper, pairs, before, after, failure);
        if (differences.some(({ refuses }) => refuses)) expect([!failure, after]).toEqual([false, before]);
        for (const { what } of differences) seen[what] = (seen[what] ?? 0) + 1;
        if (differences.length > 0) continue;
        theirs = await play(entries, isCopied, (from, to) => ({ program: [...peer, `${from}/s`, `${to}/t`] }));
        expect(!failure, "success").toBe(!theirs.failure);
        if (!failure) expect(comparable(helper, after, before)).toEqual(comparable(helper, theirs.after, before));
        seen[failure ? "failures" : "successes"]++;
      } catch (error) {
        const lines = entries.map(({ path, kind, mode, owner, text, of }) =>
          [path, kind, mode.toString(8), owner, of ?? text].join(" "),
        );
        error.message += `\nseed ${seed}\nours: ${failure}\ntheirs: ${theirs.failure}\n${lines.join("\n")}`;
        throw error;
      }
    }
    if (process.env.CASES) console.log(helper, user.uid, seen);
    // Enough cases must be compared in full, and end each way.
    expect(Math.min(seen.successes, seen.failures)).toBeGreaterThan(CASES / 25);
  });
});
