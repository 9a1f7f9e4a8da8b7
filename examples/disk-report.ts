// Sizes by folder and duplicate files: npm start -- DIR
// Without DIR it reports on the current folder, but for what npm and git keep there.
import { resolve } from "node:path";
import { copyTree, type FS, memoryFS, readOnly, stat, type WalkEntry, walk } from "everyfs";
import { hashFile } from "everyfs/node";
import { osFS } from "everyfs/os";

const LEFT_OUT = process.argv[2] === undefined ? ["node_modules", ".git"] : [];
const skip = ({ name, type }: WalkEntry): boolean => type === "other" || LEFT_OUT.includes(name);

function add<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

function top(rows: [bytes: number, label: string][]): string[] {
  const sorted = rows.sort((a, b) => b[0] - a[0]).slice(0, 8);
  return sorted.map(([bytes, label]) => `${bytes.toLocaleString("en").padStart(14)}  ${label}`);
}

/** It asks only for `FS`, so it runs on any adapter. */
async function report(fs: FS): Promise<string> {
  const byFolder = new Map<string, number>();
  const bySize = new Map<number, string[]>();
  for await (const { path, type } of walk(fs, ".", { skip })) {
    if (type !== "file") continue;
    const { size } = await stat(fs, path);
    const folder = path.includes("/") ? `${path.split("/")[0]}/` : "./";
    byFolder.set(folder, (byFolder.get(folder) ?? 0) + size);
    if (size > 0) add(bySize, size, path);
  }

  const duplicates: [number, string][] = [];
  for (const [size, paths] of bySize) {
    const byHash = new Map<string, string[]>();
    if (paths.length > 1) for (const path of paths) add(byHash, await hashFile(fs, path, "sha256"), path);
    for (const same of byHash.values()) {
      if (same.length > 1) duplicates.push([size * (same.length - 1), `${same.length} copies of ${same[0]}`]);
    }
  }
  const folders = top(Array.from(byFolder, ([folder, size]) => [size, folder]));
  return ["Bytes by folder", ...folders, `Bytes in duplicates (groups: ${duplicates.length})`, ...top(duplicates)].join(
    "\n",
  );
}

try {
  const disk = osFS(resolve(process.env.INIT_CWD ?? ".", process.argv[2] ?? "."));
  const expected = await report(disk);
  if (LEFT_OUT.length > 0) console.log(`Without ${LEFT_OUT.join(" and ")}. For another folder: npm start -- DIR\n`);
  console.log(`${expected}\n`);

  const memory = memoryFS();
  await copyTree(disk, ".", memory, ".", { skip });
  for (const [name, fs] of Object.entries({ "a copy in memory": memory, "a read-only view": readOnly(disk) })) {
    const isSame = (await report(fs)) === expected;
    console.log(`${isSame ? "The same" : "A different"} report from ${name}.`);
    if (!isSame) process.exitCode = 1;
  }
} catch (error) {
  console.error(`${process.argv[2] ?? "."}: ${(error as Error).message}`);
  process.exitCode = 1;
}
