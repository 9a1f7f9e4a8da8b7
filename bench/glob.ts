import fs from "node:fs";
import { memoryFS } from "everyfs";
import { glob, globSync } from "everyfs/glob";
import { osFS } from "everyfs/os";
import fastGlob from "fast-glob";
import { memfs } from "memfs";
import { glob as tinyglobby } from "tinyglobby";
import { type Rows, race, scratch, show, verdict } from "./measure.js";
import { KIB, literalOf, usualTree } from "./tree.js";

async function inMemory(scale: number): Promise<void> {
  const json = literalOf(usualTree("/t", scale));
  const ours = memoryFS(json);
  // memfs has the methods, under types of its own.
  const theirs: object = memfs(json).fs;
  const ms = await race(
    {
      "globSync on memoryFS": () => globSync(ours, "**/*.ts", { cwd: "/t" }),
      "fast-glob on memfs, sorted": () => fastGlob.sync("**/*.ts", { cwd: "/t", fs: theirs }).sort(),
    },
    scale > 1 ? 5 : 31,
  );
  show(`glob of **/*.ts in memory, ${10_000 * scale} files`, "ms", ms);
  verdict("share of its time", ms["globSync on memoryFS"] / ms["fast-glob on memfs, sorted"], "at most", 1);
}

export const rows: Rows = {
  "memory-glob": () => inMemory(1),
  "tenfold-glob": () => inMemory(10),

  async "disk-glob"() {
    const dir = scratch();
    const { dirs, files } = usualTree(dir);
    for (const each of dirs) fs.mkdirSync(each);
    for (const file of files) fs.writeFileSync(file, KIB);
    const [host, confined] = [osFS(), osFS(dir)];
    const ms = await race(
      {
        "osFS()": async () => (await glob(host, "**/*.ts", { cwd: dir })).length,
        "osFS(dir)": async () => (await glob(confined, "**/*.ts")).length,
        tinyglobby: async () => (await tinyglobby("**/*.ts", { cwd: dir })).length,
        "fast-glob": async () => (await fastGlob("**/*.ts", { cwd: dir })).length,
      },
      41,
    );
    show("glob of **/*.ts on disk", "ms", ms);
    for (const name of ["osFS()", "osFS(dir)"] as const)
      verdict(`${name}, share of tinyglobby's time`, ms[name] / ms.tinyglobby, "at most", 1.2);
  },
};
