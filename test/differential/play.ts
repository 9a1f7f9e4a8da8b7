import realFs from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { memoryFS, sub } from "everyfs";
import { toNodeFs } from "everyfs/node";
import { osFS } from "everyfs/os";
import { dice, draw } from "./calls.js";
import { FORMS } from "./forms.js";
import { nodeCalls } from "./node-calls.js";
import { ownCalls } from "./own-calls.js";
import { sandbox, snapshot } from "./sandbox.js";

export const CALLS_PER_SEQUENCE = 40;

async function outcomeOf(call, fs, open, describeError) {
  try {
    return { value: await call.run(fs, open) };
  } catch (error) {
    if (!error.code) throw error;
    return { error: describeError(error) };
  }
}

const describe = (divergence) => JSON.stringify(divergence).replace(/y{50,}/g, (run) => `y*${run.length}`);

/**
 * A file that is renamed onto a directory above it, with a slash after either path, is wrong in two ways. Linux 6.18
 * reports `ENOTDIR`, as the fake does, and Linux 7.3 `ENOTEMPTY`.
 */
function dependsOnKernel({ label }, ...outcomes) {
  const codes = outcomes.map(({ error }) => error?.code).sort();
  return /\brename\(.*\/"/.test(label) && isDeepStrictEqual(codes, ["ENOTDIR", "ENOTEMPTY"]);
}

/** Plays `calls` on both, and returns the first divergence, if any. */
export async function compare(
  calls,
  ours,
  theirs,
  tally,
  describeError = ({ code, op, path, dest }) => ({ code, op, path, dest }),
) {
  const open = [[], []];
  const played = [];
  try {
    for await (const call of calls) {
      if (call.skip?.(ours)) {
        tally.skipped++;
        continue;
      }
      const got = await outcomeOf(call, ours, open[0], describeError);
      const wanted = await outcomeOf(call, theirs, open[1], describeError);
      if (dependsOnKernel(call, got, wanted)) {
        tally.skipped++;
        continue;
      }
      tally[wanted.error ? "failed" : "succeeded"]++;
      if (!isDeepStrictEqual(got, wanted)) return describe({ call: call.label, got, wanted, after: played });
      if (!wanted.error) played.push(call.label);
    }
  } finally {
    for (const [side, fs] of [ours, theirs].entries()) {
      for (const each of open[side]) if (each !== undefined) await (each.close ? each.close() : fs.closeSync(each));
    }
  }
}

export function treeDivergence(got, wanted) {
  const path = Object.keys({ ...got, ...wanted }).find((key) => !isDeepStrictEqual(got[key], wanted[key]));
  return path && describe({ call: `the final tree at ${path}`, got: got[path], wanted: wanted[path] });
}

export const newTally = () => ({ succeeded: 0, failed: 0, skipped: 0, divergences: 0 });

function describeNodeError({ code, errno, syscall, message, path, dest }) {
  return { code, errno, syscall, message, path, dest };
}

/** The calls of `table`, each made in `form`. */
export function inForm(form, table) {
  const bound = ({ label, run, skip }) => ({
    label: `${form} ${label}`,
    run: (fs, fds) => run(fs, fds, form),
    skip: (fs) => skip?.(fs, form),
  });
  return table.map(([weight, make]) => [weight, (d) => bound(make(d))]);
}

const MODES = {
  /** `toNodeFs(memoryFS())` against `node:fs`, through its three forms in turn. */
  node: (memory, { root }, user, seed) => [
    inForm(Object.keys(FORMS)[seed % 3], nodeCalls(user)),
    toNodeFs(memory, { cwd: root }),
    realFs,
    describeNodeError,
  ],
  /** `memoryFS` against `osFS()`. */
  own: (memory, { root }, user, seed) => [ownCalls({ ...user, prefix: `${root}/` }), ...views(seed, memory, osFS())],
  /** `sub(memoryFS)` against `osFS(dir)`. */
  confined: (memory, { root }, user, seed) => [ownCalls(user), ...views(seed, sub(memory, root), osFS(root))],
};

function views(seed, ours, theirs) {
  return seed % 4 === 0 ? [ours, theirs] : [ours.sync, theirs.sync];
}

/** Plays `count` sequences against the kernel. It changes the working directory, so it needs a process of its own. */
export async function againstKernel(mode, firstSeed, count) {
  const box = sandbox();
  const user = { uid: process.getuid(), gid: process.getgid(), groups: process.getgroups() };
  process.umask(0o022);
  const empty = memoryFS({ [box.root]: {} }, { user });
  const tally = newTally();
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    realFs.mkdirSync(box.root, { recursive: true });
    process.chdir(box.root);
    const memory = empty.fork();
    const [table, ours, theirs, describeError] = MODES[mode](memory, box, user, seed);
    const calls = draw(table, dice(seed, box.root), CALLS_PER_SEQUENCE);
    const guarded = mode === "node" ? calls.map((call) => whileRootStands(call, memory, box.root)) : calls;
    const inCalls = await compare(guarded, ours, theirs, tally, describeError);
    const tree = snapshot(realFs, box.inner, true);
    const divergence = inCalls ?? treeDivergence(snapshot(toNodeFs(memory), box.inner), tree);
    if (divergence && tally.divergences++ < 20)
      console.error(`seed ${seed}: ${divergence}`.replaceAll(box.root, "ROOT"));
  }
  process.chdir("/");
  box.remove();
  return tally;
}

/** A process's working directory is an inode, and ours is a path. They part once an ancestor cannot be searched. */
function whileRootStands(call, memory, root) {
  const isReachable = () => {
    try {
      return Boolean(memory.sync.lstat(root));
    } catch {
      return false;
    }
  };
  return { ...call, skip: (fs) => !isReachable() || call.skip?.(fs) };
}
