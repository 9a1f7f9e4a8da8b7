// Test suites run cold: each file gets a new process, and a full collection makes V8 drop code that it has optimized.
import { inFreshProcess, inTurn, type Rows, show, verdict } from "./measure.js";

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

async function coldRow(title: string, before: string): Promise<void> {
  for (const suffix of ["Sync", ""] as const) {
    const timed =
      ([imports, calls]: string[]) =>
      (): number =>
        inFreshProcess(`
          import { deepStrictEqual } from "node:assert";
          import { asyncWork, helpersOn, syncWork, viaModule } from "./build/bench/mixed-work.js";
          import { usualTree } from "./build/bench/tree.js";
          ${imports}
          const tree = usualTree("/t");
          const work = () => ${suffix ? "syncWork" : "asyncWork"}(${calls}, tree);
          ${before}
          const start = performance.now();
          const digest = await work();
          console.log(performance.now() - start);
          deepStrictEqual(digest, [10_240_000, 10_240_000, 10_490, 0]);`);
    const { helpers, toNodeFs, memfs } = contenders(suffix);
    const ms = await inTurn({ helpers: timed(helpers), toNodeFs: timed(toNodeFs), memfs: timed(memfs) }, 9);
    show(`In memory, ${suffix ? "sync" : "async"}: the mixed work, ${title}`, "ms", ms);
    verdict("helpers, times memfs", ms.memfs / ms.helpers, "at least", 3);
    verdict("toNodeFs, times memfs", ms.memfs / ms.toNodeFs, "at least", 3);
  }
}

export const rows: Rows = {
  "cold-start": () => coldRow("first in a fresh process", ""),
  // V8 keeps an unused shape through two collections.
  "cold-collected": () =>
    coldRow("after full collections", "for (let n = 0; n < 3; n++) await work(); for (let n = 0; n < 4; n++) gc();"),
};
