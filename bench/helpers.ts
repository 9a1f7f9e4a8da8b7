// Every helper on every adapter that needs no server, at the usual size and at ten times: how its time grows, and how
// long it keeps the event loop from turning. Each adapter is a row.
import { PerformanceObserver } from "node:perf_hooks";
import * as everyfs from "everyfs";
import {
  copyTreeSync,
  type FS,
  type MemoryFS,
  memoryFS,
  mount,
  overlay,
  readOnly,
  sub,
  type WritableFS,
} from "everyfs";
import { fsFromStore, wrap } from "everyfs/adapter";
import { fromMemfs } from "everyfs/memfs";
import { osFS } from "everyfs/os";
import { tarFS, writeTar } from "everyfs/tar";
import { writeZip, zipFS } from "everyfs/zip";
import { Volume } from "memfs";
import { type Rows, scratch, verdict } from "./measure.js";
import { KIB, literalOf, usualTree } from "./tree.js";

/** The helpers for one file are timed on this many of the tree's. */
const SAMPLE = 300;
/** A time below this is mostly noise. */
const FLOOR_MS = 20;

function filled<F extends FS>(tree: MemoryFS, fs: F & Parameters<typeof copyTreeSync>[2]): F {
  copyTreeSync(tree, ".", fs, ".");
  return fs;
}

async function packed(tree: MemoryFS, write: typeof writeZip | typeof writeTar): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  await write(tree, ".", { write: async (chunk) => void chunks.push(chunk.slice()) });
  return Buffer.concat(chunks);
}

const ADAPTERS: Record<string, (tree: MemoryFS, files: string[]) => FS | Promise<FS>> = {
  memory: (tree) => tree.fork(),
  disk: (tree) => filled(tree, osFS(scratch())),
  sub: (tree) => sub(tree.fork(), "."),
  mount: (tree) => mount({ "/": tree.fork(), "/elsewhere": memoryFS() }),
  overlay: (tree) => overlay(tree),
  wrap: (tree) => wrap(tree.fork(), {}),
  "read-only": (tree) => readOnly(tree),
  "open-only": (tree) => ({ open: (path) => tree.open(path) }),
  store: (tree) => filled(tree, fsFromStore(new Map())),
  memfs: (tree) => filled(tree, fromMemfs(new Volume())),
  zip: async (tree) => zipFS(await packed(tree, writeZip), { maxEntries: 1e6 }),
  tar: async (tree) => tarFS(await packed(tree, writeTar), { maxEntries: 1e6 }),
  embedded(_, files) {
    const data = KIB.toString("base64");
    return everyfs.embeddedFS({ version: 1, entries: files.map((path) => ({ path, size: KIB.length, data })) });
  },
};

type OnTree = (fs: WritableFS, tree: MemoryFS) => Promise<unknown>;
type OnFile = (fs: WritableFS, path: string) => Promise<unknown>;

const READ_TREE: Record<string, OnTree> = {
  async walk(fs) {
    for await (const _ of everyfs.walk(fs));
  },
  formatTree: (fs) => everyfs.formatTree(fs),
  toTree: (fs) => everyfs.toTree(fs),
  diff: (fs, tree) => everyfs.diff(fs, tree),
  "copyTree out": (fs) => everyfs.copyTree(fs, "top", memoryFS(), "top"),
};
const WRITE_TREE: Record<string, OnTree> = {
  "copyTree in": (fs, tree) => everyfs.copyTree(tree, "top", fs, "copy"),
  "copyTree over": (fs, tree) => everyfs.copyTree(tree, "top", fs, "copy"),
  "move out": (fs) => everyfs.move(fs, "copy", memoryFS(), "copy"),
  removeAll: (fs) => everyfs.removeAll(fs, "top"),
};
const READ_FILE: Record<string, OnFile> = {
  readFile: (fs, path) => everyfs.readFile(fs, path),
  readText: (fs, path) => everyfs.readText(fs, path),
  stat: (fs, path) => everyfs.stat(fs, path),
  exists: (fs, path) => everyfs.exists(fs, `${path}.none`),
  realPath: (fs, path) => everyfs.realPath(fs, path),
  readDir: (fs, path) => everyfs.readDir(fs, everyfs.dirname(path)),
};
const WRITE_FILE: Record<string, OnFile> = {
  writeFile: (fs, path) => everyfs.writeFile(fs, path, KIB),
  appendFile: (fs, path) => everyfs.appendFile(fs, path, KIB),
  truncate: (fs, path) => everyfs.truncate(fs, path, 10),
  create: async (fs, path) => (await everyfs.create(fs, path)).close(),
  writeFileAtomic: (fs, path) => everyfs.writeFileAtomic(fs, path, KIB),
  writeJson: (fs, path) => everyfs.writeJson(fs, path, { path }),
  readJson: (fs, path) => everyfs.readJson(fs, path),
  copyFile: (fs, path) => everyfs.copyFile(fs, path, `${path}.copy`),
  move: (fs, path) => everyfs.move(fs, `${path}.copy`, `${path}.moved`),
  mkdirAll: (fs, path) => everyfs.mkdirAll(fs, `${path}.d/a/b`),
  tempFile: async (fs, path) => (await everyfs.tempFile(fs, `${path}-*`))[Symbol.asyncDispose](),
  tempDir: async (fs, path) => (await everyfs.tempDir(fs, `${path}-*`))[Symbol.asyncDispose](),
};

