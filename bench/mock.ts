// mock-fs and everyfs/mock each take over node:fs as they load, so every contender runs in a process of its own.
import fs from "node:fs";
import { createRequire } from "node:module";
import { memoryFS } from "everyfs";
import { inFreshProcess, inTurn, type Rows, race, scratch, show, verdict } from "./measure.js";
import { syncWork, viaModule } from "./mixed-work.js";
import { KIB, literalOf, usualTree } from "./tree.js";

type Peer = ((tree: object) => void) & { restore(): void };
const loadPeer = (): Peer => createRequire(import.meta.url)("mock-fs");
const loadOurs = () => import("everyfs/mock");

/** The mixed work in the working directory, by absolute paths. */
function mixedWork(own = {}): () => number[] {
  const root = process.cwd();
  const tree = usualTree(`${root}/t`);
  return () => syncWork({ ...viaModule(fs, "Sync"), ...own }, tree, root);
}

/** From Node 23 `rmSync` is native, and passes mock-fs by. */
function removeAll(directory: string): void {
  for (const entry of fs.readdirSync(directory, { withFileTypes: true }))
    (entry.isDirectory() ? removeAll : fs.unlinkSync)(`${directory}/${entry.name}`);
  fs.rmdirSync(directory);
}

function between(start: () => { restore(): void }, work: () => unknown): () => unknown {
  return () => {
    const mock = start();
    const digest = work();
    mock.restore();
    return digest;
  };
}

const withPeer = (peer: Peer, tree: object) => (): Peer => {
  peer(tree);
  return peer;
};
const FIXTURE = (): Record<string, string> => literalOf(usualTree("t"));
const readOne = (): boolean => fs.readFileSync("t/pkg0/file0.md").equals(KIB);

/** By name, what makes the work that is timed. */
const CONTENDERS = {
  async mixedOurs() {
    const { mockFs } = await loadOurs();
    return between(() => mockFs(), mixedWork());
  },
  mixedPeer: () => between(withPeer(loadPeer(), {}), mixedWork({ removeAll })),
  mixedTmpfs() {
    process.env.TMPDIR = "/dev/shm";
    process.chdir(scratch());
    return mixedWork();
  },
  async setUpOurs() {
    const { mockFs } = await loadOurs();
    const fixture = memoryFS(FIXTURE());
    return between(() => mockFs(fixture.fork()), readOne);
  },
  setUpPeer: () => between(withPeer(loadPeer(), FIXTURE()), readOne),
};

export async function time(name: keyof typeof CONTENDERS): Promise<{ ms: number; digest: unknown }> {
  const work = await CONTENDERS[name]();
  // A round of under a millisecond needs many to give a steady median.
  return { ms: (await race({ work }, name === "setUpOurs" ? 201 : 7)).work, digest: work() };
}

/** The first round of a process, as a test suite meets it. */
export async function timeCold(name: keyof typeof CONTENDERS): Promise<{ ms: number; digest: unknown }> {
  const work = await CONTENDERS[name]();
  const start = performance.now();
  const digest = work();
  return { ms: performance.now() - start, digest };
}

async function apart<K extends string>(
  names: Record<K, keyof typeof CONTENDERS>,
  timer: "time" | "timeCold" = "time",
): Promise<Record<K, number>> {
  const digests = new Set<string>();
  const timed = Object.entries(names).map(([label, name]) => {
    const source = `console.log(JSON.stringify(await (await import("${import.meta.url}")).${timer}("${name}")))`;
    const run = (): number => {
      const { ms, digest } = inFreshProcess<{ ms: number; digest: unknown }>(source);
      if (digests.add(JSON.stringify(digest)).size > 1) throw new Error(`${label} did other work than the rest`);
      return ms;
    };
    return [label, run];
  });
  return inTurn<K>(Object.fromEntries(timed), timer === "time" ? 1 : 5);
}

/** mock-fs does not load on Node 26. */
function peerLoads(): boolean {
  const loads = inFreshProcess<boolean>('console.log(await import("mock-fs").then(() => true, () => false))');
  if (!loads) console.log("\nmock-fs does not load on this Node, so its row is left out.");
  return loads;
}

async function mixedRow(): Promise<void> {
  if (!peerLoads()) return;
  const ms = await apart({ mockFs: "mixedOurs", "mock-fs": "mixedPeer", "a real tmpfs": "mixedTmpfs" });
  show("Through node:fs, sync: mkdir, write, stat, read, list and remove 10,000 files", "ms", ms);
  verdict("times mock-fs", ms["mock-fs"] / ms.mockFs, "at least", 3);
  verdict("times tmpfs", ms["a real tmpfs"] / ms.mockFs, "at least", 1);
}

/** Starting a mock is mostly the making of `node:fs`'s functions and of the mounts, and their garbage. */
async function setUpRow(): Promise<void> {
  if (!peerLoads()) return;
  const ms = await apart({ "mockFs(fixture.fork())": "setUpOurs", "mock-fs": "setUpPeer" });
  show("Start a mock of 10,000 files, read one and restore", "ms", ms);
  verdict("times mock-fs", ms["mock-fs"] / ms["mockFs(fixture.fork())"], "at least", 100);
}

async function coldRow(): Promise<void> {
  if (!peerLoads()) return;
  const mixed = await apart({ mockFs: "mixedOurs", "mock-fs": "mixedPeer", "a real tmpfs": "mixedTmpfs" }, "timeCold");
  show("Through node:fs, sync: the mixed work, first in a fresh process", "ms", mixed);
  const setUp = await apart({ "mockFs(fixture.fork())": "setUpOurs", "mock-fs": "setUpPeer" }, "timeCold");
  show("Start a mock of 10,000 files, read one and restore, first in a fresh process", "ms", setUp);
}

/** The cheapest real calls, through the dispatchers and past them, once a mock has come and gone. */
async function idleRow(): Promise<void> {
  const originals = { ...fs };
  (await loadOurs()).mockFs().restore();
  const path = scratch();
  const calls = (module: typeof originals) => (): number => {
    let found = 0;
    for (let count = 0; count < 10_000; count++)
      found += Number(module.existsSync(path) && module.statSync(path).isDirectory());
    return found;
  };
  const ms = await race({ "with everyfs/mock loaded": calls(fs), "the original functions": calls(originals) }, 41);
  show("The real disk, no mock active: 10,000 existsSync and statSync", "ms", ms);
  verdict("time over the originals'", ms["with everyfs/mock loaded"] / ms["the original functions"], "at most", 1.05);
}

export const rows: Rows = {
  "mock-mixed": mixedRow,
  "mock-set-up": setUpRow,
  "mock-idle": idleRow,
  "cold-mock": coldRow,
};
