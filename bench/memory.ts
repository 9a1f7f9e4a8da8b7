import { createMemoryFs } from "@file-services/memory";
import * as everyfs from "everyfs";
import { toNodeFs } from "everyfs/node";
import { memfs } from "memfs";
import { inFreshProcess, inTurn, type Rows, race, show, verdict } from "./measure.js";
import { asyncWork, type Calls, helpersOn, syncWork, viaModule } from "./mixed-work.js";
import { literalOf, usualTree } from "./tree.js";

const { memoryFS, mount, overlay, sub } = everyfs;

const viaHelpers = (suffix: "Sync" | "", fs: object = memoryFS()): Calls => helpersOn(everyfs, fs, suffix);

/** No checks and no metadata. It copies bytes in and out, as a file system must. */
function nestedMaps(): Calls {
  type Dir = Map<string, unknown>;
  const root: Dir = new Map();
  const at = <T>(path: string, use: (dir: Dir, name: string) => T): T => {
    const names = path.split("/");
    let dir = root;
    for (let depth = 1; depth < names.length - 1; depth++) dir = dir.get(names[depth] as string) as Dir;
    return use(dir, names.at(-1) as string);
  };
  return {
    mkdir: (path) => at(path, (dir, name) => dir.set(name, new Map())),
    write: (path, bytes) => at(path, (dir, name) => dir.set(name, new Uint8Array(bytes))),
    stat: (path) => at(path, (dir, name) => ({ size: (dir.get(name) as Uint8Array).length })),
    read: (path) => at(path, (dir, name) => (dir.get(name) as Uint8Array).slice()),
    list: (path) => at(path, (dir, name) => [...(name ? (dir.get(name) as Dir) : dir).keys()]),
    removeAll: (path) => at(path, (dir, name) => dir.delete(name)),
  };
}

async function syncRow(scale: number): Promise<void> {
  const tree = usualTree("/t", scale);
  const ms = await race(
    {
      "everyfs helpers": () => syncWork(viaHelpers("Sync"), tree),
      toNodeFs: () => syncWork(viaModule(toNodeFs(memoryFS()), "Sync"), tree),
      memfs: () => syncWork(viaModule(memfs().fs, "Sync"), tree),
      "@file-services/memory": () => syncWork(viaModule(createMemoryFs(), "Sync"), tree),
      "nested Maps (floor)": () => syncWork(nestedMaps(), tree),
    },
    scale > 1 ? 3 : 21,
  );
  show(`In memory, sync: mkdir, write, stat, read, list and remove ${tree.files.length} files`, "ms", ms);
  verdict("helpers, times memfs", ms.memfs / ms["everyfs helpers"], "at least", 4);
  verdict("toNodeFs, times memfs", ms.memfs / ms.toNodeFs, "at least", 3);
  verdict("helpers, times @file-services/memory", ms["@file-services/memory"] / ms["everyfs helpers"], "at least", 1);
  verdict("toNodeFs, times @file-services/memory", ms["@file-services/memory"] / ms.toNodeFs, "at least", 1);
}

async function asyncRow(scale: number): Promise<void> {
  const tree = usualTree("/t", scale);
  const ms = await race(
    {
      "everyfs helpers": () => asyncWork(viaHelpers(""), tree),
      "toNodeFs promises": () => asyncWork(viaModule(toNodeFs(memoryFS()).promises, ""), tree),
      "memfs promises": () => asyncWork(viaModule(memfs().fs.promises, ""), tree),
    },
    scale > 1 ? 3 : 15,
  );
  show(`In memory, async: the same for ${tree.files.length} files`, "ms", ms);
  verdict("helpers, times memfs", ms["memfs promises"] / ms["everyfs helpers"], "at least", 3);
  verdict("toNodeFs, times memfs", ms["memfs promises"] / ms["toNodeFs promises"], "at least", 3);
}