interface Timing {
  ms: number;
  /** The longest time between two turns of the event loop, less the garbage collector's pauses in it. */
  held: number;
}

const turn = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

async function watched(work: () => Promise<unknown>): Promise<Timing> {
  const pauses: { startTime: number; duration: number }[] = [];
  const observer = new PerformanceObserver((list) => pauses.push(...list.getEntries()));
  observer.observe({ entryTypes: ["gc"] });
  const turns = [performance.now()];
  const timer = setInterval(() => turns.push(performance.now()), 1);
  await work();
  turns.push(performance.now());
  clearInterval(timer);
  // The observer hears of a pause two turns later.
  for (const _ of [1, 2, 3]) await turn();
  observer.disconnect();

  let [held, next] = [0, 0];
  for (const [at, end] of turns.slice(1).entries()) {
    let gap = end - (turns[at] as number);
    for (let pause = pauses[next]; pause && pause.startTime < end; pause = pauses[++next]) gap -= pause.duration;
    held = Math.max(held, gap);
  }
  return { ms: (turns.at(-1) as number) - (turns[0] as number), held };
}

async function timeAll(make: (typeof ADAPTERS)[string], scale: number): Promise<Map<string, Timing>> {
  const shape = usualTree("top", scale);
  const tree = memoryFS(literalOf(shape));
  const fs = (await make(tree, shape.files)) as WritableFS;
  const sample = shape.files.filter((_, at) => at % Math.floor(shape.files.length / SAMPLE) === 0).slice(0, SAMPLE);
  const timings = new Map<string, Timing>();
  const onTree = async (helpers: Record<string, OnTree>): Promise<void> => {
    for (const [name, helper] of Object.entries(helpers)) timings.set(name, await watched(() => helper(fs, tree)));
  };
  const onFiles = async (helpers: Record<string, OnFile>): Promise<void> => {
    for (const [name, helper] of Object.entries(helpers)) {
      // The loop is the caller's own, so it is the caller that lets the event loop turn.
      const loop = async (): Promise<void> => {
        for (const path of sample) await helper(fs, path).then(turn);
      };
      timings.set(name, await watched(loop));
    }
  };
  const canWrite = everyfs.can(fs as FS, "openFile");
  await onTree(READ_TREE);
  await onFiles(READ_FILE);
  if (canWrite) await onFiles(WRITE_FILE);
  if (canWrite) await onTree(WRITE_TREE);
  return timings;
}

async function survey(adapter: string, make: (typeof ADAPTERS)[string]): Promise<void> {
  await timeAll(make, 0.1);
  const [usual, large] = [await timeAll(make, 1), await timeAll(make, 10)];
  console.log(`\nEvery helper on ${adapter}: ms for the tree or for ${SAMPLE} files, and the longest hold`);
  console.log(`  ${"".padEnd(18)}${["10,000", "held", "100,000", "held"].map((title) => title.padStart(9)).join("")}`);
  const growth: [number, string][] = [];
  const holds: [number, string][] = [];
  for (const [name, small] of usual) {
    const big = large.get(name) as Timing;
    const figures = [small.ms, small.held, big.ms, big.held].map((figure) => figure.toFixed(0).padStart(9));
    console.log(`  ${name.padEnd(18)}${figures.join("")}`);
    const work = name in READ_TREE || name in WRITE_TREE ? 10 : 1;
    growth.push([big.ms / Math.max(small.ms, FLOOR_MS) / work, name]);
    holds.push([Math.max(small.held, big.held), name]);
  }
  const worst = (figures: [number, string][]): [number, string] => figures.reduce((a, b) => (b[0] > a[0] ? b : a));
  verdict(`worst growth in the time for a file (${worst(growth)[1]})`, worst(growth)[0], "at most", 2.5);
  verdict(`longest hold in ms (${worst(holds)[1]})`, worst(holds)[0], "at most", 15);
}

export const rows: Rows = Object.fromEntries(
  Object.entries(ADAPTERS).map(([adapter, make]) => [`helpers-${adapter}`, () => survey(adapter, make)]),
);
