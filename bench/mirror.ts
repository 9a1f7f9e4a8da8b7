// Mirroring on disk, beside rsync and rclone. System calls take over half of our time on an unchanged tree, and seven
// tenths on a first copy. The command also measures each file for its bar.
import { deepStrictEqual } from "node:assert";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { mirror } from "everyfs/mirror";
import { osFS } from "everyfs/os";
import { treeOnDisk } from "./disk.js";
import { inFreshProcess, inTurn, type Rows, race, scratch, show, verdict } from "./measure.js";

const CLI = new URL("../../dist/esm/cli.js", import.meta.url).pathname;

/** Each makes the folder `to`, which exists, hold what `from` holds. */
const CONTENDERS = {
  mirror: (from: string, to: string) => mirror(osFS(from), ".", osFS(to), ".", { remove: true }),
  "the command": (from: string, to: string) => execFileSync(process.execPath, [CLI, "mirror", "--delete", from, to]),
  rsync: (from: string, to: string) => execFileSync("rsync", ["-a", "--delete", `${from}/`, to]),
  rclone: (from: string, to: string) => execFileSync("rclone", ["sync", "--quiet", "--links", from, to]),
};

type Name = keyof typeof CONTENDERS;

/** `targetOf` gives the folder for each run. */
async function beside(
  title: string,
  target: number,
  rounds: number,
  targetOf: (name: Name) => string,
  { dir, files }: { dir: string; files: string[] } = treeOnDisk(),
): Promise<void> {
  const last = (files.at(-1) as string).slice(dir.length);
  const runs = Object.entries(CONTENDERS).map(([name, run]) => [
    name,
    async () => {
      const to = targetOf(name as Name);
      await run(dir, to);
      const { size, mtimeMs } = fs.statSync(to + last);
      return [size, Math.round(mtimeMs / 100)];
    },
  ]);
  const ms = await race<Name>(Object.fromEntries(runs), rounds);
  show(title, "ms", ms);
  verdict("times rsync's time", ms.mirror / ms.rsync, "at most", target);
  verdict("times rclone's time, as a command", ms["the command"] / ms.rclone, "at most", 1);
}

/** One folder for each contender. The first round, which warms up, makes the copies. */
function keptTargets(): (name: Name) => string {
  const targets = { mirror: scratch(), "the command": scratch(), rsync: scratch(), rclone: scratch() };
  return (name) => targets[name];
}

interface Cost {
  changes: number;
  ms: number;
  /** How far the peak of resident memory rose. */
  megabytes: number;
}

function costOf(from: string, to: string): Cost {
  return inFreshProcess(`
    import { mirror } from "everyfs/mirror";
    import { osFS } from "everyfs/os";
    const [before, start] = [process.resourceUsage().maxRSS, performance.now()];
    const { length } = await mirror(osFS(${JSON.stringify(from)}), ".", osFS(${JSON.stringify(to)}), ".", { remove: true });
    const megabytes = (process.resourceUsage().maxRSS - before) / 1000;
    console.log(JSON.stringify({ changes: length, ms: performance.now() - start, megabytes }));`);
}

export const rows: Rows = {
  "mirror-unchanged"() {
    return beside("An unchanged tree", 2, 15, keptTargets());
  },

  "mirror-modules"() {
    const dir = new URL("../../node_modules", import.meta.url).pathname;
    const tree = { dir, files: [`${dir}/memfs/package.json`] };
    return beside("This project's node_modules, unchanged", 2, 9, keptTargets(), tree);
  },

  "mirror-first"() {
    const out = scratch();
    // Each copy has a folder of its own: ext4 is slow to reuse inodes that were just freed.
    return beside("A first copy", 1.5, 5, () => fs.mkdtempSync(`${out}/`));
  },

  async "mirror-growth"() {
    const trees = { "10,000 files": treeOnDisk(), "100,000": treeOnDisk(10) };
    const [out, copies] = [scratch(), new Map<string, string>()];
    for (const isFirst of [true, false]) {
      const costs = new Map<string, Cost>();
      const runs = Object.entries(trees).map(([name, { dir, files }]) => [
        name,
        () => {
          if (isFirst) copies.set(name, fs.mkdtempSync(`${out}/`));
          const cost = costOf(dir, copies.get(name) as string);
          deepStrictEqual(cost.changes, isFirst ? files.length * 1.05 : 0);
          costs.set(name, cost);
          return cost.ms;
        },
      ]);
      const ms = await inTurn<keyof typeof trees>(Object.fromEntries(runs), 3);
      const megabytes = Object.fromEntries([...costs].map(([name, cost]) => [name, cost.megabytes]));
      show(`${isFirst ? "A first copy" : "An unchanged tree"}, in a fresh process`, "ms", ms);
      verdict("time for ten times the work", ms["100,000"] / ms["10,000 files"], "at most", 12);
      show("The rise in peak memory", "MB", megabytes);
      verdict(
        "memory for ten times the work",
        Number(megabytes["100,000"]) / Number(megabytes["10,000 files"]),
        "at most",
        12,
      );
    }
  },
};