async function forkRow(scale: number): Promise<void> {
  const tree = usualTree("/t", scale);
  const json = literalOf(tree);
  const base = memoryFS(json);
  const [path = "", other = ""] = tree.files.slice(-2);
  const writeOne = (fs: {
    writeFile(path: string, bytes: Uint8Array): unknown;
    stat(path: string): { size: number };
  }): number[] => {
    fs.writeFile(path, Uint8Array.of(1));
    return [fs.stat(path).size, fs.stat(other).size];
  };
  const ms = await race(
    {
      // Too quick to time alone.
      ours: () => Array.from({ length: 100 }, () => writeOne(base.fork().sync)).pop(),
      theirs() {
        const { fs } = memfs(json);
        return writeOne({ writeFile: fs.writeFileSync, stat: fs.statSync });
      },
    },
    scale > 1 ? 5 : 21,
  );
  show(`A fresh fixture of ${tree.files.length} files`, "ms", {
    "fork() and one write": ms.ours / 100,
    "memfs(json) and one write": ms.theirs,
  });
  verdict("times memfs", ms.theirs / (ms.ours / 100), "at least", 1000);
}

async function footprintRow(scale: number): Promise<void> {
  const perFile = (setUp: string) => (): number =>
    inFreshProcess(`
      import { usualTree } from "./build/bench/tree.js";
      ${setUp}
      const { dirs, files } = usualTree("", ${10 * scale});
      const used = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers);
      const before = used();
      for (const dir of dirs) fs.mkdirSync(dir);
      for (const [at, file] of files.entries()) fs.writeFileSync(file, Buffer.from(String(at).padStart(16)));
      const after = used();
      if (Number(fs.readFileSync(files.at(-1))) !== files.length - 1) throw new Error("wrong contents");
      console.log((after - before) / files.length);`);
  const bytes = await inTurn(
    {
      memoryFS: perFile(
        'import { memoryFS } from "everyfs"; import { toNodeFs } from "everyfs/node"; const fs = toNodeFs(memoryFS());',
      ),
      memfs: perFile('import { memfs } from "memfs"; const { fs } = memfs();'),
    },
    1,
  );
  show(`Memory for each 16-byte file, of ${100_000 * scale}`, "bytes", bytes);
  verdict("share of memfs", bytes.memoryFS / bytes.memfs, "at most", 0.5);
}

async function wrapperRow(scale: number): Promise<void> {
  const tree = usualTree("/t", scale);
  const under = usualTree("/m/t", scale);
  const through = (fs: object, shape = tree, top = ""): number[] => syncWork(viaHelpers("Sync", fs), shape, top);
  const ms = await race(
    {
      memoryFS: () => through(memoryFS()),
      "mount, at the root": () => through(mount({ "/": memoryFS() })),
      "mount, further down": () => through(mount({ "/": memoryFS(), "/m": memoryFS() }), under, "/m"),
      sub: () => through(sub(memoryFS({ dir: {} }), "dir")),
      overlay: () => through(overlay(memoryFS())),
    },
    scale > 1 ? 3 : 21,
  );
  show(`In memory, sync: the same through a wrapper, ${tree.files.length} files`, "ms", ms);
  verdict("mount at the root, times memoryFS's time", ms["mount, at the root"] / ms.memoryFS, "at most", 1.5);
  verdict("mount further down, times memoryFS's time", ms["mount, further down"] / ms.memoryFS, "at most", 1.5);
  verdict("sub, times memoryFS's time", ms.sub / ms.memoryFS, "at most", 2);
  verdict("overlay, times memoryFS's time", ms.overlay / ms.memoryFS, "at most", 2);
}

const ROWS = { sync: syncRow, async: asyncRow, fork: forkRow, footprint: footprintRow, wrappers: wrapperRow };

export const rows: Rows = Object.fromEntries(
  Object.entries(ROWS).flatMap(([name, row]) => [
    [`memory-${name}`, () => row(1)],
    [`tenfold-${name}`, () => row(10)],
  ]),
);
