// Copying and removing the usual tree, beside what people use for that today.
import { deepStrictEqual } from "node:assert";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { copyTree, copyTreeSync, type FS, memoryFS, mount, removeAll } from "everyfs";
import { wrap } from "everyfs/adapter";
import { osFS } from "everyfs/os";
import fsExtra from "fs-extra";
import { rimraf } from "rimraf";
import { treeOnDisk } from "./disk.js";
import { type Rows, race, scratch, show, verdict } from "./measure.js";
import { literalOf, usualTree } from "./tree.js";

export const rows: Rows = {
  async "disk-tree-copy"() {
    const { dir, files } = treeOnDisk();
    const out = scratch();
    const last = (files.at(-1) as string).slice(dir.length);
    let round = 0;
    // Each copy has a folder of its own: ext4 is slow to reuse inodes that were just freed.
    const into = (copy: (name: string) => Promise<void>) => async () => {
      await copy(`${++round}`);
      return fs.statSync(`${out}/${round}${last}`).size;
    };
    const ms = await race(
      {
        copyTree: into((name) => copyTree(osFS(dir), ".", osFS(out), name)),
        "fs-extra": into((name) => fsExtra.copy(dir, `${out}/${name}`, { preserveTimestamps: true })),
        "fs.promises.cp": into((name) =>
          fs.promises.cp(dir, `${out}/${name}`, { recursive: true, preserveTimestamps: true }),
        ),
      },
      3,
    );
    show("copyTree, disk to disk, keeping times", "ms", ms);
    verdict("share of fs-extra's time", ms.copyTree / ms["fs-extra"], "at most", 0.8);
    verdict("share of fs.promises.cp's time", ms.copyTree / ms["fs.promises.cp"], "at most", 1);
  },

  async "disk-tree-remove"() {
    const { dir } = treeOnDisk();
    const out = scratch();
    const emptied = (remove: () => Promise<unknown>) => () => remove().then(() => fs.readdirSync(out));
    const ms = await race(
      { removeAll: emptied(() => removeAll(osFS(out), "tree")), rimraf: emptied(() => rimraf(`${out}/tree`)) },
      5,
      () => execFileSync("cp", ["-r", dir, `${out}/tree`]),
    );
    show("removeAll on disk", "ms", ms);
    verdict("share of rimraf's time", ms.removeAll / ms.rimraf, "at most", 1);
  },

  async "disk-tree-load"() {
    const { dir, files } = treeOnDisk();
    const disk = osFS(dir);
    const loaded = (copy: typeof copyTreeSync | typeof copyTree) => async () => {
      const memory = memoryFS();
      await (copy as typeof copyTree)(disk, ".", memory, ".");
      const { total, free } = memory.sync.statfs(".");
      return total - free;
    };
    const ms = await race({
      copyTree: loaded(copyTree),
      copyTreeSync: loaded(copyTreeSync),
      "a readFileSync loop": () =>
        files.map((path) => fs.readFileSync(path)).reduce((sum, { length }) => sum + length, 0),
    });
    show("copyTree from disk into memoryFS", "ms", ms);
    verdict("copyTree, times the loop", ms.copyTree / ms["a readFileSync loop"], "at most", 4);
    verdict("copyTreeSync, times the loop", ms.copyTreeSync / ms["a readFileSync loop"], "at most", 2);
  },

  async "disk-tree-wrapped"() {
    const { dir, files } = treeOnDisk();
    const seen = new Set<string | undefined>();
    const loaded =
      (source: () => FS, from = ".") =>
      async () => {
        const memory = memoryFS();
        await copyTree(source(), from, memory, ".");
        const { total, free } = memory.sync.statfs(".");
        return total - free;
      };
    const ms = await race(
      {
        "osFS(dir)": loaded(() => osFS(dir)),
        "wrap with before": loaded(() => wrap(osFS(dir), { before: ({ paths }) => void seen.add(paths[0]) })),
        mount: loaded(() => mount({ "/": memoryFS(), "/disk": osFS(dir) }), "disk"),
      },
      15,
      () =>
        seen.size > 0 &&
        deepStrictEqual(
          files.filter((path) => !seen.has(path.slice(dir.length + 1))),
          [],
          "the hook missed paths",
        ),
    );
    show("copyTree from disk into memoryFS, through a wrapper", "ms", ms);
    for (const name of ["wrap with before", "mount"] as const)
      verdict(`${name}, times the bare disk`, ms[name] / ms["osFS(dir)"], "at most", 1.5);
  },

  async "memory-tree-copy"() {
    const shape = usualTree("");
    const source = memoryFS(literalOf(shape));
    const last = shape.files.at(-1) as string;
    const ms = await race({
      async copyTree() {
        const target = memoryFS();
        await copyTree(source, ".", target, ".");
        return target.sync.stat(last).size;
      },
      // The same work, for one who has the paths already.
      async "a loop of awaited calls"() {
        const target = memoryFS();
        for (const dir of shape.dirs) await target.mkdir(dir);
        for (const path of shape.files) {
          const { mode, atimeMs = 0, mtimeMs } = await source.stat(path);
          await target.writeFile(path, await source.readFile(path));
          await target.utimes(path, atimeMs, mtimeMs);
          await target.chmod(path, mode);
        }
        return target.sync.stat(last).size;
      },
    });
    show("copyTree, memory to memory", "ms", ms);
    verdict("times the loop", ms.copyTree / ms["a loop of awaited calls"], "at most", 2);
  },
};
