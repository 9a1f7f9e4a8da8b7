// Tools and test suites run cold: each gets a new process, and a full collection makes V8 drop code that it has optimized.
// In a first run in memory, nearly a third of the time goes to first touching new memory, and up to a fifth to collection.
import { treeOnDisk } from "./disk.js";
import { inFreshProcess, inTurn, type Rows, scratch, show, verdict } from "./measure.js";

/** For each contender, what it imports and how it makes the calls of a new, empty file system. */
function contenders(suffix: "Sync" | "") {
  const part = suffix ? "" : ".promises";
  return {
    helpers: ['import * as everyfs from "everyfs";', `helpersOn(everyfs, everyfs.memoryFS(), "${suffix}")`],
    toNodeFs: [
      'import { memoryFS } from "everyfs"; import { toNodeFs } from "everyfs/node";',
      `viaModule(toNodeFs(memoryFS())${part}, "${suffix}")`,
    ],
    memfs: ['import { memfs } from "memfs";', `viaModule(memfs().fs${part}, "${suffix}")`],
  };
}

/** The milliseconds that the expression `work` takes in a new process, after `setUp`. It must give `expected`. */
function timeOnce(setUp: string, work: string, expected: unknown): number {
  return inFreshProcess(`
    import { deepStrictEqual } from "node:assert";
    ${setUp}
    const start = performance.now();
    const digest = await ${work};
    console.log(performance.now() - start);
    deepStrictEqual(digest, ${JSON.stringify(expected)});`);
}

async function coldRow(title: string, before: string): Promise<void> {
  for (const suffix of ["Sync", ""] as const) {
    const timed =
      ([imports, calls]: string[]) =>
      (): number =>
        timeOnce(
          `import { asyncWork, helpersOn, syncWork, viaModule } from "./build/bench/mixed-work.js";
          import { usualTree } from "./build/bench/tree.js";
          ${imports}
          const tree = usualTree("/t");
          const work = () => ${suffix ? "syncWork" : "asyncWork"}(${calls}, tree);
          ${before}`,
          "work()",
          [10_240_000, 10_240_000, 10_490, 0],
        );
    const { helpers, toNodeFs, memfs } = contenders(suffix);
    const ms = await inTurn({ helpers: timed(helpers), toNodeFs: timed(toNodeFs), memfs: timed(memfs) }, 9);
    show(`In memory, ${suffix ? "sync" : "async"}: the mixed work, ${title}`, "ms", ms);
    verdict("helpers, times memfs", ms.memfs / ms.helpers, "at least", 3);
    verdict("toNodeFs, times memfs", ms.memfs / ms.toNodeFs, "at least", 3);
  }
}

/** Times each contender once in each of five new processes. */
async function firstCall(title: string, expected: number, works: Record<string, [imports: string, work: string]>) {
  const timed = Object.entries(works).map(([name, [imports, work]]) => [
    name,
    () => timeOnce(`import fs from "node:fs"; ${imports}`, work, expected),
  ]);
  show(`${title}, first in a fresh process`, "ms", await inTurn(Object.fromEntries(timed), 5));
}

async function coldDisk(): Promise<void> {
  const tree = treeOnDisk();
  const [dir, out] = [JSON.stringify(tree.dir), JSON.stringify(`${scratch()}/`)];
  const ours = `import { copyTree, walk } from "everyfs"; import { glob } from "everyfs/glob"; import { osFS } from "everyfs/os";
    async function count(entries) { let count = 0; for await (const _ of entries) count++; return count; }`;
  await firstCall("walk on disk", tree.files.length * 1.05, {
    "osFS()": [ours, `count(walk(osFS(), ${dir}))`],
    "osFS(dir)": [ours, `count(walk(osFS(${dir})))`],
    fdir: [
      'import { fdir } from "fdir";',
      `(await new fdir().withFullPaths().withDirs().crawl(${dir}).withPromise()).length - 1`,
    ],
  });
  await firstCall("glob of **/*.ts on disk", tree.files.filter((file) => file.endsWith(".ts")).length, {
    "osFS()": [ours, `(await glob(osFS(), "**/*.ts", { cwd: ${dir} })).length`],
    "osFS(dir)": [ours, `(await glob(osFS(${dir}), "**/*.ts")).length`],
    tinyglobby: ['import { glob } from "tinyglobby";', `(await glob("**/*.ts", { cwd: ${dir} })).length`],
  });
  const to = `${out} + process.pid`;
  const sizeOfLast = `.then(() => fs.statSync(${to} + ${JSON.stringify(tree.files.at(-1)?.slice(tree.dir.length))}).size)`;
  await firstCall("copyTree, disk to disk, keeping times", 1024, {
    copyTree: [ours, `copyTree(osFS(${dir}), ".", osFS(${out}), String(process.pid))${sizeOfLast}`],
    "fs-extra": [
      'import fsExtra from "fs-extra";',
      `fsExtra.copy(${dir}, ${to}, { preserveTimestamps: true })${sizeOfLast}`,
    ],
  });
}

export const rows: Rows = {
  "cold-disk": coldDisk,
  "cold-start": () => coldRow("first in a fresh process", ""),
  // V8 keeps an unused shape through two collections.
  "cold-collected": () =>
    coldRow("after full collections", "for (let n = 0; n < 3; n++) await work(); for (let n = 0; n < 4; n++) gc();"),
};
